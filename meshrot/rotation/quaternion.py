"""Quaternions, scalar first: (w, x, y, z)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, Matrix, unit_vectors
from meshrot.rotation.matrix import embed, nearest_rotation


def quaternion_matrix(quaternion: ArrayLike) -> Floats:
    """The rotation by a quaternion (w, x, y, z) of any non-zero length: (..., 4) -> (..., 4, 4)."""
    unit = unit_vectors(quaternion, "the quaternion", 4)
    # With the largest part scaled to 1, a quarter turn such as (0.7071, 0, 0, 0.7071) comes out exact.
    w, x, y, z = np.moveaxis(unit / np.abs(unit).max(axis=-1, keepdims=True), -1, 0)
    rows = np.array(
        [
            [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
        ]
    )
    return embed(np.moveaxis(rows / (w * w + x * x + y * y + z * z), (0, 1), (-2, -1)))


def to_quaternion(matrix: Matrix) -> Floats:
    """The unit quaternion (w, x, y, z) with w >= 0: (..., 3, 3) or (..., 4, 4) -> (..., 4)."""
    linear = nearest_rotation(matrix)[..., :3, :3]
    trace = np.trace(linear, axis1=-2, axis2=-1)
    transposed = linear.swapaxes(-1, -2)
    # This is 4 q q'. Every row is a multiple of q, and the one with the largest diagonal the most accurate.
    outer = np.empty((*linear.shape[:-2], 4, 4))
    outer[..., 0, 0] = 1 + trace
    outer[..., 0, 1:] = outer[..., 1:, 0] = (linear - transposed)[..., (2, 0, 1), (1, 2, 0)]
    outer[..., 1:, 1:] = linear + transposed + (1 - trace)[..., None, None] * np.eye(3)
    best = np.diagonal(outer, axis1=-2, axis2=-1).argmax(axis=-1)
    row = np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :]
    unit = unit_vectors(row, "the quaternion", 4)
    return np.where(unit[..., :1] < 0, -unit, unit) + 0.0
