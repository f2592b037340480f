"""Triangulating polygons by a fan or by ear clipping, whether they are convex, concave or not quite flat.

Each is judged as seen along its own normal, in a frame made from its own corners, so that it is cut alike
however the model is turned or mirrored.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, Ints, Reals, members_of

_SLIVER = 1e-4  # of the mean triangle's area: a fan with a smaller one runs along an edge
_CORNERS = 1 << 17  # how many are worked on at once


class Triangulation(NamedTuple):
    """Triangles, in the order of their polygons."""

    places: Ints  # (t, 3) indices into the polygons' corners, laid end to end
    owners: Ints  # (t,) polygons


def triangulate_polygons(vertices: Reals, counts: Ints, corners: Ints) -> Triangulation:
    """Triangulate polygons with these numbers of corners. Those with fewer than 3 give no triangle."""
    firsts = np.cumsum(counts) - counts
    parts = [Triangulation(np.empty((0, 3), np.intp), np.empty(0, np.intp))]
    for same_size in members_of(counts):
        count = int(counts[same_size[0]]) if len(same_size) else 0
        if count < 3:
            continue
        step = _CORNERS // count + 1
        for start in range(0, len(same_size), step):
            owners = same_size[start : start + step]
            polygons = corners[firsts[owners, None] + np.arange(count)]
            for places, rows in _triangulate_same_size(vertices, polygons):
                parts.append(Triangulation(places + firsts[owners[rows], None], owners[rows]))
    places, owners = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(owners, kind="stable")
    return Triangulation(places[order], owners[order])


def _triangulate_same_size(vertices: Reals, polygons: Ints) -> list[Triangulation]:
    count = polygons.shape[1]
    fan = np.stack([np.zeros(count - 2, np.intp), np.arange(1, count - 1), np.arange(2, count)], axis=1)

    def fans(rows: Ints, pattern: Ints) -> Triangulation:
        return Triangulation(np.tile(pattern, (len(rows), 1)), np.repeat(rows, count - 2))

    if count == 3:
        return [fans(np.arange(len(polygons)), fan)]
    points = vertices[polygons].astype(np.float64, copy=False)
    smallest, normals = _smallest_in_fan(points)
    bad_fans = np.flatnonzero(smallest < _SLIVER)
    if count == 4:  # the only other cut is along the other diagonal
        bad_fans = bad_fans[
            _smallest_in_fan(np.roll(points[bad_fans], -1, axis=1))[0] > smallest[bad_fans] + _SLIVER
        ]
        others = [fans(bad_fans, (fan + 1) % 4)]
    else:
        others = [_clip_ears(points[row], normals[row], polygons[row], row) for row in bad_fans.tolist()]
    return [fans(np.delete(np.arange(len(polygons)), bad_fans), fan), *others]


def _smallest_in_fan(points: Floats) -> tuple[Floats, Floats]:
    """Of the fan from each first corner: its least signed area as a share of the mean, and the normal."""
    spokes = points[:, 1:] - points[:, :1]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = areas.sum(axis=1)
    mean = np.einsum("ni,ni->n", normals, normals) / areas.shape[1]
    least = np.einsum("nki,ni->nk", areas, normals).min(axis=1)
    with np.errstate(over="ignore"):
        return np.divide(least, mean, out=np.ones(len(points)), where=mean > 0), normals


def _clip_ears(points: Floats, normal: Floats, indices: Ints, row: int) -> Triangulation:
    from mapbox_earcut import triangulate_float64

    order = np.arange(len(points))
    if indices[1] > indices[-1]:  # the same way round before and after a mirror has reversed it
        order = -order % len(order)
        normal = -normal
    spokes = points[order] - points[0]
    across = spokes.sum(axis=0) + 0.37 * spokes[1]  # some direction that turns with the polygon
    a, b, c = (normal / np.abs(normal).max()).tolist()
    x, y, z = across.tolist()
    up = (b * z - c * y, c * x - a * z, a * y - b * x)
    if not any(up):
        up = (b, -a, 0.0) if a or b else (1.0, 0.0, 0.0)
    right = (up[1] * c - up[2] * b, up[2] * a - up[0] * c, up[0] * b - up[1] * a)
    frame = np.array([right, up])
    flat = spokes @ (frame / np.linalg.norm(frame, axis=1, keepdims=True)).T
    # Triangles whose corners come in the polygon's own order have its winding.
    ears = triangulate_float64(flat, np.array([len(flat)], np.uint32))
    triangles: Ints = np.sort(ears.astype(np.intp).reshape(-1, 3), axis=1)
    if len(triangles) < len(flat) - 2:
        triangles = _split_t_junctions(flat, triangles.tolist())
    triangles = np.sort(order[triangles], axis=1)
    if len(set(indices.tolist())) < len(indices):  # a vertex that comes twice can make a facet of nothing
        named = indices[triangles]
        triangles = triangles[(named != np.roll(named, 1, axis=1)).all(axis=1)]
    return Triangulation(triangles, np.full(len(triangles), row))


def _split_t_junctions(flat: Floats, triangles: list[list[int]]) -> Ints:
    """Split triangles at the corners that lie on their edges, which ear clipping passes over.

    A neighbouring face uses such a corner, so leaving it out would open the surface.
    """
    edges = {(t[side - 1], t[side]) for t in triangles for side in range(3)}
    edges |= {((corner + 1) % len(flat), corner) for corner in range(len(flat))}
    gaps = {(start, end) for start, end in edges if (end, start) not in edges}
    loose = np.unique(np.array(list(gaps), np.intp))
    done = []
    while triangles:
        triangle = triangles.pop()
        for side in range(3):
            start, end, apex = triangle[side - 2], triangle[side - 1], triangle[side]
            if (start, end) in gaps:
                gaps.remove((start, end))
                chain = [start, *_between(flat, loose, start, end), end]
                triangles += [[first, second, apex] for first, second in itertools.pairwise(chain)]
                break
        else:
            done.append(triangle)
    return np.array(done, np.intp).reshape(-1, 3)


def _between(flat: Floats, corners: Ints, start: int, end: int) -> list[int]:
    """Those of `corners` that lie on an edge and come between its ends in the polygon, in order."""
    corners = corners[(corners - start) % len(flat) < (end - start) % len(flat)]
    edge = flat[end] - flat[start]
    offsets = flat[corners] - flat[start]
    along = offsets @ edge
    aside = offsets @ (edge[1], -edge[0])
    length = edge @ edge
    inside = (along > 0) & (along < length) & (np.abs(aside) <= 1e-9 * length)
    found: list[int] = corners[inside][np.unique(along[inside], return_index=True)[1]].tolist()
    return found
