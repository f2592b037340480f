"""Writing one file in another format."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.reader import Reader
from meshrot.formats.table import WRITTEN_SUFFIXES, split_suffix
from meshrot.operations.options import Values
from meshrot.operations.pictures import pictures_of_motion
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, Settings, Task


@dataclass(kw_only=True, eq=False)
class Converted(FileResult):
    """A file in its new format. `warnings` names whatever that format could not hold."""


class Convert(Action):
    """Write the model where it lies, in another format."""

    def __init__(self, to: str | None = None, kind_of_stl: str | None = None) -> None:
        """`to` is such as "3mf" or ".STL"; with None, each output's own name decides.

        `kind_of_stl`, "binary" or "ascii", implies STL for the outputs that have no name of their own.
        """
        self._wanted = None if to is None else "." + to.lower().removeprefix(".")
        self._suffix = self._wanted or (kind_of_stl and ".stl")
        if self._wanted not in (None, *WRITTEN_SUFFIXES):
            names = ", ".join(sorted(suffix[1:] for suffix in WRITTEN_SUFFIXES))
            raise MeshrotError(f"cannot convert to {to!r}: choose from {names}")

    def plan(self, reader: Reader, task: Task, settings: Settings) -> tuple[Converted, Reader, Floats]:
        if settings.writing.format == "binary" and reader.header:  # many programs would take it for text
            reader.header = re.sub(rb"(?i)^(\s*)solid", rb"\1model", reader.header)
        drawn = pictures_of_motion(reader, task, settings, None)
        return Converted(source=task.source, target=task.target, pictures=drawn), reader, np.eye(4)

    def suffix(self, target: str | None = None) -> str | None:
        wanted = self._wanted
        if (
            target
            and wanted
            and split_suffix(target)[1].lower() != wanted
            and (target, wanted) != ("-", ".stl")
        ):
            raise MeshrotError(f"{target}: with --to {wanted[1:]}, the name must end in {wanted}")
        return self._suffix

    def fingerprint(self) -> str:
        return "convert"

    def row(self, is_done: bool) -> Values:
        return {"action": "convert"}
