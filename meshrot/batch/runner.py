"""Running many jobs on workers, so that each fails alone and results come back in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from meshrot.batch.plan import Work
from meshrot.operations.perform import perform_all
from meshrot.operations.results import FileResult, failure
from meshrot.operations.task import Settings, Task, new_task

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from meshrot.batch.resume import Resumption
    from meshrot.batch.workers import Workers

_CHUNK_JOBS, _CHUNK_BYTES = 64, 4 << 20  # small files travel together, or the messages would cost the most


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Sequence[Work],
    settings: Settings,
    count: int | None,
    executor: Executor | None = None,
    resumption: Resumption | None = None,
) -> Generator[FileResult, None, None]:
    """Results as they become due. Only a few jobs are out at a time, so memory stays level."""
    if len(jobs) > 1 or executor:
        settings = settings._replace(writing=settings.writing._replace(adopt=True))
    count = min(count or available_cores(), len(jobs)) or 1
    tasks = _tasks(jobs, resumption, executor is not None)
    if executor is None and count <= 1:
        for task in tasks:
            yield from perform_all([task], settings)
        return

    from meshrot.batch.workers import ExecutorWorkers, ProcessWorkers

    workers: Workers = (
        ExecutorWorkers(executor, settings, count) if executor else ProcessWorkers(settings, count)
    )
    with closing(workers):
        chunks = _chunks(tasks, settings, max(1, len(jobs) // (8 * count)))
        for job, result in zip(jobs, _in_order(workers, chunks), strict=True):
            if isinstance(result, BaseException):
                result = failure(job.source, job.target, result)
            is_folder = result and job.action.writes_many
            result.source = job.source
            result.target = os.path.dirname(job.target or "") or "." if is_folder else job.target
            yield result


def _in_order(
    workers: Workers, chunks: Iterator[tuple[int, list[Task]]]
) -> Iterator[FileResult | BaseException]:
    retries: deque[tuple[int, list[Task]]] = deque()
    out: dict[int, list[Task]] = {}
    ready: dict[int, FileResult | BaseException] = {}
    due = 0
    while True:
        while len(out) < workers.capacity and (chunk := retries.popleft() if retries else next(chunks, None)):
            out[chunk[0]] = chunk[1]
            workers.submit(*chunk)
        while due in ready:
            yield ready.pop(due)
            due += 1
        if not out:
            return
        for first, outcome in workers.collect():
            tasks = out.pop(first)
            if isinstance(outcome, list):
                ready.update(enumerate(outcome, first))
            elif len(tasks) > 1:  # find out which file was to blame
                retries.extend((number, [task]) for number, task in enumerate(tasks, first))
            else:
                ready[first] = outcome


def _chunks(tasks: Iterator[Task], settings: Settings, most: int) -> Iterator[tuple[int, list[Task]]]:
    """Runs of tasks, each with the number of its first."""
    # Slow jobs gain nothing from company, and a job in place must never be repeated for a neighbour's sake.
    alone = settings.writing.in_place or settings.page
    chunk: list[Task] = []
    first = size = 0
    for task in tasks:
        chunk.append(task)
        size += task.source_stamp.size if task.source_stamp else 0
        full = len(chunk) >= min(most, _CHUNK_JOBS) or size >= _CHUNK_BYTES
        if full or alone or not task.action.is_quick:
            yield first, chunk
            first, chunk, size = first + len(chunk), [], 0
    if chunk:
        yield first, chunk


def _tasks(jobs: Sequence[Work], resumption: Resumption | None, absolute: bool) -> Iterator[Task]:
    """Each job's task, made when it is due. `absolute` is for workers that have their own working folder."""
    for number, (source, target, action) in enumerate(jobs):
        if absolute:
            source, target = os.path.join(os.getcwd(), source), target and os.path.join(os.getcwd(), target)
        yield new_task(source, target, action, resumption.entry(number) if resumption else None)
