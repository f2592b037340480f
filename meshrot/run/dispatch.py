"""Handing tasks to workers, so that each fails alone and they come back in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from meshrot.options.settings import Settings
from meshrot.run.assignment import Assignment, Performed, discard_all
from meshrot.run.perform import perform_all
from meshrot.run.results import failure

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from meshrot.run.workers import Workers

_CHUNK_TASKS, _CHUNK_BYTES = 64, 4 << 20  # small files travel together, or the messages would cost the most


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def dispatch(
    assignments: Iterator[Assignment],
    total: int,
    settings: Settings,
    count: int | None,
    executor: Executor | None,
) -> Generator[Performed, None, None]:
    """Perform `total` tasks on `count` workers. Only a few are out at a time, so memory stays level."""
    if total > 1 or executor:
        settings = settings._replace(writing=settings.writing._replace(adopt=True))
    count = min(count or available_cores(), total) or 1
    if executor is None and (count <= 1 or _is_a_pools_worker()):
        for assignment in assignments:
            performed = perform_all([assignment], settings)
            try:
                yield from performed
            finally:
                discard_all(performed)  # in case a signal has cut short the tidying after its commit
        return

    from meshrot.run.workers import ExecutorWorkers, ProcessWorkers

    workers: Workers = (
        ExecutorWorkers(executor, settings, count) if executor else ProcessWorkers(settings, count)
    )
    ready: dict[int, Performed] = {}
    try:
        with closing(workers):
            yield from _in_order(workers, _chunks(assignments, settings, max(1, total // (8 * count))), ready)
    finally:
        discard_all(ready.values())


def _is_a_pools_worker() -> bool:
    """Such a process may start none of its own."""
    import multiprocessing

    return multiprocessing.current_process().daemon


def _in_order(
    workers: Workers, chunks: Iterator[tuple[int, list[Assignment]]], ready: dict[int, Performed]
) -> Iterator[Performed]:
    """`ready` holds those that have come back, until they have been committed."""
    retries: deque[tuple[int, list[Assignment]]] = deque()
    out: dict[int, list[Assignment]] = {}
    due = 0
    while True:
        while len(out) < workers.capacity:
            chunk = retries.popleft() if retries else next(chunks, None)
            if chunk is None:
                break
            out[chunk[0]] = chunk[1]
            workers.submit(*chunk)
        while due in ready:
            yield ready[due]
            del ready[due]  # only now, or a signal during its commit could leave its hidden folder
            due += 1
        if not out:
            return
        for first, outcome in workers.collect():
            assignments = out.pop(first)
            if isinstance(outcome, list):
                ready.update(enumerate(outcome, first))
            elif len(assignments) > 1:  # find out which file was to blame
                retries.extend((number, [one]) for number, one in enumerate(assignments, first))
            else:
                task = assignments[0].task
                ready[first] = Performed(failure(task.source.name, task.target, outcome))


def _chunks(
    assignments: Iterator[Assignment], settings: Settings, most: int
) -> Iterator[tuple[int, list[Assignment]]]:
    """Runs of assignments, each with the number of its first."""
    # Slow tasks gain nothing from company, and one in place must never be repeated for a neighbour's sake.
    alone = settings.writing.in_place or settings.page
    chunk: list[Assignment] = []
    first = size = 0
    for assignment in assignments:
        chunk.append(assignment)
        size += assignment.size
        full = len(chunk) >= min(most, _CHUNK_TASKS) or size >= _CHUNK_BYTES
        if full or alone or not assignment.task.verb.is_quick:
            yield first, chunk
            first, chunk, size = first + len(chunk), [], 0
    if chunk:
        yield first, chunk
