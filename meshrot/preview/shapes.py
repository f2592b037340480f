"""The arrows that stand for axes."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.rotation.axis_angle import rotation_between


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
