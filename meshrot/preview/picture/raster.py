"""A depth-buffer rasteriser in NumPy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshrot.arrays import Floats, Ints, expand_ranges

_ROWS_AT_ONCE, _PIXELS_AT_ONCE = 1 << 15, 1 << 17  # small enough for the cache, and they bound the memory
_DEPTH_STEPS = 1 << 30


def rasterise(corners: Floats, width: int, height: int) -> tuple[Ints, Floats]:
    """The nearest facet (-1 for none) and its depth at each pixel, both (height, width).

    `corners` is (3, 3, n): x and y in pixels and a depth that grows towards the eye, for each corner.
    """
    near, far = float(corners[2].max(initial=1)), float(corners[2].min(initial=0))
    step = (near - far) / _DEPTH_STEPS
    # Depth in the high bits and the facet in the low ones, so that one maximum settles both.
    buffer = np.full(width * height, -1, np.int64)
    top, bottom = _pixel_range(corners[1].min(axis=0), corners[1].max(axis=0), height)
    left, right = _pixel_range(corners[0].min(axis=0), corners[0].max(axis=0), width)
    drawn = np.flatnonzero((bottom > top) & (right > left))
    for group in _groups((bottom - top)[drawn], _ROWS_AT_ONCE):
        facets = drawn[group]
        owner, row, start, count, depth, slope = _spans(
            corners[:, :, facets], top[facets], bottom[facets], width
        )
        depth, slope = (depth - far) / step, slope / step
        for part in _groups(count, _PIXELS_AT_ONCE):
            span, along = expand_ranges(np.zeros_like(count[part]), count[part])
            levels = np.clip(depth[part][span] + slope[part][span] * along, 0, _DEPTH_STEPS).astype(np.int64)
            pixels = (row[part] * width + start[part])[span] + along
            np.maximum.at(buffer, pixels, levels << 32 | facets[owner[part]][span])
    nearest = np.where(buffer < 0, -1, buffer & 0xFFFFFFFF).astype(np.intp)
    return nearest.reshape(height, width), (far + (buffer >> 32) * step).reshape(height, width)


def _pixel_range(low: Floats, high: Floats, size: int) -> tuple[Ints, Ints]:
    """The pixels whose centres lie in [low, high)."""
    first, last = (np.ceil(np.clip(edge - 0.5, 0, size)).astype(np.intp) for edge in (low, high))
    return first, last


def _groups(counts: Ints, budget: int) -> Iterator[slice]:
    """Consecutive runs whose counts add up to about `budget`."""
    totals = np.cumsum(counts)
    start = 0
    while start < len(counts):
        end = max(start + 1, int(totals.searchsorted(totals[start] - counts[start] + budget, "right")))
        yield slice(start, end)
        start = end


def _spans(
    corners: Floats, top: Ints, bottom: Ints, width: int
) -> tuple[Ints, Ints, Ints, Ints, Floats, Floats]:
    """Each facet's row of pixels: its facet, row, first column, length, first depth and depth per pixel."""
    x, y, z = np.take_along_axis(corners, corners[1].argsort(axis=0)[None], axis=1)
    owner, row = expand_ranges(top, bottom)
    centre = row + 0.5

    def crossing(upper: Ints | int, lower: Ints | int) -> tuple[Floats, Floats]:
        # Both facets of an edge follow it downwards with the same arithmetic, so no pixel falls between them.
        share = (centre - y[upper, owner]) / (y[lower, owner] - y[upper, owner])
        across, deep = (v[upper, owner] + share * (v[lower, owner] - v[upper, owner]) for v in (x, z))
        return across, deep

    past_middle = (centre >= y[1, owner]).astype(np.intp)
    (x0, z0), (x1, z1) = crossing(0, 2), crossing(past_middle, past_middle + 1)
    start, end = _pixel_range(np.minimum(x0, x1), np.maximum(x0, x1), width)
    slope = (z1 - z0) / np.where(x1 != x0, x1 - x0, 1)
    return owner, row, start, end - start, z0 + slope * (start + 0.5 - x0), slope
