"""Exact geometry: how a part may be nudged from a proposed place so that it just keeps the gap.

Points of the plane are complex numbers here. The moves after which two edges cross form a parallelogram.
The moves after which a corner rests on an edge form a segment, and where two such segments meet outside
every parallelogram, the part is wedged.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from meshrot.arrays import Bools, Floats, Ints
from meshrot.mesh.outlines import Outline

Points: TypeAlias = NDArray[np.complex128]

TINY = 1e-9
TOUCH_MM = 1e-6  # added to the gap, so that arithmetic cannot take from it


def keep_out_zone(outline: Outline, gap: float) -> Outline:
    """All that is within `gap` of `outline`. Corners are cut outside their arcs, so it is never too small."""
    return shapely.buffer(outline, gap + TOUCH_MM, join_style="mitre", mitre_limit=1.0)


def corners_of(outline: shapely.Geometry) -> Points:
    """(3, e): the corner before each edge, its start and its end, with the inside on the left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outline)))
    coordinates, ring = shapely.get_coordinates(rings, return_index=True)
    points = coordinates[:, 0] + 1j * coordinates[:, 1]
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    last = np.searchsorted(ring, ring[starts], side="right") - 2
    before = np.where(np.searchsorted(ring, ring[starts]) == starts, last, starts - 1)
    return np.asarray(points[np.stack([before, starts, starts + 1])])


def resting_places(part: Points, zones: Points, low: Floats, high: Floats) -> Floats:
    """The corners (k, 2) of the region of moves, from `low` to `high`, after which no edge of `part` crosses
    an edge of `zones`. Both come from `corners_of`."""
    if (low > high).any():
        return np.empty((0, 2))
    fixed, moving = _near_pairs(part, zones, low, high)
    a, b = zones[:, fixed], part[:, moving]
    origins, along_a, along_b = a[1] - b[1], a[2] - a[1], b[1] - b[2]
    on_a, on_b = _rests_on(b, along_a), _rests_on(a, -along_b)
    box = np.array([low[0], high[0], high[0], low[0]]) + 1j * np.array([low[1], low[1], high[1], high[1]])
    places = _meetings(
        np.concatenate([box, origins[on_a], origins[on_b]]),
        np.concatenate([np.roll(box, -1) - box, along_a[on_a], along_b[on_b]]),
    )
    places = np.concatenate([box, places])
    pairs = np.stack([places.real, places.imag], axis=-1)
    inside = np.flatnonzero(((pairs >= low - TINY) & (pairs <= high + TINY)).all(axis=1))
    return np.clip(pairs[inside[_uncrossed(places[inside], origins, along_a, along_b)]], low, high)


def _cross(first: Points, second: Points) -> Floats:
    return np.asarray(first.real * second.imag - first.imag * second.real)


def _spans(corners: Points) -> Floats:
    """(4, e): the left, front, right and back of each edge."""
    x, y = corners[1:].real, corners[1:].imag
    return np.stack([x.min(axis=0), y.min(axis=0), x.max(axis=0), y.max(axis=0)])


def _near_pairs(part: Points, zones: Points, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The edges of `zones` and of `part` that some move could bring together."""
    swept = _spans(part) + np.concatenate([low - TINY, high + TINY])[:, None]
    spans = _spans(zones)
    whole = np.concatenate([swept[:2].min(axis=1), swept[2:].max(axis=1)])[:, None]
    near = np.flatnonzero(((spans[2:] >= whole[:2]) & (spans[:2] <= whole[2:])).all(axis=0))
    left, front, right, back = spans[:, near, None]
    fixed, moving = np.nonzero(
        (right >= swept[0]) & (back >= swept[1]) & (left <= swept[2]) & (front <= swept[3])
    )
    return near[fixed], moving


def _rests_on(corners: Points, edges: Points) -> Bools:
    """Whether each corner can touch its edge from outside: both its own edges then lead away."""
    return (_cross(edges, corners[0] - corners[1]) <= TINY) & (_cross(edges, corners[2] - corners[1]) <= TINY)


def _meetings(starts: Points, runs: Points) -> Points:
    """Where any two of the segments meet."""
    slants = _cross(runs[:, None], runs)
    first, second = np.nonzero(slants > TINY)
    between, slants = starts[second] - starts[first], slants[first, second]
    s, t = _cross(between, runs[second]) / slants, _cross(between, runs[first]) / slants
    meet = (np.abs(s - 0.5) <= 0.5 + TINY) & (np.abs(t - 0.5) <= 0.5 + TINY)
    return np.asarray((starts[first] + s * runs[first])[meet])


def _uncrossed(places: Points, origins: Points, along: Points, across: Points) -> Ints:
    """The indices of the places that lie inside none of the parallelograms, or merely on an edge."""
    areas = _cross(along, across)
    proper = np.flatnonzero(np.abs(areas) > 1e-7)
    proper = proper[np.argsort(-np.abs(areas[proper]), kind="stable")]  # the large ones rule out the most
    left = np.arange(len(places))
    start = 0
    while len(left) and start < len(proper):
        some = proper[start : start + max(4, 3000 // len(left))]
        offsets = places[left, None] - origins[some]
        s, t = _cross(offsets, across[some]) / areas[some], _cross(along[some], offsets) / areas[some]
        left = left[(np.maximum(np.abs(s - 0.5), np.abs(t - 0.5)) >= 0.5 - 1e-8).all(axis=1)]
        start += len(some)
    return left
