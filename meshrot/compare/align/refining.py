"""Point-to-plane refinement, of many transforms at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage

from meshrot.arrays import Floats, Ints
from meshrot.compare.align.cloud import Cloud
from meshrot.rotation.rigid import rigid_matrix
from meshrot.rotation.transform import about_pivot

Nearest: TypeAlias = Callable[
    [Floats, float], Ints
]  # of the model's points to (..., 3) within a reach, or -1
_GRID_CELLS = 300_000
ALIKE = 0.7  # the least cosine between the normals of points that may be partners


def by_tree(model: Cloud, excess: float = 0.3) -> Nearest:
    """The nearest points, or ones that are further by no more than a share."""

    def nearest(points: Floats, reach: float) -> Ints:
        found = np.asarray(model.tree.query(points, eps=excess, distance_upper_bound=reach, workers=-1)[1])
        return np.where(found < len(model.points), found, -1)

    return nearest


def by_grid(model: Cloud) -> Nearest:
    """Nearly the nearest, from a table: rough, but quick enough for hundreds of transforms."""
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


class Pairing(NamedTuple):
    """A scan's points after each of k transforms, against the model. Each array is (k, n) or (k, n, 3)."""

    points: Floats
    normals: Floats  # of the model there
    gaps: Floats  # along those
    beside: Floats  # across them; infinite where the model has no point within reach
    cosines: Floats  # between the two normals


def paired_up(scan: Cloud, model: Cloud, matrices: Floats, nearest: Nearest, reach: float) -> Pairing:
    """Each of the scan's points with the model's nearest."""
    turns = matrices[:, :3, :3].mT
    points = scan.points @ turns + matrices[:, None, :3, 3]
    found = nearest(points, reach)
    normals, offsets = model.normals.take(found, axis=0), points - model.points.take(found, axis=0)
    gaps, squares = np.einsum("kni,kni->kn", offsets, normals), np.einsum("kni,kni->kn", offsets, offsets)
    beside = np.where(found < 0, np.inf, np.sqrt(np.maximum(squares - gaps * gaps, 0)))
    return Pairing(
        points, normals, gaps, beside, np.abs(np.einsum("kni,kni->kn", scan.normals @ turns, normals))
    )


def plane_rows(points: Floats, normals: Floats) -> Floats:
    """How each point's distance from its plane changes with three small turns and three shifts, (..., 6).

    This is the normal times `rigid_jacobian` at zero, without the stack of matrices.
    """
    return np.concatenate([np.cross(points, normals), normals], axis=-1)


def refined(
    scan: Cloud, model: Cloud, matrices: Floats, nearest: Nearest, reaches: Iterable[float], slack: float
) -> Floats:
    """Transforms (k, 4, 4) after one step for each of the `reaches`, beyond which a point does not count.

    A partner may also lie by `slack` to one side, since the model has only so many points.
    """
    for reach in reaches:
        pairs = paired_up(scan, model, matrices, nearest, 1.5 * reach + slack)
        weights = (
            (1 - (pairs.gaps / reach) ** 2).clip(0) ** 2
            * (pairs.beside < reach + slack)
            * (pairs.cosines > ALIKE)
        )
        middles = pairs.points.mean(axis=1)
        rows = plane_rows((pairs.points - middles[:, None]) / scan.size, pairs.normals)
        weighted = (rows * weights[..., None]).mT
        # The damping holds a fit still along any way in which it could slide.
        stiffness = weighted @ rows + np.eye(6) * (1e-5 * weights.sum(axis=1)[:, None, None] + 1e-9)
        steps = -np.linalg.solve(stiffness, weighted @ pairs.gaps[..., None])[..., 0]
        steps[:, :3] /= scan.size
        matrices = about_pivot(rigid_matrix(steps, degrees=False), middles) @ matrices
    return matrices
