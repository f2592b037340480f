"""The one piece of arithmetic that moves points and facets."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.formats.facets import unit_normals


class Mover:
    """Applies one checked 4x4 transform, in float64 with one rounding at the end.

    It uses `einsum` rather than a BLAS product, whose last bit may depend on a row's place in the array:
    copies of a vertex must stay equal, or the mesh would crack.
    """

    def __init__(self, matrix: Floats) -> None:
        self._linear = matrix[:3, :3].copy()
        self.offset = matrix[:3, 3].copy()
        self._shifts = [(axis, shift) for axis, shift in enumerate(self.offset.tolist()) if shift]
        # With one term a row, adding no zeros keeps quarter turns exact down to the sign of zero.
        self._swaps = np.nonzero(self._linear) if np.count_nonzero(self._linear) == 3 else None
        size = np.abs(self._linear).max()
        self.mirrors = bool(np.linalg.slogdet(self._linear)[0] < 0)
        rigid = size < 2 and np.abs(self._linear @ self._linear.T - np.eye(3)).max() < 1e-12
        # Normals turn with a rigid motion, and need the inverse transpose under anything else.
        self._normal_matrix = None if rigid else np.linalg.inv(self._linear / size)
        # Whether coordinates are only swapped and negated, so that they keep their digits.
        self.is_exact = bool(
            self._swaps and not self._shifts and (np.abs(self._linear[self._swaps]) == 1).all()
        )

    def turned(self, points: Reals, scratch: Floats | None = None) -> Floats:
        """(..., 3) points after the linear part alone, laid out (3, n). `scratch` holds twice their size."""
        room = np.empty(2 * points.size) if scratch is None else scratch[: 2 * points.size]
        planes, product = room.reshape(2, 3, points.size // 3)
        planes[...] = points.reshape(-1, 3).T
        if self._swaps:
            for axis, source in zip(*self._swaps, strict=True):
                np.multiply(planes[source], self._linear[axis, source], out=product[axis])
        else:
            np.einsum("ij,jn->in", self._linear, planes, out=product)
        return product

    def points(self, points: Reals, dtype: Any = np.float64) -> Reals:
        """Move (..., 3) points. What overflows `dtype` becomes infinite."""
        moved = np.empty(points.shape, dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            planes = self.turned(points)
            for axis, shift in self._shifts:
                planes[axis] += shift
            _interleave(planes, moved)
        return moved

    def normals(self, normals: Reals) -> Floats:
        """Turn (n, 3) normals. Each keeps its length."""
        with np.errstate(over="ignore", invalid="ignore"):
            if self._normal_matrix is None:
                return self.turned(normals).T
            return _stretched_normals(normals.astype(np.float64), self._normal_matrix)

    def triangles(self, triangles: Reals) -> Floats:
        """Move (n, 3, 3) corners. A mirror reverses their winding, so that outside stays outside."""
        moved = self.points(triangles[:, (0, 2, 1)] if self.mirrors else triangles)
        return moved.astype(np.float64, copy=False)

    def facets(self, values: Reals, dtype: Any, recompute_normals: bool = False) -> Reals | None:
        """Move a block's (n, 4, 3) values and round them to `dtype`. None if a corner overflows float32."""
        moved = np.empty(values.shape, dtype)
        return moved if self.facets_into(values, moved, recompute_normals) else None

    def facets_into(
        self, values: Reals, moved: Reals, recompute_normals: bool, scratch: Floats | None = None
    ) -> bool:
        """`facets` into a contiguous array, which may be `values` itself. False if a corner overflows."""
        with np.errstate(over="ignore", invalid="ignore"):
            planes = self.turned(values[:, (0, 1, 3, 2)] if self.mirrors else values, scratch)
            for axis, shift in self._shifts:
                normals = planes[axis, ::4].copy()
                planes[axis] += shift
                planes[axis, ::4] = normals
            if self._normal_matrix is not None:
                planes[:, ::4] = _stretched_normals(values[:, 0].astype(np.float64), self._normal_matrix).T
            _interleave(planes, moved)
            finite = np.isfinite(moved.astype(np.float32, copy=False))
        if recompute_normals or not finite.all():
            if np.count_nonzero(finite) - np.count_nonzero(finite[:, 0]) < 9 * len(finite):
                return False
            has_none = recompute_normals or not finite[:, 0, 0].any()
            stale = slice(None) if has_none else ~finite[:, 0].all(axis=1)
            moved[stale, 0] = unit_normals(moved[stale, 1:])
        return True


def shared_mover(matrix: Floats) -> Mover:
    """A `Mover`, set up only once for a batch of files with the same matrix."""
    return _mover_for(matrix.tobytes())


@functools.lru_cache(maxsize=1)
def _mover_for(entries: bytes) -> Mover:
    return Mover(np.frombuffer(entries).reshape(4, 4))


def _interleave(planes: Floats, points: Reals) -> None:
    """Store (3, n) as (..., 3). NumPy would copy the transpose three numbers at a time, far more slowly."""
    flat = points.reshape(-1, 3)
    for axis in range(3):
        flat[:, axis] = planes[axis]


def _stretched_normals(normals: Floats, inverse: Floats) -> Floats:
    """Normals after a scale or shear, each at the length that it was stored with."""
    turned = (normals[:, :, None] * inverse).sum(axis=1)
    before, after = np.linalg.norm(normals, axis=1), np.linalg.norm(turned, axis=1)
    stretched: Floats = turned * (before / np.where(after > 0, after, 1))[:, None]
    return stretched
