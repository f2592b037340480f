"""Whether two surfaces touch, and whether one lies inside the other."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from meshrot.arrays import Bools, Floats, Ints, expand_ranges

_PAIRS_AT_ONCE = 1 << 15
_EXACT_AT_ONCE = 1 << 10


class Surface:
    """At least one facet, (n, 3, 3), with the boxes that rule out most questions cheaply."""

    def __init__(self, triangles: Floats) -> None:
        self.triangles = triangles
        self.box: Floats = np.array([triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))])

    @cached_property
    def facet_boxes(self) -> Floats:
        """The low and the high corner of each facet, (2, 3, n)."""
        a, b, c = self.triangles.transpose(1, 2, 0)
        return np.array([np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)])


def near_boxes(boxes: Floats, reach: float) -> Ints:
    """The (k, 2) pairs of (n, 2, 3) boxes that come within `reach` of each other, each pair once."""
    axis = np.ptp(boxes[:, 0], axis=0).argmax()
    order = boxes[:, 0, axis].argsort(kind="stable")
    lows, highs = boxes[order, 0], boxes[order, 1] + reach
    stops = np.searchsorted(lows[:, axis], highs[:, axis], side="right")
    pairs = []
    for start in range(0, len(boxes), 256):
        firsts = np.arange(start, min(start + 256, len(boxes)))
        first, second = expand_ranges(firsts + 1, stops[firsts])
        first += start
        near = ((lows[first] <= highs[second]) & (lows[second] <= highs[first])).all(axis=1)
        pairs.append(order[np.column_stack([first[near], second[near]])])
    return np.sort(np.concatenate(pairs), axis=1)


def within(first: Surface, second: Surface, reach: float) -> bool:
    """Whether two surfaces cross, or come within about `reach` of each other."""
    for ours, theirs in _near_facets(first, second, reach):
        for start in range(0, len(ours), _EXACT_AT_ONCE):
            some = slice(start, start + _EXACT_AT_ONCE)
            if _any_meet(first.triangles[ours[some]], second.triangles[theirs[some]], reach):
                return True
    return False


def encloses(outer: Surface, inner: Surface) -> bool:
    """Whether `outer`, wound either way, wraps around `inner`. The two must not cross."""
    if (inner.box[0] < outer.box[0]).any() or (inner.box[1] > outer.box[1]).any():
        return False
    rays = (outer.triangles - inner.triangles[0, 0]).transpose(1, 0, 2)
    (a, b, c), (la, lb, lc) = rays, np.linalg.norm(rays, axis=2)
    below = la * lb * lc + (a * b).sum(axis=1) * lc + (b * c).sum(axis=1) * la + (c * a).sum(axis=1) * lb
    windings = np.arctan2((a * np.cross(b, c)).sum(axis=1), below).sum() / (2 * np.pi)
    return bool(abs(windings) > 0.95)


def _near_facets(first: Surface, second: Surface, reach: float) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of facets with boxes within `reach`, found by halving the larger set until few are left."""
    pending = [(np.arange(len(first.triangles)), np.arange(len(second.triangles)))]
    while pending:
        ours, theirs = pending.pop()
        a, b = first.facet_boxes.take(ours, axis=2), second.facet_boxes.take(theirs, axis=2)
        kept, kept_too = _near_any(a, b, reach), _near_any(b, a, reach)
        ours, theirs, a, b = ours[kept], theirs[kept_too], a[..., kept], b[..., kept_too]
        if len(ours) * len(theirs) > _PAIRS_AT_ONCE:
            if len(ours) > len(theirs):
                pending += [(half, theirs) for half in _halves(ours, a)]
            else:
                pending += [(ours, half) for half in _halves(theirs, b)]
        elif len(ours) and len(theirs):
            near = np.ones((len(ours), len(theirs)), bool)
            for axis in range(3):
                near &= a[0, axis, :, None] <= b[1, axis] + reach
                near &= a[1, axis, :, None] >= b[0, axis] - reach
            rows, columns = np.nonzero(near)
            yield ours[rows], theirs[columns]


def _near_any(boxes: Floats, others: Floats, reach: float) -> Bools:
    low, high = others[0].min(axis=1, keepdims=True), others[1].max(axis=1, keepdims=True)
    near: Bools = ((boxes[0] <= high + reach) & (boxes[1] >= low - reach)).all(axis=0)
    return near


def _halves(facets: Ints, boxes: Floats) -> list[Ints]:
    centres = boxes[0] + boxes[1]
    order = centres[np.ptp(centres, axis=1).argmax()].argpartition(len(facets) // 2)
    return [facets[order[: len(facets) // 2]], facets[order[len(facets) // 2 :]]]


def _any_meet(a: Floats, b: Floats, reach: float) -> bool:
    """Whether any of (n, 3, 3) pairs of triangles has no axis along which it is `reach` apart."""
    a, b = a - a[:, :1], b - a[:, :1]
    for axes_of in (_face_axes, _edge_axes):
        axes = axes_of(a[:, (1, 2, 0)] - a, b[:, (1, 2, 0)] - b).transpose(0, 2, 1)
        ours, theirs = a @ axes, b @ axes
        gaps = np.maximum(ours.min(axis=1) - theirs.max(axis=1), theirs.min(axis=1) - ours.max(axis=1))
        close = (gaps <= reach * np.linalg.norm(axes, axis=1)).all(axis=1)
        if not close.any():
            return False
        a, b = a[close], b[close]
    return True


def _face_axes(*edge_sets: Floats) -> Floats:
    """Each triangle's normal, and the directions in its plane across and along its edges."""
    axes = []
    for edges in edge_sets:
        normal = np.cross(edges[:, :1], edges[:, 1:2])
        axes += [normal, np.cross(normal, edges), edges]
    return np.concatenate(axes, axis=1)


def _edge_axes(ours: Floats, theirs: Floats) -> Floats:
    """The directions square to one edge of each triangle."""
    return np.cross(ours[:, :, None], theirs[:, None]).reshape(-1, 9, 3)
