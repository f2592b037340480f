"""Drop vertical rays from points onto a mesh."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats, Ints, expand_ranges

FACETS_AT_ONCE = 100_000  # bounds the memory taken by ray-facet pairs


def crossings(placed: Floats, corners: Ints, points: Floats) -> tuple[Ints, Floats, Bools]:
    """Where the vertical lines through `points` (3, p) pass through a mesh.

    `placed` is (3, v) coordinates and `corners` (3, n) indices into them. For each crossing, returns the
    point's index, the height, and whether the facet there faces up.
    """
    # The points go into a grid, column by column. A facet's bounding box then covers one run of the
    # sorted points in each column, and the many facets whose box holds no point are dropped early.
    side = int(np.clip(3 * np.sqrt(points.shape[1]), 4, 256))
    low = points[:2].min(axis=1, keepdims=True)
    scale = (side - 0.5) / np.maximum(np.ptp(points[:2], axis=1, keepdims=True), 1e-30)
    column, row = ((points[:2] - low) * scale).astype(np.int64)
    order = np.argsort(column * side + row)
    counts = np.bincount(column * side + row, minlength=side * side)
    first_in_cell = np.concatenate([[0], np.cumsum(counts)])
    table = np.zeros((side + 1, side + 1), np.int64)
    table[1:, 1:] = counts.reshape(side, side).cumsum(axis=0).cumsum(axis=1)
    cells = np.floor(np.clip((placed[:2] - low) * scale, -1, side)).astype(np.int16)

    found = []
    for start in range(0, max(corners.shape[1], 1), FACETS_AT_ONCE):
        some = corners[:, start : start + FACETS_AT_ONCE]
        x, y = cells[0][some], cells[1][some]
        x0, x1 = np.maximum(x.min(axis=0), 0), np.minimum(x.max(axis=0) + 1, side)
        y0, y1 = np.maximum(y.min(axis=0), 0), np.minimum(y.max(axis=0) + 1, side)
        near = np.flatnonzero(table[x1, y1] - table[x0, y1] - table[x1, y0] + table[x0, y0])
        strip, at = expand_ranges(x0[near].astype(np.int64), x1[near].astype(np.int64))
        facet = near[strip]
        run, member = expand_ranges(
            first_in_cell[at * side + y0[facet]], first_in_cell[at * side + y1[facet]]
        )
        found.append(_pierce(placed, some.take(facet[run], axis=1), points, order[member]))
    rays, heights, upward = zip(*found, strict=True)
    return np.concatenate(rays), np.concatenate(heights), np.concatenate(upward)


def _pierce(placed: Floats, corners: Ints, points: Floats, rays: Ints) -> tuple[Ints, Floats, Bools]:
    """Keep the pairs of facet `corners[:, i]` and point `rays[i]` that overlap as seen from above."""
    ax, bx, cx = placed[0][corners] - points[0][rays]
    ay, by, cy = placed[1][corners] - points[1][rays]
    u, v, w = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    hit = np.flatnonzero(((u > 0) & (v > 0) & (w > 0)) | ((u < 0) & (v < 0) & (w < 0)))
    u, v, w = u[hit], v[hit], w[hit]
    az, bz, cz = placed[2][corners[:, hit]]
    return rays[hit], (u * az + v * bz + w * cz) / (u + v + w), u > 0


def drop(placed: Floats, corners: Ints, points: Floats, touch: float) -> tuple[Floats, Bools]:
    """How far each of `points` (3, p) falls, and whether it lands on the model rather than on z = 0.

    A point that is inside a shell, or within `touch` of an upward facet, does not fall at all.
    """
    rays, heights, upward = crossings(placed, corners, points)
    gaps = points[2][rays] - heights
    floors = upward & (gaps > -touch)
    falls = points[2].copy()
    np.minimum.at(falls, rays[floors], gaps[floors])
    on_model = falls < points[2]
    # Overlapping shells bury facets. From such a point, the way down leaves more shells than it enters.
    exits = np.bincount(rays[~upward & (gaps > touch)], minlength=len(falls))
    buried = exits > np.bincount(rays[floors], minlength=len(falls))
    falls[buried | (falls < touch)] = 0
    return falls, on_model | buried


def first_above(placed: Floats, corners: Ints, points: Floats, gap: float) -> Floats:
    """The height of the first facet more than `gap` above each of `points` (3, p); infinite if none is."""
    rays, heights, _ = crossings(placed, corners, points)
    above = heights > points[2][rays] + gap
    nearest = np.full(points.shape[1], np.inf)
    np.minimum.at(nearest, rays[above], heights[above])
    return nearest
