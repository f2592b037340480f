"""Deciding, before anything is written, what a run reads and where its outputs go."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from meshrot.errors import MeshrotError
from meshrot.files.archive import archive_of
from meshrot.messages import AS_OUTPUT
from meshrot.run.naming import default_output, is_folder, output_name, place_finder, single_output
from meshrot.run.sources import find_inputs, is_collection
from meshrot.run.task import Task, Verb


class Plan(NamedTuple):
    """A run's tasks, and all else that it reads, writes or removes."""

    tasks: Sequence[Task] = ()
    also_reads: Sequence[str] = ()  # such as a list or a saved matrix
    reports: Sequence[str] = ()  # and previews
    removes: Sequence[str] = ()  # an earlier set of outputs
    is_batch: bool = False  # false when one file was named
    is_search: bool = False  # whether its inputs were found in folders, and not all named
    passed_over: int = 0  # outputs of an earlier run that were among the inputs

    def with_files(self, reads: Iterable[str | None], reports: Iterable[str | None]) -> Plan:
        """The plan with those of these files that were given."""
        return self._replace(
            also_reads=[*self.also_reads, *filter(None, reads)],
            reports=[*self.reports, *filter(None, reports)],
        )


def plan_tasks(arguments: Sequence[str], output: str | None, verb: Verb, in_place: bool = False) -> Plan:
    """One task for each model that the arguments name."""
    output = "-" if output == "/dev/stdout" else output  # or the result line would end up in the model
    is_batch = len(arguments) > 1 or is_collection(arguments[0])
    to_folder = output is not None and is_folder(output, is_batch)
    inputs = find_inputs(arguments, output if to_folder else None)
    if not verb.writes:
        return Plan([Task(path, None, verb) for path, _ in inputs], is_batch=is_batch)
    if arguments[0] == "-":
        return Plan([Task("-", single_output("-", output or "-", verb), verb)])

    if output is not None and not to_folder:
        tasks = [Task(path, single_output(path, output, verb), verb) for path, _ in inputs]
    elif output is not None:
        tasks = [Task(path, os.path.join(output, output_name(name, verb)), verb) for path, name in inputs]
    elif in_place:
        tasks = _in_place([path for path, _ in inputs], verb)
        return Plan(tasks, is_batch=is_batch, is_search=any(map(is_collection, arguments)))
    else:
        tasks = [Task(path, default_output(path, verb), verb) for path, _ in inputs]
        outputs = {os.path.abspath(task.target or "") for task in tasks}
        tasks = [task for task in tasks if not is_batch or os.path.abspath(task.source) not in outputs]
    return Plan(tasks, is_batch=is_batch, passed_over=len(inputs) - len(tasks))


def _in_place(paths: list[str], verb: Verb) -> list[Task]:
    place_of, tasks = place_finder(), {}
    for path in paths:
        archive = archive_of(path)
        if archive:
            raise MeshrotError(f"{archive}: an archive is not changed in place; name a folder " + AS_OUTPUT)
        # A file and a link to it must be turned once, not twice.
        tasks[place_of(path)] = Task(path, single_output(path, path, verb), verb)
    return list(tasks.values())
