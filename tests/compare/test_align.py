"""Aligning and levelling scans whose true place is known, and comparing surfaces."""

import os
import subprocess
import sys

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from PIL import Image

import meshrot
from meshrot.compare.align.icp import point_to_plane_jacobian
from meshrot.compare.distance import Distances
from tests.support import AIRPLANE, ROOT, SAMPLES, WEDGE, binary, corners, moved, save, shuffled, soup, turn

sys.path.insert(0, str(ROOT / "scripts/judges"))
from score_alignment import diagonal, ply_bytes, read_points

START = turn("xyz", (70, -130, 25), (40, -300, 12))
BRACKET = meshrot.load(SAMPLES / "bracket.stl").vectors.astype(float)


def scan(triangles, table=False, count=15_000):
    """Noisy points of the faces that look to one side or up, with strays and perhaps a table."""
    rng, size = np.random.default_rng(0), diagonal(triangles)
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))
    points, faces = trimesh.sample.sample_surface(mesh, count, seed=0)
    points = points[mesh.face_normals[faces] @ (0.5, 0.4, 0.7) > 0]
    if table:
        points = np.vstack([points, mesh.bounds.mean(axis=0) + rng.uniform(-0.7, 0.7, (count, 3)) * size])
        points[-count:, 2] = mesh.bounds[0, 2]
    strays = rng.uniform(points.min(axis=0), points.max(axis=0), (len(points) // 50, 3))
    return np.vstack([points + rng.normal(0, 0.0007 * size, points.shape), strays])


def error(matrix, triangles):
    """How far from their true place a matrix leaves the vertices, as a share of the diagonal."""
    return np.abs(moved(triangles, np.array(matrix) @ START) - triangles).max() / diagonal(triangles)


@pytest.mark.parametrize("table", [False, True])
def test_a_scan_goes_onto_its_model_behind_every_door(cli, table):
    plane = meshrot.load(AIRPLANE).vectors.astype(float)
    save("scan.ply", ply_bytes(moved(scan(plane, table), START)))
    found = cli("align scan.ply --onto", AIRPLANE, "--order zyz --frame local --verify --json").json
    assert error(found["matrix"], plane) < 0.002
    assert (found["table"], found["overlap"] > 0.9, found["warnings"]) == (table, True, [])
    assert_allclose(turn("ZYZ", found["angles"])[:3, :3], np.array(found["matrix"])[:3, :3], atol=1e-9)
    assert meshrot.verify("scan.ply", "scan_aligned.ply", found["matrix"])
    assert meshrot.align_file("scan.ply", "python.ply", onto=AIRPLANE).matrix.tolist() == found["matrix"]
    save("jobs.csv", f"input,output,onto\nscan.ply,row.ply,{AIRPLANE}\n")
    assert cli("batch jobs.csv --json").json["matrix"] == found["matrix"]


def test_a_model_goes_onto_its_scan():
    found = meshrot.align(moved(meshrot.load(AIRPLANE).vectors, START), scan(meshrot.load(AIRPLANE).vectors))
    assert error(found.matrix, meshrot.load(AIRPLANE).vectors) < 0.002
    assert found._repr_png_().startswith(b"\x89PNG")


def test_two_real_scans_that_partly_overlap(shared):
    first, second, opposite = (read_points(shared / f"scans/bun{n}.ply.gz") for n in ("000", "090", "180"))
    assert error(meshrot.align(moved(first, START), second).matrix, first) < 0.01
    with pytest.raises(meshrot.MeshrotError, match="no trustworthy fit"):
        meshrot.align(first, opposite)


def test_a_stranger_and_another_unit_are_refused(cli):
    save("scan.ply", ply_bytes(moved(scan(BRACKET), START) / 25.4))
    assert "add --units in" in cli("align scan.ply --onto", SAMPLES / "bracket.stl", code=1).err
    assert "just off it" in cli("align scan.ply --units in --onto", AIRPLANE, code=1).err
    assert os.listdir() == ["scan.ply"]
    cli("align scan.ply --units in --onto", SAMPLES / "bracket.stl")


def test_the_same_triangles_get_the_exact_answer(cli):
    save("a.stl", binary(shuffled(moved(WEDGE, START)))), save("b.stl", binary())
    found = cli("align a.stl --onto b.stl --json").json
    assert found["exact"]
    assert found["matrix"] == cli("recover a.stl b.stl --json").json["matrix"]
    assert "meshrot align" in cli("recover a.stl", AIRPLANE, code=1).out
    assert "replace the reference" in cli("align a.stl --onto b.stl -o b.stl --force", code=2).err
    assert_allclose(corners("b.stl"), WEDGE)


def test_doubts_are_told_and_a_guess_settles_them():
    tube, box = trimesh.creation.cylinder(10, 40, 256).triangles, trimesh.creation.box((40, 25, 12)).triangles
    with pytest.warns(meshrot.MeshrotWarning, match=r"can turn about \(0, 0, 1\)"):
        meshrot.align(moved(scan(tube), START), tube)
    with pytest.warns(meshrot.MeshrotWarning, match="another fit, turned by 180"):
        meshrot.align(moved(scan(box), START), box)
    guess = turn("xyz", (6, -5, 8), (1, 2, -1)) @ np.linalg.inv(START)
    assert error(meshrot.align(moved(scan(box), START), box, guess).matrix, box) < 0.002


def test_levelling_puts_the_table_on_the_floor_and_squares_the_part(cli):
    box = trimesh.creation.box((40, 25, 12)).triangles + np.array([0, 0, 6])
    save("scan.ply", ply_bytes(moved(scan(box, table=True), START)))
    assert "meshrot align" in cli("orient scan.ply", code=2).err
    whole = np.array(cli("align scan.ply --preview level.png --json").json["matrix"]) @ START
    assert_allclose(whole[2], (0, 0, 1, 0), atol=0.01)
    assert np.abs(whole[:3, :3]).max(axis=0).min() > np.cos(np.radians(0.2))


def test_without_a_table_the_faces_follow_the_nearest_axes():
    tilt = turn("xyz", (20, -10, 15))
    with pytest.warns(meshrot.MeshrotWarning, match="no table"):
        found = meshrot.align(moved(scan(trimesh.creation.box((40, 25, 12)).triangles), tilt))
    assert_allclose((found.matrix @ tilt)[:3, :3], np.eye(3), atol=0.003)
    with pytest.raises(meshrot.MeshrotError, match="no table, floor or flat face"):
        meshrot.align(trimesh.creation.icosphere(4))


@pytest.mark.parametrize("points", [np.zeros((99, 3)), np.outer(np.arange(99), (1, 2, 3)), soup(99)[:, 0]])
@pytest.mark.parametrize("onto", ["", "--onto b.stl", "--onto a.ply"])
def test_points_that_are_no_surface_get_an_answer_or_a_reason(cli, points, onto):
    save("a.ply", ply_bytes(points)), save("b.stl", binary())
    done = cli("align a.ply --dry-run", onto, code=None)
    assert "a.ply" in (done.err if done.code else done.out)


@pytest.mark.filterwarnings("ignore:.*(another fit|drops)")
@pytest.mark.parametrize("name", ["trigger", "motor_holder"])
def test_step_aligns_onto_its_stl_and_the_distance_is_meshlabs(cli, shared, oracle, name):
    oracle("cascadio")
    step, stl = (shared / f"public/step/{name}.{suffix}" for suffix in ("step", "stl"))
    meshrot.transform_file(step, "turned.stl", START)
    cli("align turned.stl -o back.stl --onto", stl)
    found = cli("verify back.stl", stl, "--surface --tolerance 0.2 --json").json
    meshes = oracle("pymeshlab").MeshSet()
    meshes.load_new_mesh("back.stl"), meshes.load_new_mesh(str(stl))
    for way, (one, other) in {"to_result": (0, 1), "to_original": (1, 0)}.items():
        given = {"sampledmesh": one, "targetmesh": other, "sampleface": True, "samplenum": 60_000}
        even = meshes.get_hausdorff_distance(**given, samplevert=False)
        largest = max(
            even["max"],
            meshes.get_hausdorff_distance(**given | {"samplenum": 30_000}, sampleedge=True)["max"],
        )
        assert [found[way][key] for key in ("max", "mean", "rms")] == pytest.approx(
            [largest, even["mean"], even["RMS"]], rel=0.05
        )


def test_distances_are_to_the_triangles():
    triangles, points = soup(40), soup(100, 1)[:, 0] * 1.5
    pairs = np.tile(triangles, (100, 1, 1)), np.repeat(points, 40, axis=0)
    expected = (
        np.linalg.norm(trimesh.triangles.closest_point(*pairs) - pairs[1], axis=1)
        .reshape(100, 40)
        .min(axis=1)
    )
    assert_allclose(Distances(triangles)(points), expected, rtol=1e-3)


def test_surfaces_match_however_they_are_meshed(cli):
    box = trimesh.creation.box((20, 20, 20))
    save("a.stl", binary(box.triangles)), save("b.stl", binary(box.subdivide().triangles * (1, 1, 1.1)))
    assert meshrot.verify(box, box.subdivide(), surface=True).max_deviation < 1e-9
    found = cli("verify a.stl b.stl --surface --json --preview d.png", code=1).json
    assert (found["max_deviation"], found["to_original"]["mean"]) == pytest.approx((1, 880 / 2560), rel=0.01)
    assert "match" in cli("verify a.stl b.stl --surface --scale 1,1,1.1").out
    assert (np.asarray(Image.open("d.png").convert("HSV"))[..., 1] > 90).mean() > 0.1


def test_the_deviation_opens_in_meshlab_and_in_a_browser(cli, oracle, program, here):
    save("a.stl", binary()), save("b.stl", binary(WEDGE * 1.02))
    for name in ("d.mlp", "d.html"):
        cli("verify a.stl b.stl --surface --tolerance 0.5 --preview", name, code=1)
    (meshes := oracle("pymeshlab").MeshSet()).load_project(str(here / "d.mlp"))
    assert [mesh.label() for mesh in meshes][:2] == ["to 0.1: b.stl", "to 0.2: b.stl"]
    flags = [
        "--headless",
        "--no-sandbox",
        "--enable-unsafe-swiftshader",
        "--virtual-time-budget=3000",
        "--dump-dom",
    ]
    page = subprocess.run(
        [program("chromium"), *flags, (here / "d.html").as_uri()], capture_output=True, text=True
    )
    assert page.stdout.count('<i class="swatch"') == 6


def test_the_rows_of_the_refinement_are_the_rigid_jacobian():
    points, normals = soup(9)[:, 0], soup(9)[:, 1]
    expected = np.einsum("ni,nij->nj", normals, meshrot.rigid_jacobian(np.zeros(6), points, degrees=False))
    assert_allclose(point_to_plane_jacobian(points, normals), expected, atol=1e-9)
