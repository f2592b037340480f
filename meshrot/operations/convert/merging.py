"""`convert --merge`: one file of many."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.files.limits import STRICT, Reading
from meshrot.formats.body import GREY, Body, Feature, features_of
from meshrot.formats.converting import all_placed, as_one_object, losses, merged
from meshrot.formats.facets import Facets
from meshrot.formats.in_memory import BodiesReader
from meshrot.formats.opening import open_model
from meshrot.formats.reader import Reader
from meshrot.formats.stl.colours import STL_HEADER
from meshrot.formats.table import output_format, split_suffix
from meshrot.mesh.motion import Motion
from meshrot.operations.convert.action import Convert, Converted
from meshrot.operations.layers import StoredLayer
from meshrot.operations.options import Values
from meshrot.operations.rotate import warn_of_crossing
from meshrot.operations.task import Settings, Task


class Merge(Convert):
    """Write several files as one, each where it was."""

    is_quick = False

    def __init__(self, given: Values, layers: Sequence[StoredLayer]) -> None:
        """The task's source is the first of the `layers`."""
        super().__init__(given)
        self._layers = layers

    def plan(self, reader: Reader, task: Task, settings: Settings) -> tuple[Converted, Reader, Floats]:
        format = output_format(task.target or "", reader.format, settings.writing.format)
        whole = _Merged(task.target or "", self._layers, reader, settings.reading, format, self.motion)
        whole.warnings, whole.close = reader.warnings, reader.close
        result, model, matrix = super().plan(whole, task, settings)
        result.inputs = tuple(layer.path for layer in self._layers)
        return result, model, matrix

    def row(self, is_done: bool) -> Values:
        return {}  # a row has one input


def merged_meshes(meshes: Sequence[str], target: str, format: str) -> Reader:
    """Meshes in memory as one model."""
    with open_model(meshes[0]) as first:
        return _Merged(
            target, [StoredLayer(mesh, np.eye(4)) for mesh in meshes], first, STRICT, format, Motion()
        )


class _Merged(BodiesReader):
    """The bodies of several files. A lone file keeps its own; of several, each becomes one."""

    def __init__(
        self,
        name: str,
        layers: Sequence[StoredLayer],
        first: Reader,
        reading: Reading,
        format: str,
        motion: Motion,
    ) -> None:
        super().__init__([], "the merged model" if name == "-" else name)
        self._is_wide, self._lost, self._format = False, set[str](), format
        for number, layer in enumerate(layers):
            with open_model(layer.path, reading) if number else nullcontext(first) as reader:
                self._add(reader, layer.matrix, bool(layers[1:]))
                warn_of_crossing(reader, format, motion.changed(first=layer.matrix))
            first.warnings += reader.warnings if number else []

    def _add(self, reader: Reader, matrix: Floats, as_one: bool) -> None:
        if next(reader.splats(), None):
            raise reader.error("holds Gaussian splats, which --merge cannot carry")
        bodies = [body.moved(matrix) for body in reader.bodies()]
        self._lost.update(what for what in losses(reader, bodies, set(Feature)) if what != STL_HEADER)
        if as_one and bodies:
            stem = split_suffix(os.path.basename(reader.name))[0]
            bodies = [replace(_one_body(all_placed(reader, bodies, np.eye(4))), name=stem)]
        self._bodies += bodies
        self._is_wide |= reader.is_wide()
        self.found |= {reader.name, *reader.found}

    def is_wide(self) -> bool:
        return self._is_wide

    def blocks(self) -> Iterator[Facets]:
        """A binary STL has no solids, which is no loss to someone who asked for one mesh."""
        return (b._replace(opens=None) if self._format == "binary" else b for b in super().blocks())

    def extras(self) -> list[str]:
        return sorted({*super().extras(), *self._lost})


def _one_body(bodies: list[Body]) -> Body:
    """Keeps a slicer's parts if there are only faces, and else the points and lines."""
    has_loose = {Feature.LINES, Feature.POINTS} & features_of(bodies)
    return merged(bodies, GREY) if has_loose else as_one_object(bodies)
