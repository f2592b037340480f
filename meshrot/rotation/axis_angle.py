"""Turns about any axis through the origin."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, Matrix, as_floats, stack_shape, unit_vectors
from meshrot.rotation.matrix import embed
from meshrot.rotation.quaternion import to_quaternion
from meshrot.rotation.trig import sin_cos

_PARALLEL = 1e-15  # the sine below which two unit vectors differ by rounding alone


def axis_angle_matrix(axis: ArrayLike, angle: ArrayLike, degrees: bool = True) -> Floats:
    """The right-handed turn about an axis of any non-zero length: (..., 3) and (...) -> (..., 4, 4)."""
    unit = unit_vectors(axis, "the axis")
    angles = as_floats(angle, "the angle")
    stack_shape(unit.shape[:-1], angles.shape)
    return _turn(unit, *sin_cos(angles[..., None], degrees))


def to_axis_angle(matrix: Matrix, degrees: bool = True) -> tuple[Floats, Floats]:
    """The unit axis (..., 3) and the angle (...) in [0, 180] of a rotation. No turn at all gives +Z and 0."""
    quaternion = to_quaternion(matrix)
    sine = np.linalg.norm(quaternion[..., 1:], axis=-1)
    angle = 2 * np.arctan2(sine, quaternion[..., 0])
    axis = unit_vectors(np.where(sine[..., None] > 0, quaternion[..., 1:], (0, 0, 1)), "the axis")
    return axis, np.degrees(angle) if degrees else angle


def rotation_between(source: ArrayLike, target: ArrayLike) -> Floats:
    """The smallest rotation that takes one direction onto another: (..., 3) twice -> (..., 4, 4).

    Opposite directions give a half turn about the perpendicular nearest to a coordinate axis.
    """
    start, end = unit_vectors(source, "the source direction"), unit_vectors(target, "the target direction")
    stack_shape(start.shape[:-1], end.shape[:-1])
    cosine = (start * end).sum(axis=-1, keepdims=True)
    # For nearly parallel directions this difference is exact, where start x end would be mostly rounding.
    axis = np.cross(start, end - np.copysign(1, cosine) * start)
    sine = np.linalg.norm(axis, axis=-1, keepdims=True)
    spare = np.eye(3)[np.abs(start).argmin(axis=-1)]
    spare = spare - (spare * start).sum(axis=-1, keepdims=True) * start
    parallel = sine < _PARALLEL
    axis, sine = np.where(parallel, spare, axis), np.where(parallel, 0.0, sine)
    length = np.hypot(sine, cosine)
    return _turn(unit_vectors(axis, "the axis"), sine / length, cosine / length)


def _turn(axis: Floats, sine: Floats, cosine: Floats) -> Floats:
    """Rodrigues' formula, for unit axes (..., 3) and sines and cosines (..., 1)."""
    along = axis[..., :, None] * axis[..., None, :]
    cross = np.cross(np.eye(3), axis[..., None, :])
    return embed(along + cosine[..., None] * (np.eye(3) - along) + sine[..., None] * cross)
