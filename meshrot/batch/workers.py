"""Where jobs run: on processes of our own, or on any executor."""

from __future__ import annotations

import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from meshrot.batch.execute import run_tasks
from meshrot.batch.jobs import JobResult, Settings, Task
from meshrot.errors import MeshrotError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Outcome: TypeAlias = list[JobResult] | BaseException
_GRACE_SECONDS = 1.0


class Workers(Protocol):
    """Takes up to `capacity` chunks of tasks at a time, each under a ticket."""

    capacity: int

    def submit(self, ticket: int, tasks: list[Task]) -> None:
        """Start a chunk."""

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        """Wait until some chunks have ended."""

    def close(self) -> None:
        """Abandon whatever is still out."""


class ProcessWorkers:
    """A pool in which a worker's death costs only the chunk that it held.

    `ProcessPoolExecutor` cannot serve here: when one of its workers dies it ends all the others, and it
    cannot tell which job was to blame.
    """

    def __init__(self, settings: Settings, count: int) -> None:
        self.capacity, self._settings = count, settings
        # Forking skips a second start-up of Python and NumPy, but is only safe with no other thread.
        self._forks = sys.platform == "linux" and threading.active_count() == 1
        self._context: Any = multiprocessing.get_context("fork" if self._forks else "spawn")
        self._processes: dict[Any, Any] = {}  # by our end of each one's pipe
        self._tickets: dict[Any, int] = {}

    def submit(self, ticket: int, tasks: list[Task]) -> None:
        for pipe in [pipe for pipe in self._processes if pipe not in self._tickets]:
            if self._processes[pipe].is_alive():
                break
            self._bury(pipe)
        else:
            pipe = self._start()
        self._tickets[pipe] = ticket
        with suppress(OSError):  # `collect` reports the death
            pipe.send(tasks)

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        ended: list[Any] = wait(list(self._tickets))
        for pipe in ended:
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                outcome = MeshrotError(f"the worker process died ({self._bury(pipe)})")
            yield self._tickets.pop(pipe), outcome

    def close(self) -> None:
        for pipe, process in self._processes.items():
            pipe.close()
            if pipe in self._tickets:
                process.terminate()
        for pipe in list(self._processes):
            self._bury(pipe)

    def _start(self) -> Any:
        ours, theirs = self._context.Pipe()
        inherited = [ours, *self._processes] if self._forks else []
        process = self._context.Process(target=_serve, args=(theirs, self._settings, inherited), daemon=True)
        try:
            process.start()
        except OSError as error:
            raise MeshrotError(f"cannot start a worker process ({error}); try fewer with --jobs") from None
        theirs.close()
        self._processes[ours] = process
        return ours

    def _bury(self, pipe: Any) -> str:
        """Wait for a worker to end, and say how it did."""
        process = self._processes.pop(pipe)
        pipe.close()
        process.join(_GRACE_SECONDS)
        if process.exitcode is None:
            process.kill()
            process.join()
        if process.exitcode >= 0:
            return f"exit code {process.exitcode}"
        return f"signal {-process.exitcode}" + (", perhaps out of memory" if process.exitcode == -9 else "")


def _serve(pipe: Any, settings: Settings, inherited: list[Any]) -> None:
    for other in inherited:  # or we would never see the end of our pipe when the parent dies
        other.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwinds, removing partial files
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(run_tasks(pipe.recv(), settings))


class ExecutorWorkers:
    """Any `concurrent.futures.Executor`. It stays the caller's to shut down."""

    def __init__(self, executor: Executor, settings: Settings, count: int) -> None:
        self.capacity = max(4 * count, 64)
        self._executor, self._settings = executor, settings
        self._tickets: dict[Future[list[JobResult]], int] = {}

    def submit(self, ticket: int, tasks: list[Task]) -> None:
        from concurrent.futures import Future

        try:
            future = self._executor.submit(run_tasks, tasks, self._settings)
        except Exception as error:  # the executor is broken or shut down
            future = Future()
            future.set_exception(error)
        self._tickets[future] = ticket

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        from concurrent import futures

        # A future that its executor has cancelled does not always wake `wait`, so look again now and then.
        futures.wait(self._tickets, _GRACE_SECONDS, futures.FIRST_COMPLETED)
        for future in [future for future in self._tickets if future.done()]:
            try:
                outcome: Outcome = future.result()
            except Exception as error:
                outcome = MeshrotError(f"the worker was lost ({type(error).__name__}: {error})")
            yield self._tickets.pop(future), outcome

    def close(self) -> None:
        for future in self._tickets:
            future.cancel()
