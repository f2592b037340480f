"""An option means the same behind every door, and none is dropped or overruled in silence."""

import inspect
import io
import json
import os
import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from meshrot.messages import as_flag, option, spelt
from meshrot.options import kinds
from meshrot.options.table import OPTIONS
from meshrot.preview import launch
from tests.support import WEDGE, binary, corners, kit, moved, painted, save, tree, turn

TURN = (10, 20, 30)


@pytest.fixture(autouse=True)
def models(here):
    save("kit.stl", binary(kit(2))), save("box.stl", binary())
    with zipfile.ZipFile("kit.zip", "w") as archive:
        archive.writestr("black/knob.stl", binary())


def switches():
    """Each public function with each of its keywords that is a switch."""
    for name in meshrot.__all__:
        function = getattr(meshrot, name)
        for keyword in inspect.signature(function).parameters if hasattr(function, "__wrapped__") else ():
            if keyword in OPTIONS and OPTIONS[keyword].kind is kinds.SWITCH:
                yield name, keyword


@pytest.mark.parametrize(("name", "keyword"), list(switches()))
def test_text_is_no_switch(here, name, keyword):
    before, function = tree(here), getattr(meshrot, name)
    required = [p for p in inspect.signature(function).parameters.values() if p.default is p.empty]
    arguments = [[]] if name == "run_batch" else ["kit.stl"] * len(required)
    with pytest.raises(meshrot.MeshrotError, match="must be True or False, not 'no'"):
        function(*arguments, **{keyword: "no"})
    assert tree(here) == before


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("--angles 10 20 30", "--angles 0 0 15"),
        ("--translate 1 2 3", "--translate=4,5,6"),
        ("-oa.stl", "-o b.stl"),
    ],
)
def test_the_last_of_two_values_is_used_with_a_warning(cli, first, last):
    twice = cli("rotate box.stl --scale 2 --dry-run --json", first, last)
    once = cli("rotate box.stl --scale 2 --dry-run --json", last)
    assert twice.json == once.json and once.err == ""
    assert "is given twice; only the last is used" in twice.err


def test_two_mirrors_both_apply_with_a_warning(cli):
    done = cli("rotate box.stl --mirror x --mirror y --dry-run --json")
    assert_array_equal(done.json["matrix"], np.diag([-1, -1, 1, 1]))
    assert "--mirror is given twice; each applies" in done.err


def test_single_turns_may_repeat(cli):
    done = cli("rotate box.stl -x90 -z 30 -x -90 --dry-run --json")
    assert_allclose(done.json["matrix"], turn("xzx", (90, 30, -90)), atol=1e-15)
    assert done.err == ""


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("rotate box.stl -x 9 --in-place -o b.stl", "--in-place has no effect"),
        ("rotate box.stl -x 9 --dry-run --verify", "--verify has nothing to check"),
        ("arrange box.stl --bed 99 --keep-pose --dry-run --verify", "--verify has nothing to check"),
        ("rotate box.stl -x 9 --force --skip-existing", "--force replaces no model"),
        ("rotate box.stl -x 9 --to obj --recompute-normals", "--recompute-normals has no effect"),
        ("info box.stl --force", "--force has no effect"),
        ("verify box.stl box.stl --force", "--force has no effect"),
        ("rotate box.stl -x 9 -o kit.stl --skip-existing --preview p.png", "p.png: was not written"),
    ],
)
def test_an_option_that_can_do_nothing_says_so(cli, words, warning):
    assert warning in cli(words).err


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("arrange box.stl --in-place", "belongs to the commands that write one file for each input"),
        ("info box.stl --to stl", "belongs to the commands that write models"),
        (
            "rotate box.stl -x 9 --to obj --ascii",
            "--ascii applies only to STL output, so it cannot go with --to obj",
        ),
        ("orient box.stl --to 3mf -o a.stl", "with --to 3mf, the name must end in .3mf"),
        ("rotate box.stl -x 9 --open --preview a.png", "needs a page or a MeshLab project"),
    ],
)
def test_an_option_that_makes_no_sense_is_refused_with_the_reason(cli, here, words, reason):
    before = tree(here)
    assert reason in cli(words, code=2).err
    assert tree(here) == before


