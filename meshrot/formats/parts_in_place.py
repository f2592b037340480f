"""Moving the parts of a PLY, OFF or OBJ file apart, with every byte but their positions and normals kept."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from meshrot.arrays import Floats, Reals
from meshrot.files.limits import Reading
from meshrot.formats.facets import Reader
from meshrot.formats.listed.reader import ListedReader
from meshrot.formats.mover import Mover
from meshrot.formats.opening import read_model
from meshrot.formats.output import Output


def moved_in_place(source: Reader, points: Sequence[Floats], moves: Sequence[Floats]) -> Reader | None:
    """The file with each part, given by its points, moved by its matrix. None if it cannot be kept so.

    That is when parts have a point in common, or when normals are listed apart from the vertices.
    """
    if not isinstance(source, ListedReader):
        return None
    if any(piece.normals and (source.format == "obj" or not piece.positions) for piece in source.pieces()):
        return None
    parts = _PartsMover(points, moves)
    if not parts.are_distinct:
        return None

    class PartsOutput(Output):
        mover = parts

    file = io.BytesIO()
    source.move(PartsOutput(file, source.name, source.format, min(moves, key=np.trace)))
    result = read_model(file, source.name, Reading(max_line=1 << 62), ExitStack(), source.format)
    result.warnings, result.found = source.warnings, source.found
    result.folder, result.close = source.folder, source.close
    # All later checks start from the result, so here is the only place to compare it with the file.
    return None if source.altered(result, np.eye(4)) else result


class _PartsMover(Mover):
    """Moves each point with the part that is nearest, and then as many normals like those points."""

    def __init__(self, points: Sequence[Floats], moves: Sequence[Floats]) -> None:
        super().__init__(np.eye(4))
        self._tree, self._moves = KDTree(np.concatenate(points)), np.array(moves)
        self._owners = np.repeat(np.arange(len(points)), [len(some) for some in points])
        self._last = self._moves[:0]
        kinds = np.unique(self._moves, axis=0, return_inverse=True)[1].ravel()[self._owners]
        self.are_distinct = np.array_equal(kinds[self._tree.query(self._tree.data)[1]], kinds)

    def points(self, points: Reals, dtype: Any = np.float64) -> Reals:
        self._last = self._moves[self._owners[self._tree.query(np.nan_to_num(points))[1]]]
        moved: Reals = (self.normals(points) + self._last[:, :3, 3]).astype(dtype)
        return moved

    def normals(self, normals: Reals) -> Floats:
        turned: Floats = (self._last[:, :3, :3] * normals[:, None]).sum(axis=2)
        return turned
