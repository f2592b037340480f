"""Deciding every output, and refusing a plan that would harm a file, before anything is written."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from meshrot.batch.inputs import find_inputs, is_collection
from meshrot.errors import MeshrotError, listed_error
from meshrot.files.archive import archive_of
from meshrot.operations.naming import default_output, is_folder, output_name, single_output
from meshrot.operations.task import Action


class Work(NamedTuple):
    """A planned job: its paths are text, its target is a file, and its action has been checked."""

    source: str
    target: str | None
    action: Action


class Plan(NamedTuple):
    """The jobs for a command line."""

    jobs: list[Work]
    is_batch: bool  # false when one file was named
    passed_over: int = 0  # outputs of an earlier run that were among the inputs


def plan_jobs(
    arguments: Sequence[str],
    output: str | None,
    action: Action,
    in_place: bool = False,
) -> Plan:
    """One job for each model that the arguments name."""
    output = "-" if output == "/dev/stdout" else output  # or the result line would end up in the model
    is_batch = len(arguments) > 1 or is_collection(arguments[0])
    to_folder = output is not None and is_folder(output, is_batch)
    inputs = find_inputs(arguments, output if to_folder else None)
    if not action.writes:
        return Plan([Work(path, None, action) for path, _ in inputs], is_batch)
    if arguments[0] == "-":
        return Plan([Work("-", single_output("-", output or "-", action), action)], False)

    if output is not None and not to_folder:
        jobs = [Work(path, single_output(path, output, action), action) for path, _ in inputs]
    elif output is not None:
        jobs = [Work(path, os.path.join(output, output_name(name, action)), action) for path, name in inputs]
    elif in_place:
        if archive := next(filter(None, (archive_of(path) for path, _ in inputs)), None):
            raise MeshrotError(f"{archive}: an archive is not changed in place; name a folder with -o")
        identify = _identifier()  # a file and a link to it must be turned once, not twice
        jobs = list(
            {
                identify(path): Work(path, single_output(path, path, action), action) for path, _ in inputs
            }.values()
        )
    else:
        jobs = [Work(path, default_output(path, action), action) for path, _ in inputs]
        outputs = {os.path.abspath(job.target or "") for job in jobs}
        jobs = [job for job in jobs if not is_batch or os.path.abspath(job.source) not in outputs]
    return Plan(jobs, is_batch, len(inputs) - len(jobs) if not in_place else 0)


def preview_sources(arguments: Sequence[str], target: str) -> list[str]:
    """The models for one preview, none of which it may replace."""
    if not (paths := [path for path, _ in find_inputs(arguments)]):
        raise MeshrotError("there is no model to show")
    check_plan([], [target], paths)
    return paths


def check_plan(jobs: Sequence[Work], others: Iterable[str] = (), inputs: Iterable[str] = ()) -> None:
    """Refuse outputs that collide with each other or with an input. `others` are reports and the like,
    and `inputs` are read besides those of the jobs."""
    if problems := [problem for _, problem in collisions(jobs, others, inputs)]:
        raise listed_error("the outputs collide, so nothing was written", problems)


def collisions(
    jobs: Sequence[Work], others: Iterable[str] = (), inputs: Iterable[str] = ()
) -> Iterator[tuple[int, str]]:
    """Each clash, with the index of a job that has a part in it."""
    identify = _identifier()
    writers: dict[str, int] = {}
    for index, job in enumerate(jobs):
        if job.target is not None and job.target != "-":
            first = writers.setdefault(identify(job.target), index)
            if first != index:
                yield index, f"{jobs[first].source} and {job.source} would both be written to {job.target}"
    extra: dict[str, str] = {}
    for path in others:
        if (key := identify(path)) in writers or key in extra:
            yield writers.get(key, 0), f"{path} is named as two different outputs"
        extra[key] = path
    for index, source in enumerate([*(job.source for job in jobs), *inputs]):
        key = identify(source)
        if (writer := writers.get(key, index)) != index:
            yield writer, f"the output for {jobs[writer].source} would replace the input {source}"
        if key in extra:
            yield index, f"{extra[key]} would replace the input {source}"


def _identifier() -> Callable[[str], str]:
    """A function that gives the same text for all names of one place, whether or not a file is there yet."""

    @functools.cache
    def look(folder: str) -> tuple[str, bool]:
        return os.path.join(os.path.realpath(folder), ""), os.path.isdir(folder or ".")

    def identify(path: str) -> str:
        name = os.path.basename(path)
        start, is_there = look(path[: len(path) - len(name)])
        full = os.path.realpath(path) if is_there and os.path.islink(path) else start + name
        return full.casefold() if sys.platform in ("darwin", "win32") else full

    return identify