@pytest.mark.parametrize(("printer", "process"), [("mars4", "filament"), ("mk4", "resin")])
def test_a_process_that_is_not_the_printers_is_pointed_out(cli, printer, process):
    done = cli(f"orient kit.stl --printer {printer} --process {process} --down 1 0 0 --dry-run --json")
    assert f"disagrees with --process {process}; the poses are for resin" in done.err
    assert "cups" in done.json
    keywords = {"printer": printer, "process": process, "down": (1, 0, 0)}
    for call in (
        lambda: meshrot.orient("kit.stl", **keywords),
        lambda: meshrot.orient_file("kit.stl", "a.stl", **keywords),
        lambda: meshrot.arrange("kit.stl", "plates", **keywords),
    ):
        with pytest.warns(meshrot.MeshrotWarning) as caught:
            call()
        assert any(f'disagrees with process="{process}"' in str(one.message) for one in caught)
    (result,) = meshrot.run_batch([meshrot.Job("kit.stl", "b.stl", meshrot.OrientOptions(**keywords))])
    assert "disagrees" in result.warnings[0]
    assert "disagrees" not in cli(f"orient kit.stl --printer {printer} --down 1 0 0 --dry-run").err


def test_a_batch_in_place_that_skips_existing_files_skips_them_all_with_a_warning(here):
    before, job = tree(here), meshrot.Job("kit.stl", "kit.stl", turn("x", 90))
    with pytest.warns(
        meshrot.MeshrotWarning, match="skip_existing=True cannot tell which files in_place=True"
    ):
        (result,) = meshrot.run_batch([job], in_place=True, skip_existing=True)
    assert (result.status, tree(here)) == ("skipped", before) and "cannot tell" in result.warnings[0]


def test_a_bad_job_fails_alone():
    os.mkdir("empty")
    good = meshrot.OrientOptions(down=(1, 0, 0))
    jobs = [
        ("box.stl", meshrot.OrientOptions(square="no")),
        ("empty", good),
        ("kit.zip", good),
        ("kit.stl", good),
    ]
    results = meshrot.run_batch([meshrot.Job(source, "out/", action) for source, action in jobs], workers=2)
    assert [result.status for result in results] == ["failed", "failed", "ok", "ok"]
    assert "square must be True or False" in results[0].error and "holds no models" in results[1].error
    assert [Path(file.target) for file in results[2].files] == [Path("out/black/knob.stl")]


@pytest.mark.parametrize("verb", ["rotate -x 90", "orient --down 1 0 0", "align --onto box.stl"])
def test_every_verb_writes_the_format_that_to_names(cli, verb):
    record = cli(verb, "box.stl --to obj --json").json
    assert record["output"].endswith("ed.obj")
    assert_allclose(
        trimesh.load(record["output"]).triangles, moved(WEDGE, np.array(record["matrix"])), atol=1e-6
    )


def test_a_kind_of_stl_implies_stl_for_every_verb(cli):
    painted("a.obj"), cli("convert box.stl -o box.stl.gz")
    cli("rotate a.obj box.stl.gz -x 90 --ascii -o out")
    assert sorted(tree("out")) == ["a.stl", "box.stl.gz"] and tree("out")["a.stl"].startswith(b"solid")


def test_to_also_names_the_format_on_standard_output(cli, monkeypatch):
    painted("a.obj")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO()))
    cli("convert a.obj --to stl -o -")
    assert len(corners(save("piped.stl", sys.stdout.buffer.getvalue()))) == 4


def test_plates_in_another_format_replace_only_their_namesakes(cli):
    words = "arrange box.stl --bed 40 --keep-pose --to stl -o plates --verify"
    plates = cli(words, "--copies 12 --json").json["plates"]
    assert len(plates) > 1 and sum(len(corners(plate["output"])) for plate in plates) == 48
    assert "use --force" in cli(words, code=2).err
    assert "named like plates, perhaps from an earlier run; nothing was deleted" in cli(words, "--force").err
    assert len(os.listdir("plates")) == len(plates) and len(corners("plates/plate_1.stl")) == 4


def test_a_search_does_not_take_an_earlier_plate_for_a_part_in_silence(cli):
    save("parts/a.stl", binary())
    words = "arrange parts --bed 99 --keep-pose -o parts --force --json"
    cli(words, "--to stl")
    for again in (cli(words, "--to stl"), cli(words, "--to obj")):
        assert "passed over 1 plate" in again.err and len(again.json["plates"][0]["parts"]) == 1
    assert "plate_1.obj: is laid out as a part" in cli(words).err


@pytest.mark.parametrize(
    ("output", "results"), [("", "in"), ("", "in/*_rotated.stl"), ("-o in/out", "in/out")]
)
def test_results_among_their_originals_are_verified(cli, output, results):
    save("in/a.stl", binary()), save("in/b.stl", binary(kit(2)))
    cli("rotate in -x 90", output)
    assert cli("verify in", results, "-x 90").err == "2 pairs: 2 match\n"


def test_a_part_that_is_named_like_a_plate_is_not_replaced(cli, here):
    save("parts/plate_1.stl", binary())
    before = tree(here)
    assert "is the input" in cli("arrange parts --bed 99 --keep-pose --to stl -o parts --force", code=2).err
    assert tree(here) == before


