"""Folders, patterns and ZIPs find their models by one rule."""

import os
import shutil
import zipfile
from pathlib import Path

import pytest

import meshrot
from meshrot.files import archive
from tests.support import binary, painted, save, tree

MODELS = ["a/x.stl", "a.stl", "B.STL", "deep/er/c.OBJ"]
posix_only = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs named pipes and links")


@pytest.fixture
def job(here):
    for name in MODELS:
        painted(f"job/{name}") if name.endswith("OBJ") else save(f"job/{name}", binary())
    for name in ("._a.stl", "notes.txt", ".meshrot-1.set/waiting.stl", "__MACOSX/._B.STL"):
        save(f"job/{name}", "no model")
    shutil.make_archive("job", "zip", "job")


def found(cli, argument):
    return [record["input"].replace(os.sep, "/") for record in cli("info -j1 --json", argument).records]


@pytest.mark.parametrize("rest", ["", "/", "/*", "/**", "/**/*", "/**/*.*"])
@pytest.mark.parametrize("top", ["job", "job.zip"])
def test_all_find_the_same_models_in_the_same_order(cli, job, top, rest):
    assert found(cli, top + rest) == [
        f"{top}/{name}" for name in ("B.STL", "a/x.stl", "a.stl", "deep/er/c.OBJ")
    ]


@pytest.mark.parametrize("top", ["job", "job.zip"])
def test_a_part_of_a_folder_or_a_zip_can_be_named(cli, job, top):
    for rest in ("/deep", "/**/*.obj", "/d*/*/c.*"):
        assert found(cli, top + rest) == [f"{top}/deep/er/c.OBJ"]


@pytest.mark.parametrize("top", ["job", "job.zip"])
def test_a_pattern_that_ends_in_a_slash_matches_only_folders(cli, job, top):
    assert found(cli, f"{top}/*/") == [f"{top}/a/x.stl", f"{top}/deep/er/c.OBJ"]
    assert found(cli, f"{top}/*.ST?") == [f"{top}/B.STL"]


@pytest.mark.parametrize("name", ["part[1].stl", "part?.stl"])
def test_a_missing_file_in_a_list_or_a_program_selects_no_other(cli, name):
    save("part1.stl", binary())
    assert (
        "no such file" in cli("batch --in-place", save("list.csv", f"input,angle1\n{name},9\n"), code=2).err
    )
    for call in (meshrot.load, meshrot.info, lambda path: meshrot.convert_file(path, "out")):
        with pytest.raises(meshrot.MeshrotError, match="cannot read"):
            call(name)
    assert not meshrot.run_batch([meshrot.Job(name)])[0]


def test_a_rerun_in_another_format_does_not_take_the_first_runs_outputs(cli):
    save("in/a.stl", binary())
    cli("rotate in -x 90 --to obj")
    assert "passed over 1 output" in cli("rotate in -x 90 --to ply").err
    assert sorted(tree("in")) == ["a.stl", "a_rotated.obj", "a_rotated.ply"]


def test_a_pattern_may_name_archives(cli, job):
    cli("convert *.zip --to off -o out")
    assert len(tree("out/job")) == len(MODELS)


def test_a_name_that_exists_is_never_a_pattern(cli):
    save("set [v2]/a.stl", binary()), save("set v/a.stl", binary())
    save("set [v2]/b[1].stl", binary()), save("set [v2]/b1.stl", binary())
    assert found(cli, Path("set*]/b[1].stl")) == ["set [v2]/b[1].stl"]
    cli("rotate", Path("set [v2]/*.stl"), "-x 90 --in-place")
    assert tree("set v") == {"a.stl": binary()} and binary() not in tree("set [v2]").values()


@posix_only
@pytest.mark.parametrize("argument", ["job", "job/*", "job/**/*.stl", "job/*/*.stl"])
def test_links_to_folders_and_pipes_are_passed_over(cli, job, argument):
    save("library/theirs.stl", binary())
    os.symlink("../library", "job/lib"), os.symlink("..", "job/a/loop"), os.symlink("a", "job/folder.stl")
    os.mkfifo("job/p.stl"), os.mkfifo("job/a/p.stl")
    done = cli("rotate", argument, "-x 90 --in-place")
    assert ("does not follow a link" in done.err) == ("*" in argument)
    assert tree("library") == {"theirs.stl": binary()} and Path("job/a/x.stl").read_bytes() != binary()
    assert found(cli, "job/lib/*.stl") == ["job/lib/theirs.stl"]  # one that is named is followed


def test_a_wildcard_does_not_match_a_hidden_name(cli):
    save("in/a.stl", binary()), save("in/.b.stl", binary()), save("in/.old/c.stl", binary())
    assert found(cli, "in/**/*.stl") == ["in/a.stl"]
    assert found(cli, "in/.*.stl") == ["in/.b.stl"]


@pytest.mark.parametrize("output", ["out.zip", "out.mlp", "out.3mf", "out.html"])
@pytest.mark.parametrize(
    "words",
    ["rotate job.zip -x 9", "convert job/a.stl --split", "arrange job/a.stl --bed 99", "batch list.csv"],
)
def test_a_name_that_promises_a_file_does_not_become_a_folder(cli, job, words, output):
    save("list.csv", "input,angle1\njob/a.stl,9\n")
    assert "folder" in cli(words, "-o", output, code=2).err
    assert not os.path.exists(output)


def test_an_archive_is_listed_once_for_as_long_as_it_stays_the_same(cli, job, monkeypatch):
    listings = []
    monkeypatch.setattr(
        archive, "_listed", lambda file, real=archive._listed: listings.append(1) or real(file)
    )
    cli("rotate job.zip -x 9 -o out -j1 --verify")
    assert len(listings) == 1
    with zipfile.ZipFile("job.zip", "a") as packed:
        packed.writestr("new.stl", binary())
    assert len(found(cli, "job.zip")) == len(MODELS) + 1


def test_a_reference_in_the_zip_is_passed_over(cli, job):
    records = cli("align job.zip --onto job.zip/a.stl -o out -j1 --json").records
    assert len(records) == len(MODELS) - 1
