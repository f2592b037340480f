"""Placing vertices and faces by a matrix that belongs to a file, and may be singular."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats, Ints, Reals


def place_points(points: Reals, matrix: Floats) -> Floats:
    """(n, 3) points after a 4x4 matrix. Unlike a BLAS product, this moves equal points to equal points."""
    with np.errstate(over="ignore", invalid="ignore"):
        x, y, z = points.T[:, :, None]
        placed: Floats = x * matrix[:3, 0] + y * matrix[:3, 1] + z * matrix[:3, 2] + matrix[:3, 3]
    return placed


def mirrors(matrix: Floats) -> bool:
    """Whether a 4x4 matrix turns right-handed shapes into left-handed ones."""
    return bool(np.linalg.slogdet(matrix[:3, :3])[0] < 0)


def place_faces(faces: Ints, matrix: Floats) -> Ints:
    """(n, 3) faces wound so that they still face outwards after a 4x4 matrix."""
    return faces[:, (0, 2, 1)] if mirrors(matrix) else faces
