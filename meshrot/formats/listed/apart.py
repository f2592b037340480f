"""Moving the parts of a PLY, OFF or OBJ file apart, with every byte but their positions and normals kept."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from meshrot.arrays import Floats, Reals
from meshrot.files.limits import UNLIMITED
from meshrot.formats.indexed import mirrors
from meshrot.formats.listed.reader import ListedReader
from meshrot.formats.mover import Mover
from meshrot.formats.reader import Output, Reader


def moved_in_place(source: Reader, points: Sequence[Floats], moves: Sequence[Floats]) -> Reader | None:
    """The file with each part, given by its points, moved by its matrix. None if it cannot be kept so.

    That is when parts have a point in common, or when normals are listed apart from the vertices.
    """
    if not isinstance(source, ListedReader):
        return None
    if any(piece.normals and (source.format == "obj" or not piece.positions) for piece in source.pieces()):
        return None
    tree = KDTree(np.concatenate(points))
    matrices = np.array(moves)
    owners = np.repeat(np.arange(len(points)), [len(some) for some in points])
    kinds = np.unique(matrices, axis=0, return_inverse=True)[1].ravel()[owners]
    if not np.array_equal(kinds[tree.query(tree.data)[1]], kinds):
        return None

    def mover_at(vertices: Reals) -> Mover:
        return _RowMover(matrices[owners[tree.query(np.nan_to_num(vertices))[1]]], mirrors(moves[0]))

    file = io.BytesIO()
    source.move(Output(file, source.name, source.format, min(moves, key=np.trace), mover_at=mover_at))
    result = type(source)(file, source.name, UNLIMITED)
    result.context = source.context
    result.size = source.size
    result.folder = source.folder
    # All later checks start from the result, so here is the only place to compare it with the file.
    return None if source.altered(result, moves[0]) else result


class _RowMover(Mover):
    """Moves each of n points or normals by its own matrix, of (n, 4, 4). Either all mirror or none does."""

    def __init__(self, matrices: Floats, mirrors: bool) -> None:
        super().__init__(np.eye(4))
        self._matrices, self.mirrors = matrices, mirrors

    def points(self, points: Reals, dtype: Any = np.float64) -> Reals:
        return np.asarray(_matvec(self._matrices[:, :3, :3], points) + self._matrices[:, :3, 3], dtype)

    def normals(self, normals: Reals) -> Floats:
        linear = self._matrices[:, :3, :3]
        if np.allclose(linear @ linear.mT, np.eye(3), rtol=0, atol=1e-12):
            return _matvec(linear, normals)
        turned = _matvec(np.linalg.inv(linear).mT, normals)
        before, after = (np.linalg.norm(each, axis=1, keepdims=True) for each in (normals, turned))
        return np.asarray(turned * before / np.where(after > 0, after, 1))


def _matvec(matrices: Reals, vectors: Reals) -> Floats:
    return np.asarray((matrices * vectors[:, None]).sum(axis=2))
