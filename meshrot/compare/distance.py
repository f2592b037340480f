"""The distance from points to a surface."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from meshrot.arrays import Floats, Ints
from meshrot.formats.facets import area_vectors

_PIECES = 30_000  # that large facets are cut into, roughly
_MOST_NEIGHBOURS = 1024
_BATCH = 400_000  # pairs of a point and a piece


def subdivided(triangles: Floats, pieces: int = _PIECES) -> Floats:
    """The same surface with no long edge, in about so many pieces or as many as it had."""
    area = np.linalg.norm(area_vectors(triangles), axis=1).sum()
    squares = ((np.roll(triangles, -1, axis=1) - triangles) ** 2).sum(axis=2).max(axis=1)
    # Halving a sliver leaves slivers, whose number grows as the square of its length.
    limit = max(8 * area, squares.sum()) / pieces
    done = []
    while len(triangles):
        lengths = ((np.roll(triangles, -1, axis=1) - triangles) ** 2).sum(axis=2)
        is_long = lengths.max(axis=1) > limit
        done.append(triangles[~is_long])
        order = (lengths[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[is_long], order[:, :, None], axis=1).transpose(1, 0, 2)
        triangles = np.concatenate(
            [np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)]
        )
    return np.concatenate([triangles, *done])


class Distances:
    """Measures to the nearest point of any triangle. A cloud's points are triangles with no extent."""

    def __init__(self, triangles: Floats) -> None:
        pieces = subdivided(triangles)
        centres = pieces.mean(axis=1)
        radii = np.linalg.norm(pieces - centres[:, None], axis=2).max(axis=1)
        # Searched together, a few large pieces would make every small one near a point worth trying.
        ranks = np.digitize(radii, radii.max() * np.array([0.45, 0.15, 0.05]))
        masks = (ranks == rank for rank in range(4))
        self._sets = [_Pieces(pieces[mask], centres[mask], radii[mask]) for mask in masks if mask.any()]

    def __call__(self, points: Floats) -> Floats:
        """The distance of each of (n, 3) points."""
        best = np.full(len(points), np.inf)
        for most in (1, _MOST_NEIGHBOURS):  # a first bound from every set spares most of the search in each
            for pieces in self._sets:
                pieces.lower(best, points, most)
        return best


class _Pieces:
    """Triangles of about one size."""

    def __init__(self, pieces: Floats, centres: Floats, radii: Floats) -> None:
        self._pieces, self._radii = pieces, radii
        self._tree = KDTree(centres, balanced_tree=False)

    def lower(self, best: Floats, points: Floats, most: int) -> None:
        """Lower each point's `best` distance to that of the nearest piece, among about so many."""
        waiting = np.arange(len(points))
        seen = 0
        reach = self._radii.max()
        while len(waiting) and seen < min(len(self._pieces), most):
            count = min(max(4 * seen, 2), len(self._pieces))
            unsure = []
            for some in np.array_split(waiting, len(waiting) * count // _BATCH + 1):
                away, near = self._nearest(points[some], seen, count, best[some].max() + reach)
                rows, columns = np.nonzero(away - self._radii[near] < best[some, None])
                np.minimum.at(
                    best, some[rows], _to_triangles(points[some[rows]], self._pieces[near[rows, columns]])
                )
                # How far off the centre of the nearest piece can be. That is certain up to a distance of
                # `reach`, and beyond that wherever the nearest point is inside a facet.
                own = best[some]
                bound = own**2 + reach**2 + 2 * reach * np.minimum(own, reach)
                unsure.append(some[(away[:, -1] ** 2 < bound) & (own > 1e-9 * reach)])
            waiting = np.concatenate(unsure)
            seen = count

    def _nearest(self, points: Floats, start: int, stop: int, limit: float) -> tuple[Floats, Ints]:
        ranks = np.arange(start, stop) + 1
        away, near = self._tree.query(points, ranks, distance_upper_bound=limit + 1e-300, workers=-1)
        return np.asarray(away), np.minimum(near, len(self._pieces) - 1)


def _to_triangles(points: Floats, triangles: Floats) -> Floats:
    """From each point to its own triangle."""
    corners = np.ascontiguousarray((triangles - points[:, None]).transpose(1, 2, 0))  # corner, axis, pair
    edges = np.roll(corners, -1, axis=0) - corners
    shares = (-(corners * edges).sum(axis=1) / np.maximum((edges * edges).sum(axis=1), 1e-300)).clip(0, 1)
    squares = ((corners + shares[:, None] * edges) ** 2).sum(axis=1).min(axis=0)
    normals = np.cross(edges[0], edges[1], axis=0)
    is_over = ((np.cross(corners, edges, axis=1) * normals).sum(axis=1) > 0).all(axis=0)
    heights = (corners[0] * normals).sum(axis=0) ** 2 / np.maximum((normals * normals).sum(axis=0), 1e-300)
    return np.asarray(np.sqrt(np.where(is_over, heights, squares)))
