"""Writing a mesh that is in memory."""

from __future__ import annotations

import numpy as np

from meshrot.formats.reader import Reader
from meshrot.options.settings import Settings
from meshrot.run.results import FileResult
from meshrot.run.task import Product, Task, Verb, Work


class Save(Verb):
    """Write the model as it is. Its numbers are taken to be in whatever unit the output's format means."""

    def work(self, reader: Reader, task: Task, settings: Settings) -> Work:
        result = FileResult(source=task.source.name, target=task.target)
        return Work(result, [Product(task.target or "", reader, np.eye(4))])
