import csv
import json
import os
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from tests.support import WEDGE, binary, corners, save, tree

NAMES = ["a.stl", "sub/B.STL", "sub/deep/c.stl"]


@pytest.fixture
def parts(here):
    for name in NAMES:
        save(f"in/{name}", binary())
    save("in/._a.stl", b"\0\5\x16\7")
    save("in/notes.txt", "not a model")


pytestmark = pytest.mark.usefixtures("parts")


@pytest.mark.parametrize("inputs", ["in", "in/", "in/**/*.stl", "in/*", "in in/a.stl in/._a.stl"])
def test_a_folder_mirrors_the_tree(cli, inputs):
    assert "3 files: 3 ok" in cli("rotate", inputs, "-z 180 -j1 -o out").err
    assert sorted(tree("out")) == NAMES
    assert_array_equal(corners("out/sub/B.STL"), WEDGE * (-1, -1, 1))


def test_a_file_named_like_a_pattern_is_a_file(cli):
    cli("rotate", save("part[1].stl", binary()), "-x 1 -o new")
    assert list(tree("new")) == ["part[1].stl"]


@pytest.mark.parametrize("arguments", ["in", "in -o in/out", "in/**/*.stl -o in/out"])
def test_a_rerun_does_not_take_its_own_outputs(cli, here, arguments):
    cli("rotate -x 90 -j1", arguments)
    first = tree(here)
    assert "3 files: 3 ok" in cli("rotate -x 90 -j1 --force", arguments).err
    assert "3 files: 3 skipped" in cli("rotate -x 45 -j1 --skip-existing", arguments).err
    assert "3 files: 3 failed" in cli("rotate -x 45 -j1", arguments, code=1).err
    assert tree(here) == first


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in/a.stl other/a.stl -o out", "would both be written to out/a.stl"),
        ("in/a.stl other/a.stl -o other --force --in-place", "would replace the input other/a.stl"),
        ("in -o out.stl", "need a folder"),
        ("in -o -", "need a folder"),
        ("in -o out --report old.csv", "old.csv: already exists"),
        ("in -o out --report report.xls", "must end in"),
        ("in -o out --preview view.gif", "too many models"),
        ("in/*.obj", "no models match"),
        ("in --in-place --skip-existing", "cannot tell"),
    ],
)
def test_a_bad_plan_is_refused_before_any_work(cli, here, arguments, cause):
    save("other/a.stl", binary())
    save("old.csv", "old")
    before = tree(here)
    assert cause in cli("rotate -x 90", arguments, code=2).err
    assert tree(here) == before


def test_a_file_and_a_link_to_it_are_turned_once(cli):
    os.symlink("a.stl", "in/link.stl")
    cli("rotate in --scale 2 --in-place -j1")
    assert_array_equal(corners("in/a.stl"), WEDGE * 2)


def test_dry_run_shows_the_plan_and_writes_nothing(cli, here):
    assert "in/sub/B.STL -> out/sub/B.STL" in cli("rotate in -x 1 -j1 -o out --dry-run").out
    assert not (here / "out").exists()


def test_reports_have_a_row_for_each_input(cli):
    names = [Path(name) for name in ("=1+1.stl", "+a.stl", "@a;=b.stl", "-é.stl")]
    for name in names[:-1]:
        save(name, binary() + b"\n")
    save(names[-1], "")
    outcome = cli("rotate -z 90 -j1 -o out --verify --report r.csv --json --", *names, code=1)
    with open("r.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["input"] for row in rows] == [f"'{name}" for name in names]
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "failed"]
    assert json.loads(rows[0]["matrix"]) == outcome.records[0]["matrix"]
    assert rows[0]["warnings"].startswith("'=1+1.stl: ignored 1 byte")
    assert rows[3]["error"].startswith("'-é.stl: the file is empty")
    outcome = cli("orient in -j1 -o up --report r.json --json")
    assert json.loads(Path("r.json").read_text()) == outcome.records
    cli("info in -j1 --report info.csv")
    assert ",10.5,20.25,30.125," in Path("info.csv").read_text()
