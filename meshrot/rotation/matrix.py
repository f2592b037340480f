"""Checks on matrices: is this a rotation, is this a usable transform."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats, Matrix, as_floats
from meshrot.errors import MeshrotError

# Limits on the largest entry of R R' - I. Rounding to three decimals moves it by up to 0.00174; below the
# second limit the matrix is as good as float64 arithmetic makes it and is left alone.
TYPED_ERROR = 1.9e-3
ROUNDING_ERROR = 1e-13
_FLATTEST = 1e-12  # the smallest accepted ratio of a transform's weakest stretch to its strongest


def embed(linear: Floats) -> Floats:
    """(..., 3, 3) -> (..., 4, 4) with no translation."""
    matrix = np.zeros((*linear.shape[:-2], 4, 4))
    matrix[..., :3, :3] = linear + 0.0
    matrix[..., 3, 3] = 1
    return matrix


def check_matrices(matrix: Matrix, name: str = "the matrix") -> Floats:
    """Finite (..., 3, 3), or (..., 4, 4) with a last row of 0 0 0 1."""
    if isinstance(matrix, list | tuple):
        matrix = [item.as_matrix() if hasattr(item, "as_matrix") else item for item in matrix]
    array = as_floats(matrix.as_matrix() if hasattr(matrix, "as_matrix") else matrix, name, (3, 3), (4, 4))
    if array.shape[-1] == 4 and array.size:
        last = array[..., 3, :]
        if np.count_nonzero(last) != last.size // 4 or (last[..., 3] != 1).any():
            if np.abs(last - (0, 0, 0, 1)).max() > 1e-9:
                raise MeshrotError(
                    f"the last row of {name} must be 0 0 0 1; if it holds a translation, transpose it"
                )
            array = array.copy()
            array[..., 3, :] = (0, 0, 0, 1)
    return array


def as_transforms(matrix: Matrix, name: str = "the matrix") -> Floats:
    """(..., 3, 3) or (..., 4, 4) -> (..., 4, 4)."""
    array = check_matrices(matrix, name)
    return embed(array) if array.shape[-1] == 3 else array


def check_invertible(transforms: Floats, name: str = "the matrix") -> None:
    """Refuse a transform that collapses space onto a plane, a line or a point."""
    stretch = np.linalg.svd(transforms[..., :3, :3], compute_uv=False)
    if (stretch[..., 2] <= _FLATTEST * stretch[..., 0]).any():
        raise MeshrotError(f"{name} is singular: it would flatten the model")


def check_transform(matrix: Matrix, name: str = "the matrix") -> Floats:
    """One invertible affine transform as 4x4. It may scale, mirror or shear."""
    transform = as_transforms(matrix, name)
    if transform.ndim != 2:
        raise MeshrotError(f"wrong shape for {name}: expected one 3x3 or 4x4 matrix, got {transform.shape}")
    check_invertible(transform, name)
    return transform


def nearest_rotation(matrix: Matrix) -> Floats:
    """The rotation nearest to a matrix that was rounded to three or more decimals.

    (..., 3, 3) or (..., 4, 4) -> (..., 4, 4); a translation is kept. A reflection, scale or shear is refused.
    """
    result = as_transforms(matrix).copy()
    flat = result.reshape(-1, 4, 4)
    flat[:, :3, :3] = rotation_entries(flat).transpose(2, 0, 1)
    return result


def rotation_entries(matrices: Floats) -> Floats:
    """The nearest rotations to n checked matrices, laid out (3, 3, n) so that each entry is contiguous."""
    entries = matrices[:, :3, :3].transpose(1, 2, 0).copy()
    x, y, z = entries
    with np.errstate(over="ignore", invalid="ignore"):
        gram = np.einsum("ikn,jkn->ijn", entries, entries)
        gram[(0, 1, 2), (0, 1, 2)] -= 1
        error = np.abs(gram, out=gram).max(axis=(0, 1))
        determinant = (
            x[0] * (y[1] * z[2] - y[2] * z[1])
            + x[1] * (y[2] * z[0] - y[0] * z[2])
            + x[2] * (y[0] * z[1] - y[1] * z[0])
        )
    usable = (error <= TYPED_ERROR) & (determinant > 0)
    if not usable.all():
        raise MeshrotError(f"not a rotation: the matrix is {describe_distortion(matrices[usable.argmin()])}")
    rough = error > ROUNDING_ERROR
    if rough.any():
        # Newton-Schulz squares the error at each step and, unlike an SVD, keeps exact zeros and ones.
        linear = matrices[rough, :3, :3]
        for _ in range(4):
            linear = 1.5 * linear - 0.5 * linear @ linear.transpose(0, 2, 1) @ linear
        entries[:, :, rough] = linear.transpose(1, 2, 0)
    return entries


def describe_distortion(matrix: Floats) -> str:
    """What one matrix that is no rotation does instead: "a reflection (determinant -1)"."""
    linear = matrix[:3, :3]
    size = np.abs(linear).max()
    stretch = np.linalg.svd(linear, compute_uv=False)
    if stretch[2] <= _FLATTEST * stretch[0]:
        return "singular (a scale of 0)"
    sign, logarithm = np.linalg.slogdet(linear)
    if sign < 0:
        return f"a reflection (determinant {-np.exp(min(logarithm, 700)):.3g})"
    if stretch[0] - stretch[2] <= TYPED_ERROR * stretch[0]:
        return f"a scale by {stretch[1]:.6g}"
    for vectors in (linear.T / size, linear / size):
        lengths = np.linalg.norm(vectors, axis=1)
        if np.abs(vectors @ vectors.T / np.outer(lengths, lengths) - np.eye(3)).max() <= TYPED_ERROR:
            return "a scale by " + ", ".join(f"{length * size:.4g}" for length in lengths)
    return "a shear (its axes are not at right angles)"


def uniform_scale(matrix: Floats, slack: float = 1e-9) -> float | None:
    """The factor by which one transform scales every length, or None if it stretches unevenly."""
    stretch = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    if stretch[0] - stretch[2] > slack * stretch[0]:
        return None
    return 1.0 if abs(stretch[1] - 1) < 1e-12 else float(stretch[1])


def turn_of(matrix: Floats) -> Floats:
    """The 3x3 rotation that is left of a transform once any stretch, and any mirror in X, have come first."""
    linear = matrix[:3, :3]
    if np.abs(linear @ linear.T - np.eye(3)).max() > 1e-9:
        u, _, vt = np.linalg.svd(linear)
        linear = u @ vt
    return np.asarray(linear * [np.sign(np.linalg.det(linear)), 1, 1])
