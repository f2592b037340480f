"""Programs and stored files from each release keep working.

A numbered folder holds one format version. The release itself ran `commands.txt` there, so the files that
those lines write are its own, and it printed `surface.json`. In the second, Chromium saved the
choices from its review pages, for files in /srv/kit. The runs in `interrupted/` were killed after one file.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import meshrot
from tests.released.surface import surface
from tests.support import corners

RELEASES = sorted(path for path in Path(__file__).parent.iterdir() if path.name.isdigit())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
SECOND = RELEASES[1]


@each_release
def test_every_name_argument_and_flag_is_still_there(release):
    then, now = json.loads((release / "surface.json").read_text()), surface()
    for command, flags in then["flags"].items():
        assert set(flags) <= set(now["flags"][command])
    for name, old in then["names"].items():
        required = {p for p in old.get("parameters", []) if "=" not in p}  # these may gain a default
        now["names"][name]["parameters"] = [
            bare if (bare := p.partition("=")[0]) in required else p
            for p in now["names"][name].get("parameters", [])
        ]
        for part, members in old.items():
            assert set(members) <= set(now["names"][name][part]), name
        new = now["names"][name].get("parameters", [])
        positional = [p for p in old.get("parameters", []) if p.startswith("POSITIONAL")]
        assert new[: len(positional)] == positional
        assert all("=" in p for p in set(new) - set(old.get("parameters", []))), name


@each_release
def test_its_program_runs(release, here):
    shutil.copy(release / "part.stl", here)
    done = subprocess.run([sys.executable, release / "program.py"], capture_output=True, text=True)
    assert done.stdout == "all as released\n", done.stderr


def assert_includes(new, old, path=""):
    """Every old field with the same type, and every matrix with the same numbers."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_includes(new[key], value, f"{path}/{key}")
    elif path.endswith(("/matrix", "/pose", "/bounds")) and "/plates/" not in path:
        assert_allclose(new, old, atol=1e-5, err_msg=path)
    elif isinstance(old, list) and path.endswith(("/alternatives", "/plates", "/parts")):
        assert_includes(new[0], old[0], path + "/0")
    else:
        assert type(new) is type(old), path


@each_release
def test_its_stored_files_give_the_same_models_and_fields(release, cli, here):
    shutil.copytree(release, here, dirs_exist_ok=True, ignore=shutil.ignore_patterns("out"))
    for line in (release / "commands.txt").read_text().splitlines():
        command, _, stored = line.replace("--report report", "--report new").partition(" > ")
        outcome = cli(command)  # it reads the release's own files, which are never replaced here
        if ".json" in stored:
            for new, old in zip(outcome.records, (release / stored).read_text().splitlines(), strict=True):
                assert_includes(new, json.loads(old), stored)
    models = sorted((release / "out").glob("*.stl"))
    assert len(models) > 10
    for model in models:
        assert_allclose(corners(here / "out" / model.name), corners(model), atol=1e-4, err_msg=model.name)
    assert_includes(*(json.loads(Path(name).read_text())[0] for name in ("new.json", "report.json")))
    new, old = (next(csv.reader(Path(f"{name}.csv").read_text().splitlines())) for name in ("new", "report"))
    assert new[: len(old)] == old


def test_saved_choices_give_the_same_pose_and_counts(cli):
    shutil.copy(SECOND / "part.stl", ".")
    for name in ("choices.csv", "choices-plates.csv"):
        Path(name).write_bytes((SECOND / name).read_bytes().replace(b"/srv/kit/", b""))
    assert "ignored" not in cli("batch choices.csv -o chosen").err
    assert_allclose(corners("chosen/part.stl"), corners(SECOND / "chosen/part.stl"), atol=1e-4)
    (plate,) = cli("arrange choices-plates.csv --bed 120 -j1 --json").json["plates"]
    assert sorted(round(part["matrix"][2][2], 3) for part in plate["parts"]) == [-0.413] * 2 + [1] * 3


def test_sealed_plates_are_still_known_as_ours(cli, here):
    shutil.copytree(SECOND / "plates", "plates")
    shutil.copy(SECOND / "part.stl", ".")
    assert cli("info plates/plate_1.3mf --json").json["facets"] == 20
    assert "passed over 1 plate of an earlier run" in cli("arrange . --bed 100 -o plates --force -j1").err
    assert cli("info plates/plate_1.3mf --json").json["facets"] == 4


@pytest.mark.parametrize("run", ["rotate", "orient", "job"])
def test_an_interrupted_run_is_finished_without_turning_a_file_twice(cli, run):
    shutil.copytree(SECOND / "interrupted" / run, run)
    done = Path(run, "a.stl").read_bytes()
    if run == "job":
        options = meshrot.OrientOptions(down=(1, 0, 0), overhang_angle=50)
        jobs = [meshrot.Job(name, name, options) for name in ("job/a.stl", "job/b.stl")]
        assert all(meshrot.run_batch(jobs, workers=1, in_place=True))
    elif run == "orient":
        cli("orient orient --down 1 0 0 --bed 200 --overhang-angle 50 --in-place -j1")
    else:
        cli("rotate rotate -x 30 --scale 2 --pivot center --drop --in-place -j1")
    assert sorted(os.listdir(run)) == ["a.stl", "b.stl"]
    assert Path(run, "a.stl").read_bytes() == done
    assert_allclose(corners(f"{run}/b.stl"), corners(f"{run}/a.stl"), atol=1e-4)
