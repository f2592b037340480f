"""A saved matrix as a checked transform."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.encoding import read_text
from meshrot.files.matrix_text import parse_matrix
from meshrot.files.source import display_name
from meshrot.rotation.matrix import (
    TYPED_ERROR,
    check_transform,
    describe_distortion,
    nearest_rotation,
    uniform_scale,
)


def read_matrix(path: str, as_pose: bool = False) -> tuple[Floats, list[str]]:
    """The 4x4 transform in a file, and any warnings.

    Plain numbers that are a rounded rotation become that rotation, so that they do not distort the model.
    A pose is read from JSON's `pose` where there is one, since that includes all earlier steps.
    """
    name, warnings = display_name(path), []
    text, _ = read_text(path)
    try:
        numbers, exact = parse_matrix(text, ("pose", "matrix") if as_pose else ("matrix",))
        matrix = check_transform(numbers)
        if not exact and (snapped := _unrounded(matrix)) is not None:
            matrix = snapped
        elif not exact and not as_pose:
            warnings.append(f"{name}: the matrix is not a rotation but {describe_distortion(matrix)}")
        if as_pose and uniform_scale(matrix, TYPED_ERROR) is None:
            raise MeshrotError(f"a pose needs square, equal axes, but this is {describe_distortion(matrix)}")
    except MeshrotError as error:
        raise MeshrotError(f"{name}: {error}") from None
    return matrix, warnings


def _unrounded(matrix: Floats) -> Floats | None:
    """The rotation that rounding could have turned into this matrix, if there is one."""
    try:
        rotation = nearest_rotation(matrix)
    except MeshrotError:
        return None
    # A small deliberate scale, such as 1.0005 for shrinkage, is finer than its own digits could have lost.
    linear = matrix[:3, :3]
    decimals = next((places for places in range(3, 6) if (linear.round(places) == linear).all()), 6)
    return rotation if np.abs(rotation - matrix).max() <= 2 * 10.0**-decimals else None
