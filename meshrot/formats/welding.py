"""Which corners are the same vertex, and whether the facets close up."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints, Reals

_MIX = np.uint64(0x9E3779B97F4A7C15)


def group_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """For (n, k) rows of 8-byte numbers: where each distinct row first occurs, and each row's group.

    Groups are numbered in order of first occurrence. Sorting one hash a row is several times faster than
    `np.unique(axis=0)`, which takes over if two different rows ever share a hash.
    """
    if not len(rows):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    bits = (rows + 0).view(np.uint64)  # adding zero makes -0.0 and 0.0 one value
    keys = np.zeros(len(rows), np.uint64)
    for column in bits.T:
        keys ^= column
        keys ^= keys >> np.uint64(29)
        keys *= _MIX
        keys ^= keys >> np.uint64(32)
    order = keys.argsort()
    keys = keys[order]
    starts = np.concatenate([[True], keys[1:] != keys[:-1]])
    first = np.minimum.reduceat(order, np.flatnonzero(starts))
    groups = np.empty(len(rows), np.intp)
    groups[order] = np.cumsum(starts) - 1
    if not all(np.array_equal(column[first][groups], column) for column in bits.T):
        _, first, groups = np.unique(bits, axis=0, return_index=True, return_inverse=True)
    by_position = first.argsort()
    rank = np.empty_like(by_position)
    rank[by_position] = np.arange(len(first))
    return first[by_position], rank[groups.ravel()]


def weld(triangles: Reals) -> tuple[Floats, Ints]:
    """The distinct vertices (v, 3) of (n, 3, 3) corners, and each facet's indices into them (n, 3)."""
    corners = np.ascontiguousarray(triangles, np.float64).reshape(-1, 3)
    first, groups = group_rows(corners)
    return corners[first], groups.reshape(-1, 3)


def proper_faces(faces: Ints) -> Ints:
    """The faces that have three different vertices."""
    kept: Ints = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return kept


def is_closed(faces: Ints) -> bool:
    """Whether every edge is run as often in one direction as in the other."""
    faces = proper_faces(faces).astype(np.intp, copy=False)
    start, end, count = faces.ravel(), np.roll(faces, -1, axis=1).ravel(), faces.max(initial=0) + 1
    return len(faces) > 0 and np.array_equal(np.sort(start * count + end), np.sort(end * count + start))
