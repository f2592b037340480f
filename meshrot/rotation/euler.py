"""Euler angles to matrices and back, by one algorithm for all 24 conventions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Bools, Floats, Matrix, as_floats
from meshrot.errors import MeshrotError
from meshrot.rotation.conventions import axis_indices, check_convention
from meshrot.rotation.matrix import check_matrices, rotation_entries
from meshrot.rotation.trig import sin_cos

_BLOCK = 4096  # rotations at a time, so that the temporaries stay in the processor's cache
_SEAM_NOISE = 1e-14  # of a half turn: rounding must not turn 180 into -179.99..., nor 0 into 359.99...
_LOCK_RADIANS = 1e-13  # this near a pole, setting the third angle to 0 moves no entry by more than 2e-13


def axis_matrix(axis: str, angle: ArrayLike, degrees: bool = True) -> Floats:
    """The turn about "x", "y" or "z": (...) -> (..., 4, 4)."""
    if axis not in ("x", "y", "z", "X", "Y", "Z"):
        raise MeshrotError(f"unknown axis {axis!r}: use 'x', 'y' or 'z'")
    return chain_turns(axis.lower(), as_floats(angle, "the angle")[..., None], "global", degrees)


def euler_matrix(
    angles: ArrayLike, order: str = "xyz", frame: str | None = None, degrees: bool = True
) -> Floats:
    """The rotation by three turns: (..., 3) -> (..., 4, 4).

    `order` names the axes in the order in which the turns happen, and `angles` come in that order. `frame`
    is "global" (fixed axes, the default) or "local" (the model's own axes, which turn with it).
    """
    order, frame = check_convention(order, frame)
    return chain_turns(order, as_floats(angles, "the angles", (3,)), frame, degrees)


def chain_turns(axes: str, angles: Floats, frame: str, degrees: bool) -> Floats:
    """The rotation by any k turns about the lower-case `axes`: (..., k) -> (..., 4, 4)."""
    flat = angles.reshape(-1, len(axes))
    turns = list(enumerate(axis_indices(axes)))
    if frame == "local":
        turns.reverse()  # local turns are the same turns about global axes, last first
    result = np.zeros((len(flat), 4, 4))
    for start in range(0, len(flat), _BLOCK):
        sines, cosines = sin_cos(flat[start : start + _BLOCK].T.copy(), degrees)
        rows = list(np.eye(3)[:, :, None])
        for turn, axis in turns:
            u, v = (axis + 1) % 3, (axis + 2) % 3
            sine, cosine = sines[turn], cosines[turn]
            rows[u], rows[v] = cosine * rows[u] - sine * rows[v], sine * rows[u] + cosine * rows[v]
        block = result[start : start + _BLOCK]
        for index, row in enumerate(rows):
            block[:, index, :3].T[...] = row + 0.0  # adding zero clears the sign of -0.0
        block[:, 3, 3] = 1
    return result.reshape(*angles.shape[:-1], 4, 4)


def euler_angles(
    matrix: Matrix,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
    *,
    second: bool = False,
    positive: bool = False,
) -> Floats:
    """The three turns that make up a rotation: (..., 3, 3) or (..., 4, 4) -> (..., 3).

    The first and third angles lie in (-180, 180]; the middle one in [-90, 90], or in [0, 180] when the first
    and third axes are the same. At gimbal lock (see `gimbal_locked`) the third is 0. `second` gives the other
    solution, whose middle angle lies outside that range; `positive` wraps all three to [0, 360).
    A translation is ignored, and a matrix rounded to three or more decimals counts as the nearest rotation.
    """
    order, frame = check_convention(order, frame)
    angles, _ = _decompose(check_matrices(matrix), order, frame)
    half = 180.0 if degrees else np.pi
    if degrees:
        angles *= 180 / np.pi
    if second:
        angles[..., ::2] += half
        angles[..., 1] = (0 if order[0] == order[2] else half) - angles[..., 1]
        angles[angles > half] -= 2 * half
    noise = half * _SEAM_NOISE
    angles[angles <= noise - half] = half
    if positive:
        angles %= 2 * half
        angles[angles >= 2 * half - noise] = 0
    angles += 0.0
    return angles


def gimbal_locked(matrix: Matrix, order: str = "xyz", frame: str | None = None) -> Bools:
    """True where the first and third axes line up, so that only their sum or difference is defined."""
    order, frame = check_convention(order, frame)
    return _decompose(check_matrices(matrix), order, frame)[1][()]


def convert_angles(
    angles: ArrayLike,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
    *,
    to_order: str | None = None,
    to_frame: str | None = None,
) -> Floats:
    """The same rotation in another convention: (..., 3) -> (..., 3). What is not named stays as it is."""
    matrix = euler_matrix(angles, order, frame, degrees)
    return euler_angles(matrix, to_order or order, to_frame or frame, degrees)


def _decompose(matrices: Floats, order: str, frame: str) -> tuple[Floats, Bools]:
    """Angles in radians, and where they are locked.

    Renaming the axes, and transposing for the global frame, turns every convention into
    Rx(s a) Ry(s b) Rz(s c) or Rx(s a) Ry(s b) Rx(s c), with s = +-1. The top row gives b and c. Near a pole
    that c is mostly rounding noise, so a is read from what is left once that very c is undone: the two
    errors cancel, and the matrix comes back to full precision at any distance from the pole.
    """
    i, j, third = axis_indices(order)
    k = 3 - i - j
    sign = 1.0 if ((j - i) % 3 == 1) == (frame == "local") else -1.0
    flat = matrices.reshape(-1, *matrices.shape[-2:])
    angles, locks = np.empty((len(flat), 3)), np.empty(len(flat), bool)
    for start in range(0, len(flat), _BLOCK):
        block = slice(start, start + _BLOCK)
        m = rotation_entries(flat[block])
        if frame == "global":
            m = m.transpose(1, 0, 2)
        # `across` is the axis that the third turn swings j towards.
        across, sense = (k, -sign) if third == i else (i, sign)
        sine, cosine = (m[i, j], sign * m[i, k]) if third == i else (-sign * m[i, j], m[i, i])
        length = np.sqrt(sine * sine + cosine * cosine)
        locked = locks[block] = length < _LOCK_RADIANS
        if locked.any():
            sine, cosine = np.where(locked, 0.0, sine), np.where(locked, 1.0, cosine)
            length[locked] = 0
        swing = sense * sine
        angles[block, 0] = np.arctan2(
            sign * (m[k, j] * cosine + m[k, across] * swing), m[j, j] * cosine + m[j, across] * swing
        )
        angles[block, 1] = np.arctan2(length, m[i, i]) if third == i else np.arctan2(sign * m[i, k], length)
        angles[block, 2] = np.arctan2(sine, cosine)
    return angles.reshape(*matrices.shape[:-2], 3), locks.reshape(matrices.shape[:-2])
