"""The one piece of arithmetic that moves points and facets."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.formats.facets import Reader
from meshrot.mesh.measure import unit_normals


class Mover:
    """Applies one checked 4x4 transform, in float64 with one rounding at the end.

    The products are plain element-wise operations rather than a BLAS call, whose last bit may depend on the
    processor and on a row's place in the array: copies of a vertex must stay equal, or the mesh would crack.
    Zero terms are left out, which makes quarter turns exact down to the sign of zero.
    """

    def __init__(self, matrix: Floats) -> None:
        self.rows: list[list[float]] = matrix[:3].tolist()
        self._terms = [[(axis, x) for axis, x in enumerate(row[:3]) if x] for row in self.rows]
        size = np.abs(matrix[:3, :3]).max()
        self.mirrors = bool(np.linalg.slogdet(matrix[:3, :3])[0] < 0)
        rigid = size < 2 and np.abs(matrix[:3, :3] @ matrix[:3, :3].T - np.eye(3)).max() < 1e-12
        # Normals turn with a rigid motion, and need the inverse transpose under anything else.
        self._normal_matrix = None if rigid else np.linalg.inv(matrix[:3, :3] / size)

    @property
    def is_exact(self) -> bool:
        """Whether coordinates are only swapped and negated, so that they keep their digits."""
        return all(x in (0, 1, -1) for row in self.rows for x in row[:3]) and not any(
            len(terms) > 1 or row[3] for terms, row in zip(self._terms, self.rows, strict=True)
        )

    def coordinate(self, planes: Floats, axis: int) -> Floats:
        """One coordinate after the linear part, from the three coordinates (3, ...) before it."""
        (first, factor), *others = self._terms[axis]
        total: Floats = planes[first] * factor
        for source, factor in others:
            total += planes[source] * factor
        return total

    def points(self, points: Reals, dtype: Any = np.float64) -> Reals:
        """Move (..., 3) points. What overflows `dtype` becomes infinite."""
        flat = points.reshape(-1, 3)
        planes, moved = flat.T.astype(np.float64, order="C"), np.empty(flat.shape, dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            for axis, row in enumerate(self.rows):
                total = self.coordinate(planes, axis)
                moved[:, axis] = total + row[3] if row[3] else total
        return moved.reshape(points.shape)

    def triangles(self, triangles: Reals) -> Floats:
        """Move (n, 3, 3) corners. A mirror reverses their winding, so that outside stays outside."""
        moved = self.points(triangles[:, (0, 2, 1)] if self.mirrors else triangles)
        return moved.astype(np.float64, copy=False)

    def facets(self, values: Reals, dtype: Any, recompute_normals: bool = False) -> Reals | None:
        """Move a block's (n, 4, 3) values and round them to `dtype`. None if a corner overflows float32."""
        if self.mirrors:
            values = values[:, (0, 1, 3, 2)]
        moved = np.empty(values.shape, dtype)
        flat = moved.reshape(-1, 3)
        with np.errstate(over="ignore", invalid="ignore"):
            planes = values.reshape(-1, 3).T.astype(np.float64, order="C")
            for axis, row in enumerate(self.rows):
                total = self.coordinate(planes, axis)
                if row[3]:
                    normals = total[::4].copy()
                    total += row[3]
                    total[::4] = normals
                flat[:, axis] = total
            if self._normal_matrix is not None:
                moved[:, 0] = _stretched_normals(values[:, 0].astype(np.float64), self._normal_matrix)
            finite = np.isfinite(moved.astype(np.float32, copy=False))
        if recompute_normals or not finite.all():
            if not finite[:, 1:].all():
                return None
            stale = slice(None) if recompute_normals else ~finite[:, 0].all(axis=1)
            moved[stale, 0] = unit_normals(moved[stale, 1:])
        return moved


def shared_mover(matrix: Floats) -> Mover:
    """A `Mover`, set up only once for a batch of files with the same matrix."""
    return _mover_for(matrix.tobytes())


@functools.lru_cache(maxsize=1)
def _mover_for(entries: bytes) -> Mover:
    return Mover(np.frombuffer(entries).reshape(4, 4))


def _stretched_normals(normals: Floats, inverse: Floats) -> Floats:
    """Normals after a scale or shear, each at the length that it was stored with."""
    turned = (normals[:, :, None] * inverse).sum(axis=1)
    before, after = np.linalg.norm(normals, axis=1), np.linalg.norm(turned, axis=1)
    stretched: Floats = turned * (before / np.where(after > 0, after, 1))[:, None]
    return stretched


def bounds(reader: Reader, matrix: Floats | None = None) -> Floats:
    """The lowest and highest coordinates, (2, 3), of a model as it lies or after `matrix`."""
    mover = Mover(np.eye(4) if matrix is None else matrix)
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for block in reader.blocks():
        if len(block.values):
            planes = block.values[:, 1:].T.astype(np.float64, order="C")
            for axis in range(3):
                with np.errstate(over="ignore", invalid="ignore"):
                    total = mover.coordinate(planes, axis)
                low[axis], high[axis] = min(low[axis], total.min()), max(high[axis], total.max())
    if low[0] > high[0]:
        raise reader.error("has no facets")
    box: Floats = np.array([low, high]) + np.array(mover.rows)[:, 3]
    return box
