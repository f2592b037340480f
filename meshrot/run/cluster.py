"""A Dask cluster as an executor, and the watch that notices when it is gone."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from meshrot.errors import MeshrotError, missing_extra
from meshrot.messages import option

CONNECT_SECONDS = 5
WORKER_SECONDS = 30
LOST_SECONDS = 15  # long enough for Dask to restart a worker that died
_TALKATIVE = ("distributed", "tornado", "asyncio", "concurrent.futures")


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the cluster whose scheduler is at `address`, and how many jobs it can run at once."""
    try:
        import distributed
    except ImportError:
        raise missing_extra(option("scheduler"), "dask") from None
    if not address.strip():
        raise MeshrotError(option("scheduler") + " needs an address, such as tcp://127.0.0.1:8786")
    # Each failure is reported with its file. Dask gives the inner loggers levels of their own.
    for name in [*_TALKATIVE, *logging.root.manager.loggerDict]:
        if name.startswith(_TALKATIVE):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise MeshrotError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            threads = sum(client.nthreads().values())
        except TimeoutError:
            raise MeshrotError(
                f"the Dask scheduler at {address} has no workers; start one with 'dask worker {address}'"
            ) from None
        except Exception:
            raise MeshrotError(f"lost the Dask scheduler at {address} before any file was done") from None
        yield client.get_executor(pure=False), max(1, threads)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout=CONNECT_SECONDS)


class ClusterWatch:
    """Asks a Dask scheduler for its workers, on a thread of its own since a lost one may never answer.

    Dask itself waits for ever for new workers, and gives up on a scheduler without a word.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._answered = time.monotonic()
        self._staffed: float | None = None  # a cluster that scales up from nothing has lost no worker
        self._stop = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    @classmethod
    def of(cls, executor: Executor) -> ClusterWatch | None:
        """A watch, if this is the executor of a Dask client."""
        is_dask = type(executor).__module__.startswith("distributed.")
        client = getattr(executor, "_client", None) if is_dask else None
        return cls(client) if client else None

    def loss(self, after_failure: bool = False) -> str | None:
        """What was lost, once it is time to give up. A failed job may be the first sign, so look again."""
        now = time.monotonic()
        while after_failure and self._answered < now and not self._scheduler_lost():
            time.sleep(0.05)
        if self._scheduler_lost():
            return "the Dask scheduler was lost"
        if self._staffed is not None and self._answered - self._staffed > LOST_SECONDS:
            return f"all Dask workers were lost, and none came back within {LOST_SECONDS} s"
        return None

    def close(self) -> None:
        """Stop asking."""
        self._stop.set()

    def _scheduler_lost(self) -> bool:
        return (
            self._client.status in ("closing", "closed") or time.monotonic() - self._answered > LOST_SECONDS
        )

    def _watch(self) -> None:
        while not self._stop.is_set():
            with suppress(Exception):  # however it fails, it did not answer
                has_workers = bool(self._client.nthreads())
                self._answered = time.monotonic()
                self._staffed = self._answered if has_workers else self._staffed
            self._stop.wait(0.5)
