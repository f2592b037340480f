"""Finding the table that a scanned object stood on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from meshrot.arrays import Floats
from meshrot.compare.align.cloud import Cloud
from meshrot.rotation.sampling import across


class TablePlane(NamedTuple):
    """The plane of a table or a floor."""

    up: Floats  # its unit normal, towards what stands on it
    level: float  # along that
    thickness: float  # how far above it a point must be to be no part of it

    def heights(self, points: Floats) -> Floats:
        """How far (n, 3) points are above it."""
        return np.asarray(points @ self.up - self.level)


def find_table(cloud: Cloud) -> TablePlane | None:
    """The largest plane that has the rest of the scan on one side, and reaches out round that.

    Planes are found as in RANSAC: each of 100 random points proposes its tangent plane, and the one with the
    most inliers is fitted. Up to three planes are tried.
    """
    points, normals = cloud.points[:12_000], cloud.normals[:12_000]
    band = max(3 * cloud.noise, 0.001 * cloud.size)
    left = np.ones(len(points), bool)
    for _ in range(3):
        if left.sum() < 50:
            break
        seeds, voters = np.flatnonzero(left)[:100], np.flatnonzero(left)[:2000]
        gaps = np.abs(points[voters] @ normals[seeds].T - (points[seeds] * normals[seeds]).sum(axis=1))
        agree = (gaps < 0.015 * cloud.size) & (np.abs(normals[voters] @ normals[seeds].T) > 0.95)
        best = agree.sum(axis=0).argmax()
        up, level, scatter = _fit_plane(
            points[np.abs(normals @ normals[seeds[best]]) > 0.9], points[voters[agree[:, best]]], band
        )
        thickness = max(4 * scatter, 0.0005 * cloud.size)
        heights = points @ up - level
        is_on = np.abs(heights) < thickness
        left &= ~is_on
        side = 1.0 if (heights > thickness).sum() >= (heights < -thickness).sum() else -1.0
        above, below = side * heights > thickness, side * heights < -thickness
        is_alone = is_on.mean() > 0.1 and above.sum() >= 30 and below.sum() < 0.15 * above.sum()
        if is_alone and _surrounds(points[is_on], points[above], up, 0.02 * cloud.size):
            return TablePlane(side * up, side * level, thickness)
    return None


def _fit_plane(points: Floats, start: Floats, band: float) -> tuple[Floats, float, float]:
    """The normal, level and scatter of the plane among `points` that most of those of `start` lie in.

    It is fitted by PCA, again and again to its inliers. The scatter is a scaled median absolute deviation.
    """
    chosen = start
    normal = np.array([0.0, 0, 1])
    level = 0.0
    scatter = band
    for _ in range(8):
        if len(chosen) < 3:
            break
        middle = chosen.mean(axis=0)
        normal = np.linalg.eigh((chosen - middle).T @ (chosen - middle))[1][:, 0]
        level = float(np.median(chosen @ normal))
        scatter = 1.48 * float(np.median(np.abs(chosen @ normal - level)))
        chosen = points[np.abs(points @ normal - level) <= 2.5 * scatter + 0.01 * band]
    return normal, level, scatter


def _surrounds(plane: Floats, standing: Floats, up: Floats, margin: float) -> bool:
    """Whether most of what stands on a plane is well within its rim, as a box's walls are not."""
    try:
        edges = ConvexHull(plane @ across(up).T).equations
    except QhullError:
        return False
    return bool(
        np.mean((standing @ across(up).T @ edges[:, :2].T + edges[:, 2]).max(axis=1) < -margin) > 0.75
    )
