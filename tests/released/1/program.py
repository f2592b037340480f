"""A program written against b9791d6. It runs in a copy of this folder, and must never need a change."""

import json
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import stl
import trimesh

import meshrot


def command(line, code=0):
    done = subprocess.run([sys.executable, "-m", "meshrot", *line.split()], capture_output=True, text=True)
    assert done.returncode == code, done
    return done.stdout


def refused(call, kind=meshrot.MeshrotError):
    try:
        call()
    except kind as error:
        return error
    raise AssertionError("it was not refused")


def files():
    matrix = meshrot.rotate_file("part.stl", "turned.stl", (30, 60, 90), "xzy", "local", True, verify=True)
    assert isinstance(matrix, np.ndarray)
    assert np.allclose(matrix[0], [0, -0.8660254, 0.5, 0])
    assert isinstance(refused(lambda: meshrot.transform_file("part.stl", "turned.stl", matrix)), ValueError)
    meshrot.transform_file(Path("part.stl"), Path("bare"), matrix[:3, :3], format="binary", salvage=True)
    assert Path("bare").is_file()
    meshrot.transform_file("turned.stl", "turned.stl", meshrot.inverse(matrix), in_place=True)
    assert meshrot.verify("part.stl", "turned.stl")
    checked = meshrot.verify("part.stl", "bare", tolerance=1e-3)
    assert not checked
    assert checked.missing_facets == checked.original_facets
    found = meshrot.recover("part.stl", "bare")
    assert np.allclose(found.matrix, matrix, atol=1e-5)
    assert (found.scale, found.mirrored) == (1, False)
    Path("padded.stl").write_bytes(Path("bare").read_bytes() + b"\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        meshrot.rotate_file("padded.stl", "turned.stl", (0, 0, 1), force=True, recompute_normals=True)
    assert [warning.category for warning in caught] == [meshrot.MeshrotWarning]


def meshes():
    turn = meshrot.compose(meshrot.axis_matrix("x", 90), meshrot.euler_matrix((0, 0, 45)), "local")
    for mesh in (stl.Mesh.from_file("part.stl"), trimesh.load_mesh("part.stl")):
        turned = meshrot.apply(turn, mesh)
        assert type(turned) is type(mesh)
        assert meshrot.verify(mesh, turned, turn)
    best = meshrot.orient(turned, goal="footprint", overhang_angle=50, bed=(200, 200, 200), top=2, pick=1)
    assert best.after.contact_area > 300
    assert best.alternatives[0].measures == best.after
    assert list(asdict(best.after)) == ["contact_area", "overhang_area", "support_volume", "height", "stands"]
    refused(lambda: meshrot.orient(turned, bed=(1, 1, 1)), meshrot.DoesNotFitError)


def batches():
    options = replace(meshrot.OrientOptions(goal="height"), down=(0, 0, -1), as_one=True)
    jobs = [
        meshrot.Job("part.stl", "jobs/a.3mf", np.eye(3) * 2),
        meshrot.Job(source="part.stl", target="jobs/b.stl", action=options),
        meshrot.Job("part.stl"),
        meshrot.Job("gone.stl", "jobs/c.stl", np.eye(4)),
    ]
    with ThreadPoolExecutor(2) as executor:
        scaled, oriented, measured, failed = meshrot.run_batch(jobs, executor, workers=2, verify=True)
    assert isinstance(scaled, meshrot.JobResult)
    assert (scaled.status, scaled.target, scaled.matrix[0, 0]) == ("ok", "jobs/a.3mf", 2)
    assert (scaled.details["format"], scaled.details["verification"]["match"]) == ("3mf", True)
    assert oriented.details["after"]["height"] == oriented.details["alternatives"][0]["height"]
    assert (measured.details["size"], measured.matrix) == ([10.5 * 2, 20.25 * 2, 30.125], None)
    assert (bool(failed), failed.status, failed.details) == (False, "failed", {})
    assert "gone.stl: " in failed.error
    assert [r.status for r in meshrot.run_batch(jobs[:2], workers=2, skip_existing=True)] == ["skipped"] * 2


def commands():
    turn = (
        "--angles -30 60° 1e1 --order zxz --frame local --pivot 1,-2,3 --mirror x --translate -1 2 3 --drop"
    )
    record = json.loads(
        command(f"rotate part.stl {turn} -o cli.stl --ascii --verify --tolerance 0.01 --json")
    )
    assert (record["status"], record["format"], record["error"]) == ("ok", "ascii", None)
    assert json.loads(command(f"verify part.stl cli.stl {turn} --json"))["match"]
    command("verify part.stl cli.stl --quaternion 1 0 0 0", 1)
    command("orient part.stl --bed 2x2x2", 1)
    command("rotate part.stl gone.stl -x 1 -o some", 1)
    command("rotate part.stl", 2)


if __name__ == "__main__":
    files()
    meshes()
    batches()
    commands()
    print("all as released")
