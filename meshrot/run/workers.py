"""Where tasks run: on processes of our own, or on any executor.

Either kind takes up to `capacity` chunks of tasks at a time, each under a ticket. `collect` waits until some
have ended, and `close` abandons the rest.
"""

from __future__ import annotations

import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing.connection import wait
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from meshrot.errors import MeshrotError, WorkersLostError
from meshrot.files.target import remove_temporary, temporary_listeners
from meshrot.messages import option
from meshrot.options.settings import Settings
from meshrot.run.assignment import Assignment, Performed, discard_all
from meshrot.run.perform import perform_all

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Workers: TypeAlias = "ProcessWorkers | ExecutorWorkers"
Outcome: TypeAlias = list[Performed] | BaseException
_STARTING = threading.Lock()
_GRACE_SECONDS = 1.0
_MOST_ON_WINDOWS = 61  # it waits on at most 63 handles at once, and Python's own pools keep two spare


class ProcessWorkers:
    """A pool in which a worker's death costs only the chunk that it held.

    `ProcessPoolExecutor` cannot serve here: when one of its workers dies it ends all the others, and it
    cannot tell which task was to blame.
    """

    def __init__(self, settings: Settings, count: int) -> None:
        self.capacity = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._settings = settings
        # Forking skips a second start-up of Python and NumPy, but is only safe with no other thread.
        self._forks = sys.platform == "linux" and threading.active_count() == 1
        self._context: Any = multiprocessing.get_context("fork" if self._forks else "spawn")
        self._processes: dict[Any, Any] = {}  # by our end of each one's pipe
        self._tickets: dict[Any, int] = {}
        self._temporaries: dict[Any, list[str]] = {}  # the files that each has begun for its chunk

    def submit(self, ticket: int, chunk: list[Assignment]) -> None:
        for pipe in [pipe for pipe in self._processes if pipe not in self._tickets]:
            if self._processes[pipe].is_alive():
                break
            self._bury(pipe)
        else:
            pipe = self._start()
        self._tickets[pipe] = ticket
        with suppress(OSError):  # `collect` reports the death
            pipe.send(chunk)

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        ended: list[Any] = wait(list(self._tickets))
        for pipe in ended:
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                outcome = MeshrotError(f"the worker process died ({self._bury(pipe)})")
            if isinstance(outcome, str):
                self._temporaries.setdefault(pipe, []).append(outcome)
            else:
                yield self._tickets.pop(pipe), outcome
                self._temporaries.pop(pipe, None)  # the caller has taken them over

    def close(self) -> None:
        for pipe, process in self._processes.items():
            if pipe in self._tickets:
                process.terminate()
            else:
                pipe.close()
        for pipe in list(self._processes):
            self._bury(pipe)

    def _start(self) -> Any:
        ours, theirs = self._context.Pipe()
        inherited = [ours, *self._processes] if self._forks else []
        arguments = theirs, self._settings, inherited
        process = self._context.Process(target=_serve, args=arguments, daemon=True)
        try:
            with nullcontext() if self._forks else _without_main():
                process.start()
        except OSError as error:
            raise MeshrotError(
                f"cannot start a worker process ({error}); try fewer with " + option("workers")
            ) from None
        theirs.close()
        self._processes[ours] = process
        return ours

    def _bury(self, pipe: Any) -> str:
        """Wait for a worker to end, remove its partial files, and say how it ended.

        On Windows `terminate()` runs no `finally` clause, and nowhere does SIGKILL.
        """
        process = self._processes.pop(pipe)
        process.join(_GRACE_SECONDS)
        if process.exitcode is None:
            process.kill()
            process.join()
        temporaries = self._temporaries.pop(pipe, [])
        with suppress(EOFError, OSError), pipe:
            while pipe.poll():
                message = pipe.recv()
                if isinstance(message, str):
                    temporaries.append(message)
        for path in temporaries:
            remove_temporary(path)
        if process.exitcode >= 0:
            return f"exit code {process.exitcode}"
        return f"signal {-process.exitcode}" + (", perhaps out of memory" if process.exitcode == -9 else "")


@contextmanager
def _without_main() -> Iterator[None]:
    """A spawned process first runs the caller's script again, which without a guard would start workers too.

    Ours need nothing from that script, so it is hidden while they start.
    """
    with _STARTING:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def _serve(pipe: Any, settings: Settings, inherited: list[Any]) -> None:
    for other in inherited:  # or we would never see the end of our pipe when the parent dies
        other.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwinds, removing partial files

    def announce(temporary: str) -> None:
        with suppress(OSError):  # with the parent gone, finishing this file is still the tidiest end
            pipe.send(temporary)

    temporary_listeners.append(announce)
    with suppress(EOFError, ConnectionError):
        while True:
            performed = perform_all(pipe.recv(), settings)
            try:
                pipe.send(performed)
            except ConnectionError:  # there is no parent to commit what is waiting
                discard_all(performed)
                raise


class ExecutorWorkers:
    """Any `concurrent.futures.Executor`. It stays the caller's to shut down."""

    def __init__(self, executor: Executor, settings: Settings, count: int) -> None:
        from meshrot.run.cluster import ClusterWatch

        self.capacity = max(4 * count, 64)
        self._executor, self._settings = executor, settings
        self._tickets: dict[Future[list[Performed]], int] = {}
        self._watch = ClusterWatch.of(executor)
        self._loss: str | None = None

    def submit(self, ticket: int, chunk: list[Assignment]) -> None:
        from concurrent.futures import Future

        future: Future[list[Performed]] = Future()
        try:
            if not self._loss:
                future = self._executor.submit(perform_all, chunk, self._settings)
        except Exception as error:  # the executor is broken or shut down
            future.set_exception(error)
        self._tickets[future] = ticket

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        from concurrent import futures

        if self._watch and not self._loss:
            self._loss = self._watch.loss()
        # A future that its executor has cancelled does not always wake `wait`, so look again now and then.
        futures.wait(self._tickets, 0 if self._loss else _GRACE_SECONDS, futures.FIRST_COMPLETED)
        for future in [future for future in self._tickets if self._loss or future.done()]:
            try:
                outcome: Outcome = future.result(timeout=0)
            except Exception as error:
                future.cancel()
                if self._watch and not self._loss:
                    self._loss = self._watch.loss(after_failure=True)
                lost = f"the worker was lost ({type(error).__name__}: {error})"
                outcome = WorkersLostError(self._loss) if self._loss else MeshrotError(lost)
            yield self._tickets.pop(future), outcome

    def close(self) -> None:
        for future in self._tickets:
            if not future.cancel():
                future.add_done_callback(_discard_result)
        if self._watch:
            self._watch.close()


def _discard_result(future: Future[list[Performed]]) -> None:
    """Remove the sets that an abandoned chunk has staged."""
    with suppress(Exception):
        discard_all(future.result())
