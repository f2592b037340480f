"""Solids for what has none: arrows for axes, and specks for points and lines."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.facets import Loose
from meshrot.rotation.axis_angle import rotation_between

MOST_SPECKS = 40_000


def arrow(radius: float = 0.012, sides: int = 16) -> Floats:
    """Triangles (n, 3, 3) of a closed arrow from the origin to (0, 0, 1)."""
    profile = np.array([(0, 0), (radius, 0), (radius, 1 - 8 * radius), (3 * radius, 1 - 8 * radius), (0, 1)])
    around = 2 * np.pi * (np.arange(sides + 1) % sides) / sides
    radii, heights = profile.T[:, :, None]
    rings = np.stack(np.broadcast_arrays(radii * np.cos(around), radii * np.sin(around), heights), axis=-1)
    a, b, c, d = rings[:-1, :-1], rings[:-1, 1:], rings[1:, 1:], rings[1:, :-1]
    halves = np.stack([a, b, c], axis=2)[1:], np.stack([a, c, d], axis=2)[:-1]  # none at the two points
    return np.concatenate([half.reshape(-1, 3, 3) for half in halves])


def arrow_matrix(start: Floats, direction: Floats, length: float) -> Floats:
    """The transform that lays `arrow` from `start` along `direction`."""
    matrix = rotation_between((0, 0, 1), direction)
    matrix[:3, :3] *= length
    matrix[:3, 3] = start
    return matrix


def specks(loose: Loose) -> Floats:
    """Triangles (n, 3, 3) that stand for points and lines: a tiny or a long thin tetrahedron for each."""
    vertices = loose.vertices
    size = float(np.linalg.norm(np.ptp(vertices, axis=0))) or 1.0
    ends = np.concatenate([loose.points[:, None].repeat(2, axis=1), loose.lines])
    if len(ends) > MOST_SPECKS:
        ends = ends[np.sort(np.random.default_rng(0).choice(len(ends), MOST_SPECKS, replace=False))]
    radius = size * np.clip(0.25 / np.sqrt(len(ends)), 0.002, 0.008 if len(loose.lines) else 0.02)
    along = ends[:, 1] - ends[:, 0]
    along[~along.any(axis=1)] = 1, 2, 3
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    over = np.cross(along, across)
    offsets = np.stack([across - along, -across - along, over + along, along - over], axis=1) * radius
    corners: Floats = ends[:, [0, 0, 1, 1]] + offsets
    return corners[:, [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]].reshape(-1, 3, 3)
