"""What a worker does with one task: open the input, let the verb work, and write its products."""

from __future__ import annotations

import sys

from meshrot.errors import MeshrotError
from meshrot.formats.opening import open_model
from meshrot.options.settings import Settings
from meshrot.run.assignment import Assignment, Performed
from meshrot.run.destination import Destination, stage_set
from meshrot.run.results import failure


def perform(assignment: Assignment, settings: Settings) -> Performed:
    """Do one task's work. A lone output is put in place, and a set is staged."""
    task = assignment.task
    if task.verb.refusal:
        raise MeshrotError(task.verb.refusal)
    has_one = task.target is not None and not task.verb.writes_set
    destination = Destination(assignment, settings) if has_one else None
    try:
        skipped = destination.skip() if destination else None
        if skipped is not None:
            return Performed(skipped)
        with open_model(task.source, settings.reading) as reader:
            work = task.verb.work(reader, task, settings)
            if destination:
                performed = destination.write(work)
            else:
                performed = stage_set(task, work, settings) if work.products else Performed(work.result)
        work.result.warnings += reader.warnings
        return performed
    except MeshrotError:
        # A worker that outlived a killed run may have finished this very file a moment ago.
        done = destination.already_done() if destination else None
        if done is None:
            raise
        return Performed(done)


def perform_all(chunk: list[Assignment], settings: Settings) -> list[Performed]:
    """What a worker runs. Whatever goes wrong fails that task alone."""
    performed = []
    for assignment in chunk:
        try:
            performed.append(perform(assignment, settings))
        except BrokenPipeError:
            raise
        except Exception as error:
            if sys.flags.dev_mode and not isinstance(error, MeshrotError):
                raise
            performed.append(Performed(failure(assignment.task.source.name, assignment.task.target, error)))
    return performed
