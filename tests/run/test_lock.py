"""One run at a time changes a set of plates, or a folder in place; and a killed run blocks no other."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import meshrot
from meshrot.files.lock import locked
from tests.support import WEDGE, binary, corners, save, start, tree, wait_until

linux = pytest.mark.skipif(sys.platform != "linux", reason="patches forked workers")
ROTATE = "rotate in --translate 100 0 0 --in-place"
ARRANGE = "arrange in --bed 100 --keep-pose -o plates --force"
# The command, which pauses at the file 2.stl until there is a file called "go".
PAUSING = """
import os, time
from meshrot.run import perform
from meshrot.__main__ import main

def pausing(assignment, settings, real=perform.perform):
    if assignment.task.source.name.endswith("2.stl"):
        open("paused", "w").close()
        while not os.path.exists("go"):
            time.sleep(0.01)
    return real(assignment, settings)

perform.perform = pausing
main()
"""


@pytest.fixture(autouse=True)
def paths(here):
    return [save(f"in/{'sub/' * (number == 3)}{number}.stl", binary()) for number in range(4)]


@contextmanager
def under_way(command):
    process = subprocess.Popen([sys.executable, "-c", PAUSING, *command.split()], stdout=subprocess.DEVNULL)
    try:
        wait_until(Path("paused").exists)
        yield process
    finally:
        Path("go").touch()
        process.wait(60)


def shifts(paths):
    return [corners(path)[0, 0, 0] for path in paths]


@pytest.mark.parametrize(
    "second",
    [ROTATE, "rotate in/sub -x 9 --in-place", "orient in/0.stl --in-place", "convert . --scale 2 --in-place"],
)
def test_a_second_run_in_place_is_told(cli, paths, second):
    with under_way(f"{ROTATE} -j1") as first:
        before = tree("in")
        assert "the folder is in use by another run" in cli(second, code=2).err
        assert tree("in") == before
    assert (first.returncode, shifts(paths), len(tree("in"))) == (0, [100] * 4, 4)


def test_python_is_told_too(paths):
    with under_way(f"{ROTATE} -j1"):
        with pytest.raises(meshrot.MeshrotError, match="in use"):
            meshrot.rotate_file(paths[3], paths[3], (9, 0, 0), in_place=True)
        with pytest.raises(meshrot.MeshrotError, match="in use"):
            meshrot.run_batch([meshrot.Job(p, p, meshrot.axis_matrix("x", 9)) for p in paths], in_place=True)


@pytest.mark.parametrize("is_new", [True, False])
def test_a_second_arrange_is_told(cli, is_new):
    if not is_new:
        cli(ARRANGE, "-j1")
    with under_way(f"{ARRANGE} -j1") as first:
        assert "plates: the folder is in use by another run" in cli(ARRANGE, code=2).err
        cli(ARRANGE, "--dry-run -j1")
        cli(ARRANGE, "-j1 -o others")
    assert (first.returncode, os.listdir("plates")) == (0, ["plate_1.3mf"])


def test_other_folders_and_other_named_files_are_free(cli, paths):
    save("in/more/a.stl", binary()), save("in/more/b.stl", binary())
    with under_way("rotate in/0.stl in/2.stl --translate 100 0 0 --in-place -j1"):
        cli("rotate in/1.stl in/sub/3.stl --translate 100 0 0 --in-place -j1")
        cli("rotate in/more -x 9 --in-place -j1")
        cli("rotate in -x 9 -o out -j1")
        assert "2.stl: the file is in use" in cli("rotate in/2.stl -x 9 --in-place", code=2).err
        assert "in: the folder is in use" in cli(ROTATE, code=2).err
    assert shifts(paths) == [100] * 4


@linux
@pytest.mark.parametrize("command", [ROTATE, ARRANGE])
def test_a_killed_run_blocks_no_other_though_its_worker_lives_on(cli, paths, command):
    with under_way(f"{command} -j2") as first:
        workers = psutil.Process(first.pid).children()
        first.kill()
        first.wait()
        cli(command, "-j1")
    psutil.wait_procs(workers, 2)
    assert not list(Path().rglob(".meshrot-lock-*"))
    assert shifts(paths) == [100 if command == ROTATE else 0] * 4


def test_a_second_run_does_not_wait_for_the_first_to_end(monkeypatch):
    """It would then turn every file again."""
    monkeypatch.setattr("time.sleep", pytest.fail)
    for _ in range(20):  # whichever of the two has the lower name
        with locked(["in"]), pytest.raises(meshrot.MeshrotError, match="in use"), locked(["in"]):
            pass


def test_of_runs_that_start_together_never_two_go_on():
    inside, most = [], []

    def attempt(_):
        try:
            with locked(["in"]):
                inside.append(1)
                os.listdir("in")
                most.append(len(inside))
                inside.pop()
        except meshrot.MeshrotError:
            return False
        return True

    with ThreadPoolExecutor(4) as pool:
        assert any(list(pool.map(attempt, range(200))))
    assert set(most) == {1}
    assert not list(Path().rglob(".meshrot-*"))


def test_two_commands_at_once_turn_each_file_once_for_each_that_succeeds():
    paths = [save(f"many/{number}.stl", binary(WEDGE)) for number in range(150)]
    runs = [start(*ROTATE.replace(" in ", " many ").split(), "-j1") for _ in range(2)]
    errors = [run.communicate(timeout=120)[1] for run in runs]
    succeeded = sum(run.returncode == 0 for run in runs)
    assert succeeded + sum(b"in use" in error for error in errors) == 2
    assert set(shifts(paths)) == {100 * succeeded}
    assert len(tree("many")) == 150
