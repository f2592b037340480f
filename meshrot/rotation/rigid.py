"""The six-parameter rigid transform and its derivative, for registration and fitting."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, as_floats, stack_shape
from meshrot.rotation.conventions import axis_indices, check_convention
from meshrot.rotation.euler import chain_turns, euler_matrix


def rigid_matrix(
    parameters: ArrayLike, order: str = "xyz", frame: str | None = None, degrees: bool = True
) -> Floats:
    """Rotate by three angles, then move by (tx, ty, tz): (..., 6) -> (..., 4, 4)."""
    values = as_floats(parameters, "the parameters", (6,))
    matrix = euler_matrix(values[..., :3], order, frame, degrees)
    matrix[..., :3, 3] = values[..., 3:]
    return matrix


def rigid_jacobian(
    parameters: ArrayLike,
    points: ArrayLike,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
) -> Floats:
    """How a transformed point moves with each parameter: (..., 6) and (..., 3) -> (..., 3, 6).

    The stacks broadcast, so one set of parameters and n points give (n, 3, 6). The first three columns are
    per degree, or per radian with `degrees=False`.
    """
    order, frame = check_convention(order, frame)
    values = as_floats(parameters, "the parameters", (6,))
    sources = as_floats(points, "the points", (3,))
    jacobian = np.empty((*stack_shape(values.shape[:-1], sources.shape[:-1]), 3, 6))
    angles = values[..., :3]
    turned = (chain_turns(order, angles, frame, degrees)[..., :3, :3] @ sources[..., None])[..., 0]
    for turn, axis in enumerate(axis_indices(order)):
        # An angle swings the point about its axis, wherever the turns to its left in the product put that.
        left = slice(turn, 3) if frame == "global" else slice(0, turn + 1)
        direction = chain_turns(order[left], angles[..., left], frame, degrees)[..., :3, axis]
        jacobian[..., turn] = np.cross(direction, turned) * (np.pi / 180 if degrees else 1)
    jacobian[..., 3:] = np.eye(3)
    return jacobian
