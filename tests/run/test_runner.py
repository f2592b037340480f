import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import meshrot
from meshrot import Job, MeshrotError, OrientOptions
from meshrot.files.source import FileSource
from meshrot.mesh.motion import Motion
from meshrot.mesh.transform import Writing
from meshrot.options.settings import Settings
from meshrot.run.assignment import assign
from meshrot.run.perform import perform_all
from meshrot.run.task import Task
from meshrot.run.workers import ProcessWorkers
from meshrot.verbs.rotate import Rotate
from tests.support import MESHROT, WEDGE, binary, corners, save, soup, start, tree, wait_until

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses fork and Linux's signals")
SLOW_JOB = ["rotate", "in", "--angles", "10", "20", "30", "--ascii", "--verify"]
DOUBLE = np.eye(3) * 2


@pytest.fixture
def unbroken(here):
    """Inputs that take a while, and the outputs of an undisturbed run on them."""
    for number in range(120):
        save(f"in/{number:03}.stl", binary(soup(3000, number)))
    subprocess.run([*MESHROT, *SLOW_JOB, "-o", "whole"], check=True, capture_output=True)
    return tree("whole")


def under_way(folder):
    return wait_until(lambda: len(list(Path(folder).glob("*.stl"))) >= 3)


EXECUTORS = {
    "own": lambda: None,
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_run_batch_on_any_executor(here, kind):
    jobs = [
        Job(save(f"{n}.stl", binary(WEDGE + n) if n != 7 else b""), f"out/{n}.stl", DOUBLE) for n in range(40)
    ]
    jobs += [Job("0.stl", "up.stl", OrientOptions(goal="height")), Job("0.stl")]
    with ExitStack() as stack:
        executor = EXECUTORS[kind]()
        results = meshrot.run_batch(jobs, executor and stack.enter_context(executor), workers=2, verify=True)
    assert [result.source for result in results] == [str(job.source) for job in jobs]
    assert [index for index, result in enumerate(results) if not result] == [7]
    assert "7.stl: the file is empty" in results[7].error
    assert_array_equal(corners("out/39.stl"), (WEDGE + 39) * 2)
    assert results[-2].details["after"]["height"] < 10
    assert results[-1].details["watertight"]


def test_run_batch_refuses_bad_jobs_first(here):
    save("a.stl", binary())
    for bad, cause in (
        (Job("a.stl", "b.stl", DOUBLE), "collide"),
        (Job("a.stl", "c.stl"), "both"),
        (Job("a.stl", "c.stl", [1]), "shape"),
    ):
        with pytest.raises(MeshrotError, match=cause):
            meshrot.run_batch([Job("a.stl", "b.stl", DOUBLE), bad])
    assert list(tree(here)) == ["a.stl"]


def test_an_executor_that_is_shut_down_fails_the_jobs(here):
    executor = ThreadPoolExecutor()
    executor.shutdown()
    assert "shutdown" in meshrot.run_batch([Job(save("a.stl", binary()))], executor)[0].error


def test_a_task_that_runs_twice_turns_its_file_once(here):
    save("a.stl", binary())
    settings = Settings(Writing(in_place=True, adopt=True))
    copy, in_place = (
        assign(Task(FileSource("a.stl"), target, Rotate(Motion(scale=2))), settings)
        for target in ("b.stl", "a.stl")
    )
    performed = perform_all([copy, copy, in_place, in_place], settings)
    assert [bool(one.result) for one in performed] == [True, True, True, False]
    assert_array_equal(corners("a.stl"), WEDGE * 2)


@linux
def test_a_file_that_kills_its_worker_fails_alone(here):
    for number in range(100):
        save(f"in/{number}.stl", binary())
    code = (
        "import os; from meshrot.run import perform as execute; from meshrot.__main__ import main\n"
        "run, die = execute.perform, lambda: os.kill(os.getpid(), 9)\n"
        "execute.perform = lambda one, *rest: die() if '42' in one.task.source.name else run(one, *rest)\n"
        "main()"
    )
    command = [sys.executable, "-c", code, "rotate", "in", "-x", "9", "-j2", "-o", "out"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "100 files: 99 ok, 1 failed",
        "error: in/42.stl: the worker process died (signal 9, perhaps out of memory)",
    ]
    assert len(tree("out")) == 99


@linux
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, 9])
def test_a_stopped_batch_leaves_whole_files_and_resumes(unbroken, number):
    def as_from_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    process = start(*SLOW_JOB, "-j2", "-o", "out", preexec_fn=as_from_a_terminal)
    under_way("out")
    workers = psutil.Process(process.pid).children()
    os.killpg(process.pid, number)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert len(workers) == 2
    assert process.returncode in (128 + number, -9)
    assert tree("out").items() < unbroken.items()
    resumed = start(*SLOW_JOB, "-o", "out", "--skip-existing")
    assert b"skipped" in resumed.communicate(timeout=120)[1]
    assert (resumed.returncode, tree("out")) == (0, unbroken)


