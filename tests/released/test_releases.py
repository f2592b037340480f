"""Programs and stored files from each release keep working.

A numbered folder holds one format version. The release itself ran `commands.txt` there, so the files that
those lines write are its own, and it printed `surface.json`. From the second on, Chromium saved the choices
from its review pages, for files in /srv/kit. The runs in `interrupted/` did a.stl and not b.stl, or were
killed while they swapped their plates.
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

from tests.released.interrupted import run_in_place
from tests.released.surface import returned, surface
from tests.support import corners, tree

RELEASES = sorted(path for path in Path(__file__).parent.iterdir() if path.name.isdigit())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
SECOND, THIRD = RELEASES[1:3]
UNFINISHED = [path.parent for release in RELEASES for path in sorted(release.glob("interrupted/*/a.stl"))]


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
        # A default may have become None, where the code must know that nothing was given.
        unset = {p.partition("=")[0] for p in now["names"][name]["parameters"] if p.endswith("=None")}
        if "parameters" in old:
            old["parameters"] = [
                f"{p.partition('=')[0]}=None" if p.partition("=")[0] in unset else p
                for p in old["parameters"]
            ]
        for part, members in old.items():
            assert set(members) <= set(now["names"][name][part]), name
        new = now["names"][name].get("parameters", [])
        positional = [p for p in old.get("parameters", []) if p.startswith("POSITIONAL")]
        assert new[: len(positional)] == positional
        assert all("=" in p for p in set(new) - set(old.get("parameters", []))), name


@pytest.mark.parametrize("release", RELEASES[2:], ids=lambda path: path.name)
def test_every_result_still_has_its_class_and_attributes(release):
    then, now = json.loads((release / "surface.json").read_text())["results"], returned()
    assert {"Oriented", "Plate"} <= set(then)
    for name, attributes in then.items():
        assert {attribute: now[name].get(attribute) for attribute in attributes} == attributes, name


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


def copy_choices(release):
    shutil.copy(release / "part.stl", ".")
    for name in ("choices.csv", "choices-plates.csv"):
        Path(name).write_bytes((release / name).read_bytes().replace(b"/srv/kit/", b""))


def test_saved_choices_give_the_same_pose_and_counts(cli):
    copy_choices(SECOND)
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


def test_saved_choices_keep_their_size_printer_and_groups(cli):
    copy_choices(THIRD)
    assert "ignored" not in cli("batch choices.csv -o chosen").err
    assert_allclose(corners("chosen/part.stl"), corners(THIRD / "chosen/part.stl"), atol=1e-4)
    plates = cli("arrange choices-plates.csv --printer mk4 -j1 --json").json["plates"]
    assert [(plate["group"], len(plate["parts"])) for plate in plates] == [("left", 3), ("right", 2)]


def test_the_sealed_plates_of_groups_are_still_replaced(cli):
    shutil.copytree(THIRD / "plates", "plates")
    cli("arrange", THIRD / "part.stl", "--bed 100 -o plates --force")
    assert os.listdir("plates") == ["plate_1.3mf"]


@pytest.mark.parametrize("stage", ["whole", "moving"])
def test_an_interrupted_swap_of_plates_is_finished(cli, stage):
    shutil.copytree(THIRD / f"interrupted/plates-{stage}", "plates")
    (waiting,) = (path.read_bytes() for path in Path("plates").glob(".meshrot-*/plate_1.3mf"))
    assert "of an earlier run" in cli("arrange", THIRD / "part.stl", "--bed 100 -o plates", code=2).err
    assert tree("plates") == {"plate_1.3mf": waiting}


@pytest.mark.parametrize("run", UNFINISHED, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_an_interrupted_run_is_finished_without_turning_a_file_twice(here, run):
    shutil.copytree(run, run.name)
    shutil.copy(run.parents[1] / "part.stl", ".")
    assert run_in_place(run.name)
    assert sorted(os.listdir(run.name)) == ["a.stl", "b.stl"]
    assert Path(run.name, "a.stl").read_bytes() == (run / "a.stl").read_bytes()
    assert_allclose(corners(f"{run.name}/b.stl"), corners(run / "a.stl"), atol=1e-4)
