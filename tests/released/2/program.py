"""A program written against 890984d. It runs in a copy of this folder, and must never need a change."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import meshrot


def command(line, code=0):
    done = subprocess.run([sys.executable, "-m", "meshrot", *line.split()], capture_output=True, text=True)
    assert done.returncode == code, done
    return done.stdout


def meshes():
    mesh = meshrot.load("part.stl", tolerance=None, salvage=False, fineness=None)
    meshrot.save(meshrot.apply(Rotation.from_euler("x", 90, degrees=True), mesh), "turned.ply", verify=True)
    found = meshrot.info("turned.ply")
    assert (found.format, found.facets, found.watertight, found.points, found.lines) == ("ply", 4, True, 0, 0)
    assert np.allclose(found.size, [21, 30.125, 40.5])
    assert found.bounds.shape == (2, 3) and found.volume > 0 and found.area > 0 and found.warnings == []
    boxes = [trimesh.creation.box((10, 20, 30)).apply_translation((40 * n, 0, 0)) for n in range(2)]
    meshrot.save(trimesh.Scene(boxes), "two.3mf")
    resin = meshrot.orient(mesh, process="resin", show=(0, 0, 1), square=True)
    assert isinstance(resin.after, meshrot.ResinMeasures) and resin.after.islands >= 1 and resin.cups == ()


def files():
    placing = {"pivot": "centre", "scale": 2, "mirror": "X", "translate": np.array([1, 2, 3]), "drop": 1}
    matrix = meshrot.rotate_file("part.stl", "placed/", (0, 0, 90), **placing, force=None)
    assert meshrot.verify("part.stl", "placed/part.stl", matrix)
    converted = meshrot.convert_file("part.stl", "converted", to="OBJ", verify=True)
    assert (converted.target, converted.format, converted.facets) == (
        str(Path("converted/part.obj")),
        "obj",
        4,
    )
    assert converted.verification and converted.warnings == []
    one = meshrot.orient_file("part.stl", "one.stl", bed="200x200", load=[1, 0, 0], top=2)
    assert one.matrix.shape == (4, 4) and one.reason and len(one.alternatives) == 2 and one.items == ()
    several = meshrot.orient_file("two.3mf", "ready.3mf", goal="height", bed=100, dry_run=True)
    assert (several.matrix, several.status, several.after.height) == (None, "planned", 10)
    assert [(i.number, i.plate, i.moves_with) for i in several.items] == [(1, None, None), (2, None, None)]
    assert several.items[0].orientation.after.height == 10 and several.items[0].name
    shown = meshrot.preview_file("part.stl", "view.mlp", angles=(10, 20, 30), steps=True, axes=True)
    assert (shown.sources, shown.target, len(shown.matrices), shown.warnings) == (
        ("part.stl",),
        "view.mlp",
        1,
        (),
    )


def plates():
    result = meshrot.arrange(
        ["part.stl"], "set", bed=(100, 100), gap=2, copies=3, keep_pose=True, verify=True
    )
    assert isinstance(result, meshrot.Arrangement) and result and result.target == "set"
    (plate,) = result.plates
    assert 0 < plate.fill < 1 and plate.verification and Path(plate.target).is_file()
    assert [(p.name, p.source, p.matrix.shape, len(p.centre)) for p in plate.parts] == [
        ("part", "part.stl", (4, 4), 2)
    ] * 3
    (out,) = meshrot.arrange("part.stl", "none", bed=5, workers=1).left_out
    assert (out.source, out.name, out.count) == ("part.stl", "part", 1) and "does not fit" in out.error


def batches():
    good, bad = (
        meshrot.Job("part.stl", f"{goal}.stl", meshrot.OrientOptions(goal=goal, process="resin", square=True))
        for goal in ("height", "no such goal")
    )
    assert [result.status for result in meshrot.run_batch([good, bad], workers=1)] == ["ok", "failed"]


def commands():
    record = json.loads(
        command("arrange part.stl --bed 100 --copies 2 --counts-from-names --square -j 1 --json")
    )
    assert (record["status"], len(record["plates"][0]["parts"]), record["left_out"]) == ("ok", 2, [])
    assert len(json.loads(command("orient two.3mf --split --process RESIN --dry-run --json"))["items"]) == 2
    command("rotate part.stl --scale 50% --mirror x --mirror Y -x 1.5rad --radians -o small.stl")
    command("convert part.stl --to glb --max-unpacked 1G --fineness 0.1mm")
    command("arrange part.stl --bed 5 -o none", 1)
    command("arrange part.stl", 2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", meshrot.MeshrotWarning)
    meshes()
    files()
    plates()
    batches()
    commands()
    print("all as released")
