"""A surface as points with normals, from a mesh or from a scan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from meshrot.arrays import Bools, Floats, Ints
from meshrot.formats.facets import area_vectors, unit_normals
from meshrot.rotation.sampling import scatter

MOST_POINTS = 200_000  # of a scan that are looked at
_MESH_POINTS = 120_000
_NEIGHBOURS = 16


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points of a surface in a shuffled order, so that the first few are a fair sample."""

    points: Floats  # (n, 3)
    normals: Floats  # with no sign
    noise: float = 0.0  # how far the points scatter about the surface
    is_closed: bool = False  # whether it is the whole surface of a solid

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points, leafsize=24, balanced_tree=False, compact_nodes=False)

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self.points.mean(axis=0))

    @cached_property
    def size(self) -> float:
        """About the diagonal of its smallest box, however it is turned."""
        some = self.points[:5000] - self.centre
        return float(np.linalg.norm(np.ptp(some @ np.linalg.eigh(some.T @ some)[1], axis=0)))

    @cached_property
    def spacing(self) -> float:
        """How far a point of the surface may be from the nearest of these."""
        return float(np.quantile(self.tree.query(self.points[:1000], [min(6, len(self.points))])[0], 0.8))

    def only(self, chosen: Bools | slice) -> Cloud:
        """Some of the points."""
        return Cloud(self.points[chosen], self.normals[chosen], self.noise)

    def voxel_downsampled(self, step: float) -> Cloud:
        """About one point in each cube of this side for each way in which its surface faces."""
        points, normals = self.points[:40_000], self.normals[:40_000]
        cells = np.floor((points - points.min(axis=0)) / step).astype(np.int64).clip(0, 1023)
        keys = ((cells[:, 0] << 10 | cells[:, 1]) << 10 | cells[:, 2]) << 2 | np.abs(normals).argmax(axis=1)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        # A way that only a point or two face is most often a rounded edge.
        chosen = np.sort(first[counts >= 0.2 * np.median(counts)])
        return Cloud(points[chosen], normals[chosen], self.noise)


def sample_surface(triangles: Floats, count: int) -> tuple[Floats, Ints]:
    """Points spread evenly over facets, in a shuffled order, and the facet of each."""
    areas = np.linalg.norm(area_vectors(triangles), axis=1)
    corners = np.arange(3 * len(triangles)).reshape(-1, 3).T
    facets, points = scatter(triangles.reshape(-1, 3).T, corners, areas, count)
    order = np.random.default_rng(0).permutation(count)
    return points.T[order], facets[order]


def mesh_cloud(triangles: Floats) -> Cloud:
    """The surface of a mesh."""
    points, facets = sample_surface(triangles, _MESH_POINTS)
    vectors = area_vectors(triangles)
    # The area vectors of a closed surface cancel. Those of a scan from one side do not.
    is_whole = np.linalg.norm(vectors.sum(axis=0)) < 0.02 * np.linalg.norm(vectors, axis=1).sum()
    return Cloud(points, unit_normals(triangles[facets]), 0.0, bool(is_whole))


def subsample(points: Floats) -> Floats:
    """A random sample of up to `MOST_POINTS` of a scan's points, shuffled and without duplicates."""
    some = points[np.random.default_rng(0).choice(len(points), min(len(points), MOST_POINTS), replace=False)]
    # Scanners write one point, often the origin, for every pixel that saw nothing.
    return some[np.sort(np.unique(some @ (1, math.pi, math.e), return_index=True)[1])]


def scan_cloud(points: Floats, most: int) -> Cloud:
    """Estimate normals by local PCA for the first `most` of some shuffled points, and remove outliers."""
    tree = KDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
    some = points[:most]
    count = min(_NEIGHBOURS, len(points))
    while True:  # a dense scan's nearest points show its noise and not its slope, so more are taken
        spreads = _local_pca(points, tree.query(some[:500], count)[1])[0]
        if count >= min(64, len(points) // 2) or np.median(spreads[:, 0] / (spreads[:, 1] + 1e-300)) < 0.1:
            break
        count *= 2
    distances, near = tree.query(some, count, workers=-1)
    spreads, normals, middles = _local_pca(points, near)
    noise = float(np.sqrt(max(np.median(spreads[:, 0]), 0) * count / max(count - 3, 1)))
    reach = np.asarray(distances)[:, count // 2]
    is_near = reach <= 2.5 * np.quantile(reach, 0.75)
    is_on = (
        np.abs(((some - middles) * normals).sum(axis=1)) <= 3 * np.sqrt(spreads[:, 0].clip(0)) + 0.2 * reach
    )
    return Cloud(some[is_near & is_on], normals[is_near & is_on], noise)


def _local_pca(points: Floats, near: Any) -> tuple[Floats, Floats, Floats]:
    """PCA of each set of neighbours: its variances from the least up, its normal and its centroid."""
    patches = points[near]
    middles = patches.mean(axis=1)
    patches -= middles[:, None]
    spreads, axes = np.linalg.eigh(patches.mT @ patches / near.shape[1])
    return spreads, np.ascontiguousarray(axes[:, :, 0]), middles
