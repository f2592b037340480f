"""The real outline of a posed part: its shadow on the bed, with its holes and hollows.

A union of every projected facet would take seconds a part. Instead the facets are all wound one way, so that
the edges which two of them share cancel. The few that remain cut the plane into faces, and the number of
times that they wind round a face is the number of facets above it.
"""

from __future__ import annotations

import numpy as np
import shapely
from shapely import Polygon

from meshrot.arrays import Floats, Ints
from meshrot.mesh.outlines import Outline, polygons_of

TOLERANCE_MM = 0.04  # how far the corners that are dropped may lie from the outline that replaces them
GRID_MM = 0.004  # corners are rounded to this, so that the two edges of an upright wall become one
MOST_STEPS = 2**17  # of the grid along a side, so that a huge model costs no more than a large one
MOST_EDGES = 6000  # a thread or a rough scan has more, whose crossings grow as their square
THINNEST_MM = 1e-6


def shadow_of(triangles: Floats) -> Outline:
    """The shadow of `triangles` (n, 3, 3) on the XY plane, in place.

    It holds the whole shadow, so a gap between two outlines is a gap between the parts. It lies within
    the shadow's convex hull, so its bounds are exact. In holes and hollows it is about 0.1 mm too large,
    or more for a very intricate part. The mesh may be open, inside out or self-intersecting.
    """
    flat = np.asarray(triangles, np.float64)[:, :, :2]
    if not len(flat):
        return Polygon()
    low = flat.min(axis=(0, 1))
    step = max(GRID_MM, float((flat.max(axis=(0, 1)) - low).max()) / MOST_STEPS)
    while True:
        edges, weights, walls = _silhouette(np.rint((flat - low) / step).astype(np.int64))
        if len(edges) <= MOST_EDGES:
            break
        step *= 2
    tolerance = max(TOLERANCE_MM / step, 1.0)
    shadow = _grown(_covered(edges, weights), tolerance)
    shadow = _with_strays(shadow, np.concatenate([edges, walls]), tolerance)
    shadow = shapely.transform(shadow, lambda points: points * step + low)
    return polygons_of(shapely.intersection(shapely.make_valid(shadow), _hull(flat.reshape(-1, 2))))


def _silhouette(corners: Ints) -> tuple[Floats, Floats, Floats]:
    """For facets (n, 3, 2) on the grid: the edges that do not cancel, how many times each runs in its
    direction, and the edges of the facets that are seen edge on."""
    sides = corners[:, 1:] - corners[:, :1]
    turn = np.sign(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    base = MOST_STEPS + 2
    points, starts = np.unique((corners[:, :, 0] * base + corners[:, :, 1]).ravel(), return_inverse=True)
    ends = np.roll(starts.reshape(-1, 3), -1, axis=1).ravel()
    keys, which = np.unique(
        np.minimum(starts, ends) * len(points) + np.maximum(starts, ends), return_inverse=True
    )
    turns = np.repeat(turn, 3)
    weights = np.bincount(which, turns * np.sign(ends - starts)).astype(np.float64)
    bare = np.bincount(which, np.abs(turns)) == 0
    places = np.stack(np.divmod(points, base), axis=-1).astype(np.float64)
    pairs = np.stack(np.divmod(keys, len(points)), axis=-1)
    return places[pairs[weights != 0]], weights[weights != 0], places[pairs[bare]]


def _covered(edges: Floats, weights: Floats) -> shapely.Geometry:
    """The region round which the `edges` wind."""
    if not len(edges):
        return Polygon()
    lines = shapely.union_all(shapely.multilinestrings(np.asarray(shapely.linestrings(edges))))
    faces = shapely.get_parts(shapely.polygonize([lines]))
    faces = faces[_winding(shapely.get_coordinates(shapely.point_on_surface(faces)), edges, weights) > 0]
    try:
        return shapely.make_valid(shapely.coverage_union_all(faces))
    except shapely.errors.GEOSException:  # slivers at the limit of precision
        return shapely.union_all(shapely.make_valid(faces))


def _winding(points: Floats, edges: Floats, weights: Floats) -> Floats:
    """How often the edges wind anticlockwise round each point, by those that pass on its right."""
    counts = np.zeros(len(points))
    lows, highs = edges[:, :, 1].min(axis=1), edges[:, :, 1].max(axis=1)
    for band in np.array_split(points[:, 1].argsort(), len(points) // 128 + 1):
        x, y = points[band].T[:, :, None]
        near = (lows <= y.max(initial=-np.inf)) & (highs > y.min(initial=np.inf)) & (lows < highs)
        (x0, y0), (x1, y1) = edges[near].transpose(1, 2, 0)
        passes = ((y0 <= y) != (y1 <= y)) & (x0 + (y - y0) * (x1 - x0) / (y1 - y0) > x)
        counts[band] = passes @ (weights[near] * np.sign(y1 - y0))
    return counts


def _grown(shape: shapely.Geometry, tolerance: float) -> shapely.Geometry:
    """`shape` with fewer corners, and larger by as much as that and the rounding to the grid took away."""
    # GEOS may move a ring's first corner by a second tolerance, so it is given half.
    simpler = shapely.simplify(polygons_of(shape), tolerance / 2)
    return shapely.buffer(simpler, tolerance + 1, join_style="mitre", mitre_limit=1.5)


def _with_strays(shadow: shapely.Geometry, edges: Floats, tolerance: float) -> shapely.Geometry:
    """Add the edges that stick out of `shadow`: walls of no thickness, which cover no area."""
    inner = shapely.buffer(shadow, -0.75, join_style="mitre")  # rounding moved a corner by up to 0.71
    shapely.prepare(inner)
    lines = np.asarray(shapely.linestrings(edges + np.array([[0, 0], [1e-6, 0]])))  # a point is no line
    strays = lines[~shapely.covers(inner, lines)]
    if not len(strays):
        return shadow
    strips = shapely.buffer(strays, 1.0, cap_style="square")
    return shapely.union(shadow, _grown(shapely.union_all(strips), tolerance))


def _hull(points: Floats) -> shapely.Geometry:
    hull = shapely.LineString(points).convex_hull
    return hull if hull.area > THINNEST_MM * hull.length else hull.buffer(THINNEST_MM, cap_style="square")
