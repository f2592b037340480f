"""A Dask cluster as an executor."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from meshrot.errors import MeshrotError, missing_extra

CONNECT_SECONDS = 5
WORKER_SECONDS = 30


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the cluster whose scheduler is at `address`, and how many jobs it can run at once."""
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    if not address.strip():
        raise MeshrotError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # each failure is reported with its file
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise MeshrotError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise MeshrotError(
                f"the Dask scheduler at {address} has no workers; start one with 'dask worker {address}'"
            ) from None
        yield client.get_executor(pure=False), max(1, sum(client.nthreads().values()))
    finally:
        client.close()
