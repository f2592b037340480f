"""Running many jobs on workers, so that each fails alone and results come back in order."""

from __future__ import annotations

import os
import stat
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from meshrot.batch.execute import failure, run_tasks, stamp
from meshrot.batch.jobs import Job, JobResult, OrientOptions, Settings, Task
from meshrot.batch.plan import check_plan
from meshrot.errors import MeshrotError
from meshrot.files.target import file_status
from meshrot.mesh.motion import Motion
from meshrot.mesh.transform import Writing
from meshrot.rotation.matrix import check_transform

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from meshrot.batch.workers import Workers

_CHUNK_JOBS, _CHUNK_BYTES = 32, 2 << 20  # small files travel together, or the messages would cost the most


def run_batch(
    jobs: Iterable[Job],
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    skip_existing: bool = False,
) -> list[JobResult]:
    """Run the jobs and return one result for each, in order. A job that fails does not stop the others.

    They run on `executor`, any `concurrent.futures.Executor` whose workers see the same files, or else on
    `workers` processes (one a core by default). Jobs whose outputs collide are refused before any starts.
    The other options are those of `transform_file`; `skip_existing` leaves finished outputs alone.
    """
    planned = list(jobs)
    for job in planned:
        if (job.target is None) != (job.action is None):
            raise MeshrotError(
                f"{os.fspath(job.source)}: a job needs both a target and an action, or neither"
            )
        _action(job)
    if workers is not None and workers < 1:
        raise MeshrotError(f"workers must be 1 or more, not {workers}")
    check_plan(planned)
    settings = Settings(Writing(format, force, in_place, verify), skip_existing=skip_existing)
    return list(run_jobs(planned, settings, workers, executor))


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Sequence[Job], settings: Settings, count: int | None, executor: Executor | None = None
) -> Generator[JobResult, None, None]:
    """Results as they become due. Only a few jobs are out at a time, so memory stays level."""
    if len(jobs) > 1 or executor:
        settings = settings._replace(writing=settings.writing._replace(adopt=True))
    count = min(count or available_cores(), len(jobs)) or 1
    if executor is None and count <= 1:
        for job in jobs:
            yield from run_tasks([_task(job, False)], settings)
        return

    from meshrot.batch.workers import ExecutorWorkers, ProcessWorkers

    workers = ExecutorWorkers(executor, settings, count) if executor else ProcessWorkers(settings, count)
    with closing(workers):
        chunks = _chunks(jobs, settings, max(1, len(jobs) // (8 * count)), executor is not None)
        for job, result in zip(jobs, _in_order(workers, chunks), strict=True):
            result.source, result.target = (
                os.fspath(job.source),
                None if job.target is None else os.fspath(job.target),
            )
            yield result


def _in_order(workers: Workers, chunks: Iterator[tuple[int, list[Task]]]) -> Iterator[JobResult]:
    retries: deque[tuple[int, list[Task]]] = deque()
    out: dict[int, list[Task]] = {}
    ready: dict[int, JobResult] = {}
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
                ready[first] = failure(tasks[0], outcome)


def _chunks(
    jobs: Sequence[Job], settings: Settings, most: int, absolute: bool
) -> Iterator[tuple[int, list[Task]]]:
    """Runs of tasks, each with the number of its first."""
    # Slow jobs gain nothing from company, and a job in place must never be repeated for a neighbour's sake.
    alone = settings.writing.in_place or settings.thumbnails
    tasks: list[Task] = []
    size = 0
    for number, job in enumerate(jobs, 1):
        tasks.append(task := _task(job, absolute))
        size += task.source_stamp[0] if task.source_stamp else 0
        full = len(tasks) >= min(most, _CHUNK_JOBS) or size >= _CHUNK_BYTES or number == len(jobs)
        if full or alone or isinstance(task.action, OrientOptions):
            yield number - len(tasks), tasks
            tasks, size = [], 0


def _task(job: Job, absolute: bool) -> Task:
    """With `absolute`, for workers that have a working folder of their own."""
    source, target = os.fspath(job.source), None if job.target is None else os.fspath(job.target)
    if absolute:
        source, target = os.path.join(os.getcwd(), source), target and os.path.join(os.getcwd(), target)
    existing = file_status(target) if target else None
    exists = existing is not None and (stat.S_ISREG(existing.st_mode) or stat.S_ISDIR(existing.st_mode))
    return Task(source, target, _action(job), stamp(file_status(source)), exists)


def _action(job: Job) -> Motion | OrientOptions | None:
    if job.action is None or isinstance(job.action, Motion | OrientOptions):
        return job.action
    return Motion(given=check_transform(job.action, f"the matrix for {os.fspath(job.source)}"))