@linux
def test_a_terminal_gets_a_progress_bar_and_results_stay_on_standard_output(here):
    for number in range(3):
        save(f"in/{number}.stl", binary())
    terminal, line = os.openpty()
    process = start("info", "in", "--json", stderr=line, env={**os.environ, "TERM": "xterm"})
    assert len(process.communicate(timeout=60)[0].splitlines()) == 3
    assert b"/3" in os.read(terminal, 65536)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def cluster(here):
    """A scheduler and two workers on this machine: its address, and their processes."""
    import distributed

    address = free_address()
    os.mkdir("elsewhere")
    with ExitStack() as stack:

        def dask(*arguments):
            local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = subprocess.Popen(command, cwd=here / "elsewhere", stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = dask("scheduler", "--host", address)
        options = ["--host", "127.0.0.1", "--no-nanny", "--nthreads", "1", "--local-directory", "scratch"]
        workers = [dask("worker", address, *options) for _ in range(2)]
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, scheduler, workers


@linux
def test_a_dask_cluster_survives_the_loss_of_a_worker(unbroken, cluster):
    address, _, workers = cluster
    process = start(*SLOW_JOB, "-o", "out", "--scheduler", address)
    under_way("out")
    workers[0].kill()
    assert len(os.listdir("out")) < len(unbroken)
    assert process.communicate(timeout=180)[1] == b"120 files: 120 ok\n"
    assert (process.returncode, tree("out")) == (0, unbroken)


@linux
@pytest.mark.parametrize("loss", ["workers", "scheduler", "frozen scheduler"])
def test_a_lost_cluster_ends_the_batch_with_a_report(cluster, loss):
    address, scheduler, workers = cluster
    for number in range(200):
        save(f"in/{number:03}.stl", binary(soup(3000, number)))
    code = "import meshrot.run.cluster as c, meshrot.__main__ as m; c.LOST_SECONDS = 4; m.main()"
    command = [
        sys.executable,
        "-c",
        code,
        *SLOW_JOB,
        "-o",
        "out",
        "--scheduler",
        address,
        "--report",
        "r.json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            for lost in workers if loss == "workers" else [scheduler]:
                lost.send_signal(signal.SIGSTOP if "frozen" in loss else signal.SIGKILL)
            errors = process.communicate(timeout=90)[1]
        finally:
            process.kill()
    rows = json.loads(Path("r.json").read_text())
    done = [row["output"] for row in rows if row["status"] == "ok"]
    assert (process.returncode, len(rows)) == (1, 200)
    assert len(errors.splitlines()) == 2, errors
    assert errors.startswith(f"200 files: {len(done)} ok, {200 - len(done)} failed\n")
    assert f"{loss.split()[-1]} w" in errors
    assert all(map(os.path.exists, done))


def test_windows_gets_at_most_61_workers(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert ProcessWorkers(Settings(), 128).capacity == 61


@linux
@pytest.mark.parametrize("ending", ["parent stops", "worker dies"])
def test_a_worker_that_cannot_tidy_up_leaves_no_temporary_file(here, ending):
    """As on Windows: temporary files have names, and `terminate()` runs no handler."""
    for number in range(2):
        save(f"in/{number}.stl", binary())
    code = (
        "import os, time; from multiprocessing.process import BaseProcess; from meshrot.files import target\n"
        "from meshrot.run import commit; from meshrot.__main__ import main\n"
        "target._UNNAMED, BaseProcess.terminate = 0, BaseProcess.kill\n"
        "commit.write_model = lambda *_: time.sleep(60)\n"
        "main()"
    )
    process = subprocess.Popen([sys.executable, "-c", code, "rotate", "in", "-x", "9", "-j2", "-o", "out"])
    wait_until(lambda: len(tree("out")) == 2)
    for stopped in [process] if ending == "parent stops" else psutil.Process(process.pid).children():
        stopped.terminate() if stopped is process else stopped.kill()
    assert process.wait(60) == (143 if ending == "parent stops" else 1)
    assert not tree("out")


def test_an_unreachable_scheduler_is_a_clear_error(cli, here, monkeypatch):
    monkeypatch.setattr("meshrot.run.cluster.CONNECT_SECONDS", 1)
    outcome = cli("rotate", save("a.stl", binary()), "-x 1 --scheduler", free_address(), code=2)
    assert outcome.err.startswith("error: cannot reach the Dask scheduler")
    assert list(tree(here)) == ["a.stl"]
