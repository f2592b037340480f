"""Programs and stored files from each release keep working.

A numbered folder holds one format version. The release itself ran `commands.txt` there, so the files that
those lines write are its own, and it printed `surface.json`.
"""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.released.surface import surface
from tests.support import corners

RELEASES = sorted(path for path in Path(__file__).parent.iterdir() if path.name.isdigit())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def test_every_name_argument_and_flag_is_still_there(release):
    then, now = json.loads((release / "surface.json").read_text()), surface()
    for command, flags in then["flags"].items():
        assert set(flags) <= set(now["flags"][command])
    for name, old in then["names"].items():
        for part, members in old.items():
            assert set(members) <= set(now["names"][name][part]), name
        new = now["names"][name].get("parameters", [])
        positional = [p for p in old.get("parameters", []) if p.startswith("POSITIONAL")]
        assert new[: len(positional)] == positional
        assert all("=" in p for p in set(new) - set(old.get("parameters", []))), name


def test_its_program_runs(release, here):
    shutil.copy(release / "part.stl", here)
    done = subprocess.run([sys.executable, release / "program.py"], capture_output=True, text=True)
    assert done.stdout == "all as released\n", done.stderr


def assert_includes(new, old, path=""):
    """Every old field with the same type, and every matrix with the same numbers."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_includes(new[key], value, f"{path}/{key}")
    elif path.endswith(("/matrix", "/pose", "/bounds")):
        assert_allclose(new, old, atol=1e-5, err_msg=path)
    elif isinstance(old, list) and path.endswith("/alternatives"):
        assert_includes(new[0], old[0], path + "/0")
    else:
        assert type(new) is type(old), path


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
