"""What a worker runs."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TypeAlias

from meshrot.errors import MeshrotError
from meshrot.operations.perform import perform
from meshrot.operations.results import FileResult, failure
from meshrot.operations.task import Settings, Task

Operation: TypeAlias = Callable[[Task, Settings], FileResult]  # defined in a module, so that it pickles


def run_tasks(tasks: list[Task], settings: Settings, operation: Operation | None = None) -> list[FileResult]:
    """Run each task, wherever the worker is. Whatever goes wrong fails that task alone."""
    results = []
    for task in tasks:
        try:
            results.append((operation or perform)(task, settings))
        except BrokenPipeError:
            raise
        except Exception as error:
            if sys.flags.dev_mode and not isinstance(error, MeshrotError):
                raise
            results.append(failure(task.source, task.target, error))
    return results