def test_a_preview_that_cannot_be_opened_does_not_fail_a_run_in_place(cli, monkeypatch):
    monkeypatch.setattr(launch.webbrowser, "open", lambda address: False)
    assert "p.html: was not opened" in cli("rotate box.stl -x 90 --in-place --preview p.html --open").err
    assert_allclose(corners("box.stl"), moved(WEDGE, turn("x", 90)), atol=1e-6)


def test_a_dry_run_in_python_gives_the_matrix_and_writes_nothing(here):
    before = tree(here)
    assert_allclose(meshrot.rotate_file("kit.stl", "out.stl", TURN, dry_run=True), turn("xyz", TURN))
    assert meshrot.convert_file("kit.stl", "out.3mf", dry_run=True).status == "planned"
    assert tree(here) == before


def test_python_takes_a_zip_as_the_command_does(cli):
    cli("convert kit.zip --to obj -o a")
    result = meshrot.convert_file("kit.zip", "b", to="obj")
    assert tree("a") == tree("b") and list(map(Path, result.outputs)) == [Path("b/black/knob.obj")]


def test_the_result_for_a_folder_holds_each_models_own():
    save("in/a.stl", binary()), save("in/b.stl", binary(WEDGE * 2))
    assert_allclose(meshrot.rotate_file("in", "a", center=True)[:, 0, 3], [-5.25, -10.5])
    posed = meshrot.orient_file("in", "b", down=(0, 0, -1), report="b.json")
    assert posed.matrix is None and [file.after.height for file in posed.files] == [30.125, 60.25]
    assert len(json.loads(Path("b.json").read_text())) == 2
    assert meshrot.orient_file("in", "b", down=(0, 0, -1), skip_existing=True).status == "skipped"
    assert meshrot.info("in").volume == pytest.approx(9 * meshrot.info("in/a.stl").volume)


def test_a_bad_file_of_a_folder_is_raised_once_the_others_are_done():
    save("in/a.stl", b""), save("in/b.stl", binary())
    with pytest.raises(meshrot.MeshrotError, match=r"1 of 2 files failed.*a\.stl: the file is empty"):
        meshrot.rotate_file("in", "in", TURN, in_place=True)
    save("in/a.stl", binary())
    with pytest.warns(meshrot.MeshrotWarning, match=r"b\.stl: resumed an unfinished run"):
        meshrot.rotate_file("in", "in", TURN, in_place=True)
    assert tree("in")["a.stl"] == tree("in")["b.stl"] != binary() and len(tree("in")) == 2


def test_folders_are_verified_and_recovered_by_name(cli):
    save("in/a.stl", binary()), save("in/sub/b.stl", binary(kit(2)))
    cli("rotate in --units in -x 90 --to obj -o out")
    assert "2 pairs: 2 match" in cli("verify in out --units in -x 90").err
    assert meshrot.verify("in", "out", turn("x", 90), units="in")
    for record in cli("recover in out --units in --up y --json").records:
        assert record["scale"] == 1 and record["matrix"][0][0] == pytest.approx(25.4)
        assert_allclose(record["angles"], 0, atol=1e-5)  # the turn about X is that from Y up to Z up
    assert_allclose(meshrot.recover("in", "out").matrix, turn("x", 90) @ np.diag([25.4] * 3 + [1]), atol=1e-3)
    cli("rotate in --center -o centred")
    apart = meshrot.recover("in", "centred")
    assert not apart and all(apart.files) and len(apart.files) == 2
    os.replace("out/a.obj", "out/sub/b.obj")
    done = cli("verify in out --units in -x 90 --json", code=1)
    assert "a.stl: has no result of its name" in done.err and "2 pairs: 1 differ, 1 failed" in done.err
    assert [record["match"] for record in done.records] == [False, False]


def test_python_names_a_file_as_it_is_called():
    name = "old --force copy.stl"
    save(name, binary())
    with pytest.raises(meshrot.MeshrotError) as caught:
        meshrot.rotate_file("kit.stl", name, TURN)
    assert str(caught.value) == f"{name}: already exists; use force=True to replace it"
    jobs = [meshrot.Job("kit.stl", target, np.eye(4)) for target in (name, "new.stl")]
    assert meshrot.run_batch(jobs, workers=2)[0].error == f"kit.stl: {caught.value}"


def test_a_message_keeps_its_options_on_the_way_from_a_worker():
    error = pickle.loads(pickle.dumps(meshrot.MeshrotError("--a: use " + option("units", "m") + ".")))
    assert spelt("x: " + str(error), lambda part: part.name) == "x: --a: use units."
    assert spelt(str(error), as_flag) == str(error) == "--a: use --units m."
