"""Inputs on which a release was wrong without saying so, or said the wrong thing."""

import io
import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from plyfile import PlyData

import meshrot
from tests.formats.models import Gltf, gltf_errors
from tests.support import DATA, WEDGE, binary, corners, moved, save, tree, turn

CASES = DATA / "readers"


def points_of(path):
    return np.column_stack([PlyData.read(path)["vertex"][axis] for axis in "xyz"])


@pytest.mark.parametrize("name", ["icp_float32.txt", "icp_6_decimals.txt", "three decimals"])
def test_a_rounded_matrix_puts_a_far_model_where_its_numbers_say(cli, name):
    matrix = np.loadtxt(CASES / name) if "icp" in name else turn("z", 25).round(3)
    np.savetxt("m.txt", matrix, "%.12f")
    cli("rotate", CASES / "site.ply", "--matrix m.txt -o out.ply --verify")
    assert_allclose(points_of("out.ply"), moved(points_of(CASES / "site.ply"), matrix), rtol=0, atol=1e-6)
    cli("verify", CASES / "site.ply", "out.ply --matrix m.txt")
    if "icp" in name:
        assert_allclose(cli("matrix --matrix m.txt --json").json["matrix"], matrix, rtol=0, atol=1e-12)


def test_a_rounded_matrix_does_not_distort_a_model_at_the_origin(cli):
    np.savetxt("m.txt", turn("z", 25).round(3))
    linear = np.array(cli("rotate", save("in.stl", binary()), "--matrix m.txt --json").json["matrix"])[:3, :3]
    assert_allclose(linear @ linear.T, np.eye(3), atol=1e-13)


@pytest.mark.parametrize(
    ("extension", "cause"),
    [
        ("KHR_draco_mesh_compression", "Draco-compressed"),
        ("X_new", "'X_new'-compressed"),
        (None, "points to no data"),
    ],
)
def test_geometry_that_was_not_read_is_not_taken_for_zeros(cli, extension, cause):
    document = json.loads((CASES / "draco_used.gltf").read_text())
    document["meshes"][0]["primitives"][0]["extensions"] = {extension: {}} if extension else {}
    assert cause in cli("convert", save("in.gltf", json.dumps(document)), "-o out.stl --verify", code=2).err


def test_a_mesh_that_only_uses_draco_can_still_be_moved(cli):
    assert "not decoded" in cli("rotate", CASES / "draco_used.gltf", "-x 90 -o out.gltf --verify").err


def test_hidden_nodes_are_no_part_of_the_shape(cli):
    doc = Gltf(extensionsUsed=["KHR_node_visibility"])
    hidden = {"extensions": {"KHR_node_visibility": {"visible": False}}, "translation": [500, 0, 0]}
    doc.show({"mesh": (mesh := doc.mesh())}, {**hidden, "children": [2]}, {"mesh": mesh}, roots=[0, 1])
    assert "hidden nodes" in cli("convert", save("in.glb", doc.glb()), "-o out.stl --verify").err
    assert_allclose(corners("out.stl"), WEDGE)


