"""Writing one file in another format."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.layers import is_layer_project
from meshrot.formats.project import moves
from meshrot.formats.reader import Reader
from meshrot.formats.table import WRITTEN_SUFFIXES, split_suffix
from meshrot.mesh.motion import Motion
from meshrot.messages import option
from meshrot.options.settings import Settings, settings_from
from meshrot.options.table import CONVERTING, OPTIONS, SIZING, Values, checked
from meshrot.run.results import FileResult
from meshrot.run.task import Product, Task, Verb, Work
from meshrot.verbs.pictures import pictures_of_motion
from meshrot.verbs.rotate import motion_to, placed_motion


@dataclass(kw_only=True, eq=False, repr=False)
class Converted(FileResult):
    """A file in its new format. `warnings` names whatever that format could not hold."""

    matrix: Floats | None = None  # if it was moved
    inputs: tuple[str, ...] = ()  # if it was made of several files
    outputs: tuple[str, ...] = ()  # if it became several

    def _own_fields(self) -> dict[str, Any]:
        fields = {"inputs": self.inputs, "outputs": self.outputs}
        fields = {name: paths for name, paths in fields.items() if paths}
        return fields | ({} if self.matrix is None else {"matrix": self.matrix.tolist()})


class Convert(Verb):
    """Write the model where it lies, in another format."""

    def __init__(self, given: Values, first: Floats | None = None) -> None:
        """`first` is where a project has put the model. Without the option `to`, each output's name decides.

        A kind of STL, binary or ASCII, implies STL for the outputs that have no name of their own.
        """
        self.values, to = checked(given, CONVERTING), given.get("to")
        self.motion = placed_motion(Motion(first=first), given, SIZING)
        kind_of_stl = settings_from(given).writing.format
        self._wanted = None if to is None else "." + to.lower().removeprefix(".")
        self._suffix = self._wanted or (kind_of_stl and ".stl")
        if self._wanted not in (None, *WRITTEN_SUFFIXES):
            names = ", ".join(sorted(suffix[1:] for suffix in WRITTEN_SUFFIXES))
            raise MeshrotError(f"cannot convert to {to!r}: choose from {names}")

    def work(self, reader: Reader, task: Task, settings: Settings) -> Work:
        result, matrix = self.describe(reader, task, settings)
        return Work(result, [Product(task.target or "", reader, matrix)])

    def describe(self, reader: Reader, task: Task, settings: Settings) -> tuple[Converted, Floats]:
        """The result of converting a model, and the matrix that it goes through."""
        if settings.writing.format == "binary" and reader.header:  # many programs would take it for text
            reader.header = re.sub(rb"(?i)^(\s*)solid", rb"\1model", reader.header)
        motion, matrix = motion_to(self.motion, reader, task, settings)
        result = Converted(source=task.source, target=task.target, matrix=matrix if moves(matrix) else None)
        result.pictures = pictures_of_motion(reader, task, settings, motion if moves(matrix) else None)
        return result, matrix

    def regroups(self, source: str) -> bool:
        """Whether converting `source` is anything but one file to one file."""
        return is_layer_project(source) or any(
            self.values[name] for name in ("merge", "split", "split_objects")
        )

    def suffix(self, target: str | None = None) -> str | None:
        wanted = self._wanted
        if (
            target
            and wanted
            and split_suffix(target)[1].lower() != wanted
            and (target, wanted) != ("-", ".stl")
        ):
            raise MeshrotError(
                f"{target}: with " + option("to", wanted[1:]) + f", the name must end in {wanted}"
            )
        return self._suffix

    def fingerprint(self) -> str:
        changed = [f"{name}={value}" for name, value in self.row(False).items()][1:]
        first = [] if self.motion.first is None else [str(self.motion.first.tolist())]
        return " ".join(["convert", *changed, *first])

    def row(self, is_done: bool) -> Values:
        changed = {name: value for name, value in self.values.items() if value != OPTIONS[name].default}
        return {"action": "convert", **changed}
