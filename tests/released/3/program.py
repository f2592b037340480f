"""A program written against f9c02bc. It runs beside a copy of part.stl, and must never need a change."""

import json
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import trimesh

import meshrot


def command(line, code=0):
    done = subprocess.run([sys.executable, "-m", "meshrot", *line.split()], capture_output=True, text=True)
    assert done.returncode == code, done
    return done.stdout


def placing():
    matrix = meshrot.rotate_file("part.stl", "sized.stl", size="z=40", center=True, drop=True, units="in")
    assert matrix.shape == (4, 4) and np.isclose(meshrot.info("sized.stl").size[2], 40)
    meshrot.transform_file("part.stl", "aimed.stl", aim=[(1, 0, 0), (0, 0, 1)], translate=(60, 0, 0))
    assert np.allclose(meshrot.info("part.stl", units="cm", up="y").size, [210, 301.25, 405])
    deviation = meshrot.verify("part.stl", "part.stl", surface=True)
    assert isinstance(deviation, meshrot.Deviation) and deviation and deviation.to_result.rms < 1e-6


def aligning():
    found = meshrot.align("aimed.stl", "part.stl")
    assert isinstance(found, meshrot.Alignment) and found.exact and found.overlap == 1
    aligned = meshrot.align_file("aimed.stl", "aligned.stl", onto="part.stl", verify=True)
    assert np.allclose(aligned.matrix, found.matrix) and aligned.verification and len(aligned.angles) == 3
    assert meshrot.align_file("aimed.stl", "no.stl", onto="part.stl", dry_run=True).status == "planned"


def regrouping():
    merged = meshrot.convert_file(["part.stl", "aimed.stl"], "both.stl", merge=True, verify=True)
    assert (merged.inputs, merged.facets, merged.status) == (("part.stl", "aimed.stl"), 8, "ok")
    split = meshrot.convert_file("both.stl", "pieces", split=True, to="3mf", verify=True)
    assert [Path(path).name for path in split.outputs] == ["both_1.3mf", "both_2.3mf"]
    assert (split.target, split.facets, split.format) == ("pieces", 8, "3mf")
    assert split.verification.original_facets == 8
    meshrot.save([meshrot.load("part.stl"), meshrot.load("aimed.stl")], "saved.3mf", verify=True)
    assert len(meshrot.orient_file("saved.3mf", "ready.3mf", printer="mk4", verify=True).items) == 2


def in_place():
    """Threads turn the files of one folder, each its own."""
    paths = [Path(f"copy{number}.stl") for number in range(8)]
    for path in paths:
        path.write_bytes(Path("part.stl").read_bytes())
    with ThreadPoolExecutor(4) as pool:
        matrices = pool.map(lambda path: meshrot.rotate_file(path, path, (90, 0, 0), in_place=True), paths)
        assert all(meshrot.verify("part.stl", *pair) for pair in zip(paths, matrices, strict=True))


def plates():
    box = trimesh.creation.box((10, 20, 30))
    result = meshrot.arrange([box, "part.stl"], "set", printer="p1s", brim=2, report="set.csv", verify=True)
    (plate,) = result.plates
    assert result and result.printer and result.summary == "2 parts on 1 plate" and not result.dry_run
    assert (plate.group, plate.label) == ("", plate.target) and Path("set.csv").is_file()
    assert [part["input"] for part in result.as_json()["plates"][0]["parts"]].count("part.stl") == 1


def commands():
    with zipfile.ZipFile("kit.zip", "w") as archive:
        archive.write("part.stl", "left/part.stl")
        archive.write("sized.stl", "right/sized.stl")
    command("rotate kit.zip -x 90 -o turned -j 1")
    assert Path("turned/left/part.stl").is_file()
    record = json.loads(command("arrange kit.zip --printer mk4 --group-by folder -j 1 --json"))
    assert [plate["group"] for plate in record["plates"]] == ["left", "right"]
    assert len(json.loads(command("convert both.stl --split-objects -o parts --json"))["outputs"]) == 2
    assert "mk4" in command("printers").lower()
    command("convert both.stl --split-objects -o parts", 2)
    command("verify part.stl sized.stl --surface", 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", meshrot.MeshrotWarning)
    placing()
    aligning()
    regrouping()
    in_place()
    plates()
    commands()
    print("all as released")