@pytest.mark.parametrize("transform", ["-x 90", "--matrix shear.txt"])
def test_trimesh_sees_a_move_of_a_file_that_it_wrote(cli, transform):
    matrix = (
        turn("x", 90)
        if "90" in transform
        else np.array([[1, 0.5, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    )
    np.savetxt("shear.txt", matrix)
    cli("rotate", CASES / "world_root.glb", transform, "-o out.glb --verify")
    before, after = (trimesh.load_scene(path).to_mesh() for path in (CASES / "world_root.glb", "out.glb"))
    assert_allclose(after.vertices, moved(before.vertices, matrix), atol=1e-6)


def test_a_node_whose_weights_are_animated_gets_no_matrix(cli, program):
    cli("rotate", CASES / "morph.gltf", "-x 90 -o out.gltf --verify")
    assert "matrix" not in json.loads(Path("out.gltf").read_text())["nodes"][0]
    assert gltf_errors(program, "out.gltf") == gltf_errors(program, CASES / "morph.gltf")


def test_a_face_with_two_corners_is_passed_over_and_kept(cli):
    outcome = cli("rotate", CASES / "two_corners.obj", "--mirror x -o out.obj --verify --json")
    assert outcome.json["facets"] == 1 and "fewer than 3 corners" in outcome.err
    assert "\nf 1 2\nf 1 3 2" in Path("out.obj").read_text()
    assert cli("convert", CASES / "two_corners.obj", "-o out.ply --json").json["facets"] == 1


def test_a_failed_check_of_integer_positions_says_why_and_what_to_do(cli):
    error = cli("rotate", CASES / "integers.ply", "-z 30 -o out.ply --verify", code=1).err
    assert "stored as integers" in error and "write OBJ" in error
    cli(
        "rotate", CASES / "integers.ply", "-z 30 -o out.ply --verify", re.search(r"--tolerance \S+", error)[0]
    )


def test_only_a_conversion_to_binary_drops_solid_from_the_header(cli):
    cli("convert", CASES / "solid_header.STL", "--binary -o converted.stl --verify")
    cli("rotate", CASES / "solid_header.STL", "-x 90 -o turned.stl --verify")
    assert Path("converted.stl").read_bytes().startswith(b"model link_1")
    assert Path("turned.stl").read_bytes().startswith(b"solid link_1")


def test_references_are_followed_in_a_wider_folder_only_when_it_is_named(cli, here):
    shutil.copytree(CASES / "ros", "ros")
    assert "--asset-root names a wider one" in cli("convert ros/meshes/a.obj -o plain.glb").err
    assert "outside --asset-root too" in cli("convert ros/meshes/a.obj -o no.glb --asset-root ros/meshes").err
    cli("convert ros/meshes/a.obj -o out.glb --asset-root ros")
    assert trimesh.load_mesh("out.glb").visual.material.baseColorTexture is not None
    assert "is not copied" in cli("rotate ros/meshes/a.obj -x 90 -o deep/out/ --asset-root ros").err
    assert sorted(tree("deep")) == ["out/a.mtl", "out/a.obj"]


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, "<a/>")
    return content.getvalue()


NOISE = np.random.default_rng(0).bytes(3000)
FOREIGN = [  # a suffix, the content, the name for it, and whether the content alone gives that away
    ("fbx", b"Kaydara FBX Binary  \0" + NOISE, "FBX", True),
    ("fbx", b"; FBX 7.4.0 project file\n", "FBX", True),
    ("3ds", b"MM\x10\x20\0\0\x02\0\x0a\0\0\0" + NOISE, "3DS", True),
    (
        "amf",
        b'<?xml version="1.0"?>\n<amf unit="millimeter">' + b" " * 90 + b"<vertex ><x>1</x>\n</vertex>",
        "AMF",
        True,
    ),
    ("amf", zipped("part.amf"), "AMF", False),
    ("wrl", b"#VRML V2.0 utf8\n" + b"#" * 90 + b"\nShape { colorPerVertex TRUE }", "VRML", True),
    ("usda", b"#usda 1.0\n", "USD", True),
    ("usdz", zipped("scene.usdc"), "USD", True),
    ("igs", b"A part".ljust(72) + b"S      1\r\n", "IGES", True),
    ("drc", b"DRACO\x02\x02" + NOISE, "Draco", True),
    ("gcode", b"; by hand\nG28\nG1 X1 Y1\n", "G-code", True),
    ("bgcode", b"GCDE" + NOISE, "G-code", True),
    ("SLDPRT", NOISE, "SolidWorks", False),
    ("ipt", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + NOISE, "Inventor", False),
    ("f3d", zipped("Manifest.dat"), "Fusion", False),
    ("FCStd", zipped("Document.xml"), "FreeCAD", True),
    ("blend", b"BLENDER-v402" + NOISE, "Blender", True),
    ("blend", b"\x28\xb5\x2f\xfd" + NOISE, "Blender", False),
    ("scad", b"// a solid\n" * 9 + b"// each vertex is round\ncube(10);", "OpenSCAD", False),
]


@pytest.mark.parametrize(("suffix", "content", "label", "is_marked"), FOREIGN)
def test_a_format_that_is_not_read_is_named(cli, suffix, content, label, is_marked):
    for name in [f"part.{suffix}", *["misnamed.stl"] * is_marked]:
        error = cli("info", save(name, content), code=2).err
        assert re.search(
            rf"{name}: is an? {label} file, which meshrot does not read: .+\. It reads STL, 3MF", error
        )


def test_an_stl_is_read_whatever_its_name(cli):
    assert cli("info", save("part.fbx", binary()), "--json").json["facets"] == 4


def test_no_message_prints_rounding_noise(cli):
    meshrot.save(moved(trimesh.creation.box((10, 20, 30)).triangles, turn("xy", (30, 1e-14))), "box.obj")
    cli("rotate box.obj -x 15 --drop --translate 0 0 0 -o edge.obj")
    save("flat.obj", "v 0 0 1e-15\nv 10 0 0\nv 0 10 0\nv 9 9 2e-15\nf 1 2 3\nf 2 4 3\n")
    outcomes = [cli("orient edge.obj --down 0 0 -1 --dry-run"), cli("info edge.obj flat.obj -j1")]
    assert not re.search(r"\de-\d", "".join(outcome.out + outcome.err for outcome in outcomes))


def test_3mf_needs_no_isal(here):
    meshrot.save(WEDGE, "in.3mf")
    code = (
        "import sys; sys.modules['isal'] = None; import meshrot, meshrot.formats.threemf.package as p"
        "; p._LARGE = 0; meshrot.rotate_file('in.3mf', 'out.3mf', (90, 0, 0), verify=True)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert zipfile.ZipFile("out.3mf").testzip() is None
