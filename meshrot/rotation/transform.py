"""Combining 4x4 transforms: translation, pivots, inverses and composition."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, Matrix, as_floats, stack_shape
from meshrot.rotation.conventions import check_frame
from meshrot.rotation.matrix import as_transforms, check_invertible, embed


def translation_matrix(offset: ArrayLike) -> Floats:
    """The move by `offset`: (..., 3) -> (..., 4, 4)."""
    offsets = as_floats(offset, "the translation", (3,))
    matrix = np.tile(np.eye(4), (*offsets.shape[:-1], 1, 1))
    matrix[..., :3, 3] += offsets
    return matrix


def about_pivot(matrix: Matrix, pivot: ArrayLike) -> Floats:
    """The same transform carried out about the point `pivot`, (..., 3), instead of the origin."""
    transforms = as_transforms(matrix)
    points = as_floats(pivot, "the pivot", (3,))
    stack_shape(transforms.shape[:-2], points.shape[:-1])
    return translation_matrix(points) @ transforms @ translation_matrix(-points)


def inverse(matrix: Matrix) -> Floats:
    """The transform that undoes `matrix`: (..., 4, 4). A rotation is transposed, which loses no digits."""
    transforms = as_transforms(matrix)
    linear = transforms[..., :3, :3]
    undone = linear.swapaxes(-1, -2)
    rigid = np.abs(linear @ undone - np.eye(3)).max(axis=(-1, -2), keepdims=True) < 1e-14
    if not rigid.all():
        check_invertible(transforms)
        undone = np.where(rigid, undone, np.linalg.inv(linear))
    result = embed(undone)
    result[..., :3, 3:] -= undone @ transforms[..., :3, 3:]
    return result


def compose(pose: Matrix, turn: Matrix, frame: str | None = None) -> Floats:
    """The pose after one more turn: (..., 4, 4) twice -> (..., 4, 4).

    A "global" turn is about the fixed axes and origin, a "local" one about those that the pose has moved.
    """
    poses, turns = as_transforms(pose, "the pose"), as_transforms(turn, "the turn")
    stack_shape(poses.shape[:-2], turns.shape[:-2])
    return poses @ turns if check_frame(frame) == "local" else turns @ poses
