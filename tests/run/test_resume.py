"""An in-place run that was stopped, however and whenever, is finished with each file turned exactly once."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshrot
from meshrot.run import commit
from tests.support import MESHROT, WEDGE, binary, corners, save, start, tree, wait_until
from tests.threemf import block

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")
COMMAND = "rotate in --translate 100 0 0 --in-place"


def make(count):
    return [
        save(f"in/{'sub/' * (n % 2)}{n:03}.stl", binary(WEDGE + np.array([0, n, 0]))) for n in range(count)
    ]


def turns(paths):
    return [corners(path)[0, 0, 0] / 100 for path in paths]


def assert_finished(paths):
    assert turns(paths) == [1] * len(paths)
    assert len(tree("in")) == len(paths)  # no journal and no temporary file


@pytest.fixture
def broken(cli):
    """Six files, all turned but the third, which was bad and has been mended."""
    paths = make(6)
    good = paths[2].read_bytes()
    save(paths[2], good[:100])
    assert "run the same command again" in cli(COMMAND, "-j1 --report r.csv", code=1).err
    save(paths[2], good)
    return paths


@linux
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, 9])
@pytest.mark.parametrize("whole_group", [True, False])
def test_killed_at_seeded_moments(here, number, whole_group):
    def as_from_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    paths = make(300)
    rng, stopped = np.random.default_rng(number + 100 * whole_group), 0
    for moment in np.sort(rng.choice(200, 3, replace=False)):
        options = {"preexec_fn": as_from_a_terminal, "stdout": subprocess.DEVNULL}
        process = start(*COMMAND.split(), f"-j{rng.integers(1, 3)}", **options)
        wait_until(
            lambda process=process, path=paths[moment // 2 * 2]: turns([path]) == [1] or process.poll()
        )
        with suppress(ProcessLookupError):
            (os.killpg if whole_group else os.kill)(process.pid, number)
        if process.wait(60) == 0:  # on a busy machine the signal can come too late
            break
        stopped += 1
        assert set(turns(paths)) <= {0, 1}
    else:
        done = subprocess.run([*MESHROT, *COMMAND.split()], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "resuming" in done.stderr
    assert stopped
    assert_finished(paths)


@linux
@pytest.mark.parametrize("step", ["die() or replace(*names)", "replace(*names) or die()"])
def test_killed_just_before_or_after_a_rename(cli, step):
    paths = make(4)
    code = (
        "import os; from meshrot.__main__ import main\n"
        "replace, die = os.replace, lambda: os.kill(os.getpid(), 9)\n"
        f"os.replace = lambda *names: ({step}) if '002' in names[1] else replace(*names)\n"
        "main()"
    )
    assert subprocess.run([sys.executable, "-c", code, *COMMAND.split(), "-j1"]).returncode == -9
    cli(COMMAND, "-j1")
    assert_finished(paths)


def test_a_mended_file_is_finished_and_the_report_renewed(cli, broken):
    outcome = cli(COMMAND, "-j1 --report r.csv --verify")
    assert "resuming" in outcome.err
    assert "1 ok, 5 skipped" in outcome.err
    assert "failed" not in Path("r.csv").read_text()
    assert_finished(broken)
    cli(COMMAND, "-j1")  # the journal is gone, so this is a new run
    assert turns(broken) == [2] * 6


def test_it_resumes_under_other_names_and_after_a_move(cli, broken, monkeypatch):
    os.rename("in", "moved")
    monkeypatch.chdir("moved/sub")
    cli("rotate . ../000.stl ../002.stl ../004.stl --translate 1e2,0,0 --in-place -j1")
    monkeypatch.chdir("../..")
    os.rename("moved", "in")
    assert_finished(broken)


def test_the_mended_file_alone_finishes_the_run(cli, broken):
    cli("rotate", broken[2], "--translate 100 0 0 --in-place")
    assert_finished(broken)


def test_force_resumes_too_and_a_dry_run_changes_nothing(cli, broken):
    before = tree("in")
    assert "1 planned, 5 skipped" in cli(COMMAND, "-j1 --dry-run").err
    assert tree("in") == before
    cli(COMMAND, "-j1 --force")
    assert_finished(broken)


def test_removing_the_journal_that_the_message_names_starts_afresh(cli, broken):
    os.unlink(re.search(r"afresh instead, remove (.*)", cli(COMMAND, "-j1 --dry-run").err)[1])
    cli(COMMAND, "-j1")
    assert (turns(broken), len(tree("in"))) == ([2, 2, 1, 2, 2, 2], 6)


@pytest.mark.parametrize(
    "content", ["", '["meshrot journal", 1]\n', '["meshrot journal", 1]\n["plan", "a.stl", "0"]\n']
)
def test_a_journal_in_which_nothing_was_done_is_cleared(cli, content):
    save("in/a.stl", binary())
    save("in/.meshrot-journal-0", content)
    cli(COMMAND, "-j1")
    assert list(tree("in")) == ["a.stl"]


def test_other_options_leave_the_finished_files_alone(cli, broken):
    other = "rotate in --translate 0 0 5 --in-place -j1"
    before = tree("in")
    assert "5 failed" in cli(other, "--dry-run", code=1).err
    assert tree("in") == before
    errors = cli(other, code=1).err
    assert errors.count("with other options has already changed it") == 5
    assert [corners(path)[0, 0].tolist() for path in broken[1:3]] == [[100, 1, 0], [0, 2, 5]]
    os.unlink(re.search(r"once more, remove (.*)", errors)[1])
    cli(other)  # and the file that this command has done is not done twice
    assert ([corners(path)[0, 0, 2] for path in broken], len(tree("in"))) == ([5] * 6, 6)


def test_a_finished_file_that_was_restored_may_take_other_options(cli, broken):
    save(broken[0], binary())
    cli("rotate", broken[0], "--translate 0 0 5 --in-place")
    assert corners(broken[0])[0, 0].tolist() == [0, 0, 5]


def test_python_heeds_an_unfinished_run_too(broken):
    for shift, cause in (((0, 0, 5), "other options"), ((100, 0, 0), "already done the same")):
        with pytest.raises(meshrot.MeshrotError, match=cause):
            meshrot.transform_file(broken[0], broken[0], translate=shift, in_place=True)
    meshrot.transform_file(broken[2], broken[2], translate=(100, 0, 0), in_place=True)
    assert_finished(broken)


def test_correcting_the_bed_does_not_scale_a_file_twice(cli):
    save("in/box.stl", binary(block(10, 20, 5))), save("in/cube.stl", binary(block(500, 500, 500)))
    cli("orient in --scale 2 --bed 200 --in-place -j1", code=1)
    errors = cli("orient in --scale 2 --bed 1200 --in-place -j1", code=1).err
    assert "box.stl: an unfinished --in-place run with other options has already changed it" in errors
    cli("orient in --scale 2 --bed 1200 --in-place -j1", code=1)
    assert [np.ptp(corners(f"in/{name}.stl"), axis=(0, 1)).max() for name in ("box", "cube")] == [40, 1000]
    for journal in re.search(r"as you want them, just remove (.*)", errors)[1].split(" and "):
        os.unlink(journal)
    assert sorted(tree("in")) == ["box.stl", "cube.stl"]


@pytest.mark.parametrize("through", ["command", "python"])
def test_a_file_that_was_done_with_corrected_options_is_not_done_again(cli, through):
    save("in/box.stl", binary(block(10, 20, 5))), save("in/cube.stl", binary(block(500, 500, 500)))
    cli("orient in --scale 0.5 --bed 150 --in-place -j1", code=1)
    if through == "command":
        cli("orient in/cube.stl --scale 0.5 --bed 300 --in-place")
    else:
        meshrot.orient_file("in/cube.stl", "in/cube.stl", scale=0.5, bed=300, in_place=True)
    errors = cli("orient in --scale 0.5 --bed 150 --in-place -j1", code=1).err
    assert "cube.stl: was changed in place with other options" in errors
    assert "as you want them, just remove" in errors
    assert corners("in/cube.stl")[..., 2].max() == 250


def test_a_file_that_was_salvaged_in_place_is_still_turned(cli):
    paths = make(2)
    save(paths[1], paths[1].read_bytes()[:-10])
    cli(COMMAND, "-j1", code=1)
    cli("convert", paths[1], "--salvage --in-place")
    cli(COMMAND, "-j1")
    assert_finished(paths)


def test_two_unfinished_runs_do_not_send_the_user_to_each_other(cli, broken):
    cli("rotate in --translate 0 0 5 --in-place -j1", code=1)
    errors = cli(COMMAND, "-j1", code=1).err
    assert "finish that run" not in errors
    assert "finish the other files first, then remove" in errors


def test_there_and_back_and_there_again_is_done_or_refused_step_by_step(cli):
    save("in/box.stl", binary()), save("in/bad.stl", "")
    cli("rotate in -x 90 --in-place -j1", code=1)
    turned = tree("in")
    assert "box.stl: an unfinished" in cli("rotate in -x -90 --in-place -j1", code=1).err
    assert "already done the same to this file" in cli("rotate in/box.stl -x 90 --in-place", code=2).err
    assert tree("in") == turned
    assert turned["box.stl"] != binary()


def test_content_decides(cli, broken):
    save(broken[0], binary())  # restored from a backup
    save(broken[1], edited := broken[1].read_bytes().replace(b"\0", b"!", 1))
    assert "run it alone" in cli(COMMAND, "-j1", code=1).err
    assert (turns(broken), broken[1].read_bytes()) == ([1] * 6, edited)


def test_a_torn_line_is_passed_over(cli, broken):
    with next(Path("in").glob(".meshrot-journal-*")).open("ab") as journal:
        journal.write(b'["done", "002.stl", "')
    cli(COMMAND, "-j1")
    assert_finished(broken)


def test_a_run_that_did_nothing_leaves_no_journal(cli):
    save("in/bad.stl", "")
    assert "again" not in cli(COMMAND, code=1).err
    assert list(tree("in")) == ["bad.stl"]


def test_a_manifest_resumes_its_other_outputs_too(cli):
    paths = make(3)
    save(paths[2], "")
    rows = (
        "input,output,translate\nin/000.stl,,100 0 0\nin/sub/001.stl,copy.stl,100 0 0\nin/002.stl,,100 0 0\n"
    )
    cli("batch", save("jobs.csv", rows), "--in-place -j1", code=1)
    save(paths[2], binary())
    cli("batch jobs.csv --in-place -j1")
    assert turns([*paths, "copy.stl"]) == [1, 0, 1, 1]


def test_run_batch_resumes(here):
    paths = make(3)
    jobs = [meshrot.Job(path, path, meshrot.rigid_matrix([0, 0, 0, 100, 0, 0])) for path in paths]
    save(paths[1], "")
    assert not all(meshrot.run_batch(jobs, workers=1, in_place=True))
    save(paths[1], binary())
    results = meshrot.run_batch(jobs, workers=1, in_place=True)
    assert [result.status for result in results] == ["skipped", "ok", "skipped"]
    assert "resumed" in results[0].warnings[0]
    assert_finished(paths)


@pytest.mark.parametrize("through", ["command", "python"])
@pytest.mark.parametrize("keeps_time", [False, True])
def test_a_file_changed_meanwhile_is_not_replaced(cli, monkeypatch, through, keeps_time):
    (path,), write, newer = make(1), commit.write_model, binary(WEDGE * 3)

    def meddling(*arguments):
        old = path.stat()
        wait_until(lambda: save(path, newer).stat().st_ctime_ns != old.st_ctime_ns)
        if keeps_time:
            os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
        return write(*arguments)

    monkeypatch.setattr(commit, "write_model", meddling)
    if through == "command":
        assert "another program" in cli(COMMAND, code=1).err
    else:
        with pytest.raises(meshrot.MeshrotError, match="another program"):
            meshrot.rotate_file(path, path, (1, 2, 3), in_place=True)
    assert tree("in") == {path.name: newer}


def test_hard_links_are_each_turned(cli):
    paths = [*make(1), Path("in/link.stl")]
    os.link(*paths)
    cli(COMMAND, "-j2")
    assert_finished(paths)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in --scale 2 1", "No option takes '1'"),
        ("in --translate 1 2 3 4,5", "No option takes '4,5'"),
        ("in -x 90 45deg", "No option takes"),
        ("in gone.stl -x 90", "gone.stl: no such file"),
        ("in -x 90 --report in/000.stl/r.csv", "cannot write"),
        (f"in -x 90 --report {'r' * 300}.csv", "too long"),
        ("in -x 90 --preview in/000.stl/view.png", "cannot write"),
    ],
)
def test_what_can_be_refused_is_refused_before_the_first_write(cli, here, arguments, cause):
    make(2)
    before = tree(here)
    assert cause in cli("rotate --in-place", arguments, code=2).err
    assert tree(here) == before


def test_skipped_outputs_are_verified(cli):
    make(3)
    cli("rotate in -x 90 -o out -j1")
    wrong = save("out/002.stl", binary()).read_bytes()
    outcome = cli("rotate in -x 90 -o out -j1 --skip-existing --verify --json", code=1)
    assert [record["status"] for record in outcome.records] == ["skipped", "failed", "skipped"]
    assert outcome.records[0]["verification"]["match"]
    assert "out/002.stl: failed verification" in outcome.err
    assert Path("out/002.stl").read_bytes() == wrong
    cli("orient in -o up -j1")
    assert cli("orient in -o up -j1 --skip-existing --verify").out.count("already there, verified") == 3
    assert_array_equal(corners("in/000.stl"), WEDGE)
