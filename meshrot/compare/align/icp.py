"""Point-to-plane ICP (iterative closest point), of many transforms at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage

from meshrot.arrays import Floats, Ints
from meshrot.compare.align.cloud import Cloud
from meshrot.rotation.rigid import rigid_matrix
from meshrot.rotation.transform import about_pivot

# The index of the model's nearest point to each of (..., 3) points within a reach, or -1.
Nearest: TypeAlias = Callable[[Floats, float], Ints]
_GRID_CELLS = 300_000
LEAST_NORMAL_COS = 0.7  # the least cosine between the normals of points that may correspond


def nearest_by_kd_tree(model: Cloud, excess: float = 0.3) -> Nearest:
    """Nearest neighbours from a k-d tree, or points that are further by no more than the share `excess`."""

    def nearest(points: Floats, reach: float) -> Ints:
        found = np.asarray(model.tree.query(points, eps=excess, distance_upper_bound=reach, workers=-1)[1])
        return np.where(found < len(model.points), found, -1)

    return nearest


def nearest_by_voxel_grid(model: Cloud) -> Nearest:
    """Approximate nearest neighbours from a voxel grid: rough, but quick for hundreds of transforms."""
    axes = np.linalg.eigh(np.cov(model.points[:5000].T))[1]
    own = model.points[:60_000] @ axes
    low, high = own.min(axis=0) - 0.06 * model.size, own.max(axis=0) + 0.06 * model.size
    cell = float(np.cbrt((high - low).prod() / _GRID_CELLS))
    table = np.full(((high - low) / cell).astype(int) + 1, -1, np.intp)
    table[tuple(((own - low) / cell).astype(int).T)] = np.arange(len(own))
    table = table[
        tuple(ndimage.distance_transform_edt(table < 0, return_distances=False, return_indices=True))
    ]

    def nearest(points: Floats, reach: float) -> Ints:
        x, y, z = np.moveaxis(((points @ axes - low) / cell).astype(np.intp), -1, 0)
        return np.asarray(table.take(np.ravel_multi_index((x, y, z), table.shape, mode="clip")))

    return nearest


class Correspondences(NamedTuple):
    """A scan's points after each of k transforms, against the model. Each array is (k, n) or (k, n, 3)."""

    points: Floats
    normals: Floats  # of the model there
    gaps: Floats  # along those: the signed point-to-plane distances
    beside: Floats  # across them; infinite where the model has no point within reach
    cosines: Floats  # between the two normals


def find_correspondences(
    scan: Cloud, model: Cloud, matrices: Floats, nearest: Nearest, reach: float
) -> Correspondences:
    """Pair each of the scan's points, after each transform, with the model's closest point."""
    turns = matrices[:, :3, :3].mT
    points = scan.points @ turns + matrices[:, None, :3, 3]
    found = nearest(points, reach)
    normals = model.normals.take(found, axis=0)
    offsets = points - model.points.take(found, axis=0)
    gaps = np.einsum("kni,kni->kn", offsets, normals)
    squares = np.einsum("kni,kni->kn", offsets, offsets)
    beside = np.where(found < 0, np.inf, np.sqrt(np.maximum(squares - gaps * gaps, 0)))
    return Correspondences(
        points, normals, gaps, beside, np.abs(np.einsum("kni,kni->kn", scan.normals @ turns, normals))
    )


def point_to_plane_jacobian(points: Floats, normals: Floats) -> Floats:
    """How each point's distance from its plane changes with three small turns and three shifts, (..., 6).

    This is the normal times `rigid_jacobian` at zero, without the stack of matrices.
    """
    return np.concatenate([np.cross(points, normals), normals], axis=-1)


def refine_by_icp(
    scan: Cloud, model: Cloud, matrices: Floats, nearest: Nearest, reaches: Iterable[float], slack: float
) -> Floats:
    """Refine transforms (k, 4, 4) by point-to-plane ICP, with Tukey's biweight against outliers.

    There is one damped Gauss-Newton step for each of the `reaches`, beyond which a point does not count.
    Its partner may also lie by `slack` to one side, since the model has only so many points.
    """
    for reach in reaches:
        pairs = find_correspondences(scan, model, matrices, nearest, 1.5 * reach + slack)
        biweights = (1 - (pairs.gaps / reach) ** 2).clip(0) ** 2
        weights = biweights * (pairs.beside < reach + slack) * (pairs.cosines > LEAST_NORMAL_COS)
        middles = pairs.points.mean(axis=1)
        jacobian = point_to_plane_jacobian((pairs.points - middles[:, None]) / scan.size, pairs.normals)
        weighted = (jacobian * weights[..., None]).mT
        # The damping holds a fit still along any way in which it could slide.
        stiffness = weighted @ jacobian + np.eye(6) * (1e-5 * weights.sum(axis=1)[:, None, None] + 1e-9)
        steps = -np.linalg.solve(stiffness, weighted @ pairs.gaps[..., None])[..., 0]
        steps[:, :3] /= scan.size
        matrices = about_pivot(rigid_matrix(steps, degrees=False), middles) @ matrices
    return matrices
