"""Points with outward normals on a model's faces and ridges, to stand for it whatever its facet count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.orientation.shape.rays import crossings
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import scatter, spread_over

MOST_EDGES = 150_000  # of a finer mesh, an even share is looked at


@dataclass(frozen=True)
class Skin:
    """Sample points. One on a face names its facet twice, and one on a ridge the two that meet there."""

    points: Floats  # (3, p)
    normals: Floats  # (3, p)
    facets: Ints  # (2, p)

    def only(self, which: Bools | slice) -> Skin:
        """The samples that `which` selects."""
        return Skin(self.points[:, which].copy(), self.normals[:, which].copy(), self.facets[:, which])


def face_skin(solid: Solid, count: int) -> Skin:
    """`count` points spread evenly over the surface."""
    facets, points = scatter(solid.vertices, solid.corners, solid.areas, count)
    return Skin(points, solid.normals[:, facets], np.stack([facets, facets]))


def ridge_skin(solid: Solid, count: int) -> Skin:
    """Up to `count` points on the convex edges, with the normals that a slight rounding would give them.

    A ridge can hang over air although both its faces are steep enough to print, as the edge of a wing does.
    """
    total = len(solid.areas)
    edges = np.flatnonzero(solid.twins > np.arange(3 * total))
    edges = edges[:: len(edges) // MOST_EDGES + 1]
    facets = np.stack([edges % total, solid.twins[edges] % total])
    starts = solid.vertices[:, solid.corners.ravel()[edges]]
    along = solid.vertices[:, solid.corners.ravel()[(edges + total) % (3 * total)]] - starts
    lengths = np.linalg.norm(along, axis=0)
    first, second = solid.normals[:, facets[0]], solid.normals[:, facets[1]]
    onwards = np.cross(along / np.maximum(lengths, 1e-300), first, axis=0)
    bends = np.arctan2(np.einsum("ij,ij->j", onwards, second), np.einsum("ij,ij->j", first, second))
    # A sliver's normal is mostly rounding, and makes folds that are not there.
    sound = solid.areas[facets].min(axis=0, initial=np.inf) > solid.noise * lengths
    weights = lengths * np.maximum(bends, 0) * sound
    if not weights.sum() > 0:
        return Skin(np.empty((3, 0)), np.empty((3, 0)), np.empty((2, 0), np.intp))
    chosen, place, turn = spread_over(weights, count)
    turn *= bends[chosen]
    normals = first[:, chosen] * np.cos(turn) + onwards[:, chosen] * np.sin(turn)
    return Skin(starts[:, chosen] + place * along[:, chosen], normals, facets[:, chosen])


def outer_skin(solid: Solid, count: int) -> Skin:
    """About `count` points on faces and ridges, without those that another shell buries."""
    faces, ridges = face_skin(solid, count // 2), ridge_skin(solid, count // 2)
    skin = Skin(
        np.hstack([faces.points, ridges.points]),
        np.hstack([faces.normals, ridges.normals]),
        np.hstack([faces.facets, ridges.facets]),
    )
    if solid.shells == 1:
        return skin
    probes = solid.axes @ (skin.points + solid.first_layer * skin.normals)
    rays, heights, upward = crossings(solid.axes @ solid.vertices, solid.corners, probes)
    exits = np.bincount(rays, np.where(upward, 1, -1) * (heights > probes[2][rays]), probes.shape[1])
    return skin.only(exits <= 0)
