"""What a worker runs."""

from __future__ import annotations

import sys

from meshrot.errors import MeshrotError
from meshrot.operations.perform import perform
from meshrot.operations.results import FileResult, failure
from meshrot.operations.task import Settings, Task


def run_tasks(tasks: list[Task], settings: Settings) -> list[FileResult]:
    """Run each task, wherever the worker is. Whatever goes wrong fails that task alone."""
    results = []
    for task in tasks:
        try:
            results.append(perform(task, settings))
        except BrokenPipeError:
            raise
        except Exception as error:
            if sys.flags.dev_mode and not isinstance(error, MeshrotError):
                raise
            results.append(failure(task.source, task.target, error))
    return results
