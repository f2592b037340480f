"""Read a faulty mesh as the solid that a slicer would make of it. The model itself is never changed."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.mesh.groups import best_of_groups, label_groups, sum_groups
from meshrot.orientation.shape.rays import crossings

# A lid about as large as the surface it closes would only cancel it: that is a sheet, not a holed solid.
LARGEST_LID_SHARE = 0.9


def facet_vectors(vertices: Floats, corners: Ints) -> Floats:
    """Area vectors (3, n) of the facets `corners` (3, n) of `vertices` (3, v)."""
    first = vertices.take(corners[0], axis=1)
    ax, ay, az = vertices.take(corners[1], axis=1) - first
    bx, by, bz = vertices.take(corners[2], axis=1) - first
    return np.asarray(np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx]) / 2)


def pair_edges(corners: Ints) -> tuple[Ints, Bools]:
    """Match up the edges of n facets. Edge `k * n + f` runs from corner k of facet f to the next corner.

    Returns each edge's twin, or -1 unless exactly two facets meet there, and which edges border a hole.
    """
    starts, ends = corners.ravel(), np.roll(corners, -1, axis=0).ravel()
    keys = np.minimum(starts, ends) * (starts.max() + 1) + np.maximum(starts, ends)
    order = np.argsort(keys)
    keys = keys[order]
    runs = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))
    sizes = np.diff(runs)
    pairs = runs[:-1][sizes == 2]
    first, second = order[pairs], order[pairs + 1]
    twins = np.full(len(keys), -1)
    twins[first], twins[second] = second, first
    border = np.zeros(len(keys), bool)
    border[order[runs[:-1][sizes == 1]]] = True
    return twins, border


def wound_against_neighbours(vertices: Floats, corners: Ints, twins: Ints) -> Bools:
    """The facets to reverse so that each shell is wound one way: the way most of its area already is."""
    count = corners.shape[1]
    edges = np.flatnonzero(twins > np.arange(len(twins)))
    clash = corners.ravel()[edges] == corners.ravel()[twins[edges]]
    if not clash.any():
        return np.zeros(count, bool)
    # Node f is a facet as it is and f + count the same reversed. Links join the ones that agree.
    here, there = edges % count, twins[edges] % count
    sides = label_groups(
        2 * count,
        np.concatenate([here, here + count]),
        np.concatenate([there + count * clash, there + count * ~clash]),
    )
    areas = np.linalg.norm(facet_vectors(vertices, corners), axis=0)
    votes = np.bincount(sides[:count], areas, minlength=sides.max() + 1)
    kept, turned = sides[:count], sides[count:]
    return np.asarray((votes[kept] < votes[turned]) | ((votes[kept] == votes[turned]) & (kept > turned)))


def label_shells(twins: Ints) -> Ints:
    """Number the shells: for each facet, the piece of connected surface that it is part of."""
    count = len(twins) // 3
    edges = np.flatnonzero(twins > np.arange(len(twins)))
    return label_groups(count, edges % count, twins[edges] % count)


def close_holes(
    vertices: Floats, corners: Ints, vectors: Floats, border: Bools, shells: Ints
) -> tuple[Floats, Ints]:
    """Append a fan of facets over each hole, so that a scan with no underside can stand on its rim."""
    starts, ends = corners.ravel()[border], np.roll(corners, -1, axis=0).ravel()[border]
    holes = np.unique(label_groups(vertices.shape[1], starts, ends)[starts], return_inverse=True)[1]
    centres = sum_groups(holes, vertices[:, starts].T).T / np.bincount(holes)
    lids = np.stack([ends, starts, vertices.shape[1] + holes])
    extended = np.concatenate([vertices, centres], axis=1)
    owners = shells[np.flatnonzero(border) % corners.shape[1]]
    lid_areas = np.bincount(owners, np.linalg.norm(facet_vectors(extended, lids), axis=0))
    shell_areas = np.bincount(shells, np.linalg.norm(vectors, axis=0))
    lids = lids[:, lid_areas[owners] < LARGEST_LID_SHARE * shell_areas[owners]]
    kept, lids[2] = np.unique(lids[2] - vertices.shape[1], return_inverse=True)
    lids[2] += vertices.shape[1]
    return np.hstack([vertices, centres[:, kept]]), np.hstack([corners, lids])


def join_lids(corners: Ints, twins: Ints, shells: Ints, border: Bools) -> tuple[Ints, Ints]:
    """Extend `twins` and `shells` over the lids at the end of `corners`, without pairing every edge again."""
    old, new = len(shells), corners.shape[1]
    joined = np.full(3 * new, -1)
    joined.reshape(3, new)[:, :old] = np.where(twins < 0, -1, twins + twins // old * (new - old)).reshape(
        3, old
    )
    near = np.append(np.flatnonzero(border.reshape(3, old).any(axis=0)), np.arange(old, new))
    edges = (near + new * np.arange(3)[:, None]).ravel()
    local = pair_edges(corners[:, near])[0]
    fresh = (local >= 0) & (edges % new >= old)
    here, there = edges[fresh], edges[local[fresh]]
    joined[here], joined[there] = there, here
    pieces = np.append(shells, shells.max() + 1 + np.arange(new - old))
    return joined, label_groups(pieces.max() + 1, pieces[here % new], pieces[there % new])[pieces]


def inside_out(vertices: Floats, corners: Ints, vectors: Floats, shells: Ints) -> Bools:
    """The facets of shells that face inwards and are not the wall of a cavity in another shell."""
    cones = np.einsum("ij,ij->j", vertices.take(corners[0], axis=1), vectors)
    # Pieces of a cracked surface enclose nothing, so only the sign of the whole says anything about them.
    whole = bool(cones.sum() < 0)
    areas = np.linalg.norm(vectors, axis=0)
    closed = np.linalg.norm(sum_groups(shells, vectors.T), axis=1) < 1e-6 * np.bincount(shells, areas)
    volumes = np.bincount(shells, cones) * (-1 if whole else 1)
    contrary = closed & (volumes < -1e-6 * abs(cones.sum()))  # two facets back to back face neither way
    if contrary.any():
        suspects = np.flatnonzero(contrary)
        probes = corners[:, best_of_groups(shells, areas)[suspects]]
        # Uneven shares keep the probe off the edges and diagonals of a symmetric outer shell.
        points = np.einsum("ikp,k->ip", vertices[:, probes], [0.2113, 0.3371, 0.4516])
        rays, heights, _ = crossings(vertices, corners[:, ~contrary[shells]], points)
        cavity = np.bincount(rays[heights < points[2][rays]], minlength=len(suspects)) % 2 == 1
        contrary[suspects[cavity]] = False
    return np.asarray(contrary[shells] ^ whole)
