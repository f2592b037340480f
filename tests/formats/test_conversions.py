import itertools

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from tests.support import WEDGE, binary, moved, save, turn

FORMATS = ["stl", "obj", "ply", "off", "glb"]
TURN = turn("xyz", [10, 20, 30])
QUAD = (
    "mtllib m.mtl\no lid\nv 0 0 0\nv 1 0 0 \nv 1 2 0\nv 0 2 0\n"
    "vt 0 0\nvn 0 0 1\nusemtl red\nf 1/1/1 2/1/1 3/1/1 4/1/1\n"
)


def wedge():
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(WEDGE))


@pytest.mark.parametrize(("source", "target"), list(itertools.product(FORMATS, repeat=2)))
def test_every_conversion_mirrors_and_turns(cli, source, target):
    wedge().export(f"in.{source}")
    assert not cli(f"rotate in.{source} --mirror x --angles 10 20 30 -o out.{target} --verify").err
    result = trimesh.load_mesh(f"out.{target}")
    assert meshrot.verify(moved(WEDGE * (-1, 1, 1), TURN)[:, ::-1], result, tolerance=1e-5)
    assert result.volume == pytest.approx(wedge().volume)
    cli(f"verify in.{source} out.{target} --mirror x --angles 10 20 30")


@pytest.mark.parametrize(
    ("target", "kept"),
    [("ply", True), ("obj", True), ("glb", True), ("off", True), ("stl", False), ("3mf", True)],
)
def test_colours_are_kept_or_named(cli, target, kept):
    mesh = wedge()
    mesh.visual.vertex_colors = [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [0, 0, 0, 255]]
    mesh.export("in.ply")
    assert ("drops colours" in cli(f"rotate in.ply -x 5 -o out.{target}").err) != kept
    if target in ("ply", "obj", "glb"):
        assert_array_equal(trimesh.load_mesh(f"out.{target}").visual.vertex_colors, mesh.visual.vertex_colors)


def test_stl_colours_are_named_when_dropped(cli):
    assert "colours" in cli("rotate", save("in.stl", binary(attributes=7)), "-x 5 -o out.ply").err


def test_obj_to_obj_changes_only_vertices_and_normals(cli, here):
    assert not cli("rotate", save("in.obj", QUAD), "-x 90 -o out.obj --verify").err
    lines, before = (here / "out.obj").read_text().splitlines(), QUAD.splitlines()
    assert [line for line in lines if line[:2] not in ("v ", "vn")] == [
        b for b in before if b[:2] not in ("v ", "vn")
    ]
    assert {"v 1.0 0.0 2.0", "vn 0.0 -1.0 0.0"} <= set(lines)
    cli("rotate in.obj --mirror x -o mirrored.obj --verify")
    assert "'m.mtl', which is missing" in cli("rotate in.obj -x 90 -o elsewhere/").err
    dropped = cli("rotate in.obj -x 90 -o out.stl").err
    assert all(name in dropped for name in ("materials", "texture coordinates", "polygons", "object names"))


def test_glb_keeps_its_nodes(cli):
    scene = trimesh.Scene()
    for name, matrix in (("left", turn("z", 30, (5, 0, 0))), ("right", turn("x", 60, (0, 50, 0)))):
        scene.add_geometry(wedge(), node_name=name, transform=matrix)
    scene.export("in.glb")
    assert not cli("rotate in.glb --angles 10 20 30 -o out.glb --verify").err
    assert_allclose(
        trimesh.load_scene("out.glb").graph["right"][0], TURN @ scene.graph["right"][0], atol=1e-9
    )
    assert "separate objects" in cli("rotate in.glb -x 1 -o out.ply --verify").err


def test_in_place_refuses_to_drop_anything_without_force(cli, here):
    """The name promises another format than the content has, so rewriting the file converts it."""
    assert "polygons" in cli("rotate", save("in.ply", QUAD), "-x 90 --in-place", code=2).err
    assert (here / "in.ply").read_text() == QUAD
    assert "polygons" in cli("rotate in.ply -x 90 --in-place --force").err


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("in.off", "OFF\n3 2 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n"),
        ("in.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nf 1 2\n"),
        ("in.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n"),
        ("in.obj", "v 0 0 0\nv 1 0\nv 0 1 0\nf 1 2 3\n"),
        ("in.obj", "<!DOCTYPE html><html></html>"),
        ("in.glb", "glTF"),
    ],
)
def test_damaged_files_are_refused(cli, name, content):
    assert cli("info", save(name, content), code=2).err.startswith(f"error: {name}: ")


def test_a_format_that_is_not_written_is_refused(cli):
    assert (
        "cannot write this format" in cli("rotate", save("in.stl", binary()), "-x 1 -o out.step", code=2).err
    )
    assert "only to STL" in cli("rotate in.stl -x 1 --ascii -o out.ply", code=2).err
    assert np.size(meshrot.rotate_file("in.stl", "out.dat", (1, 2, 3), verify=True)) == 16
