"""Array types, the check that turns a caller's numbers into one, and small operations on them."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshrot.errors import MeshrotError

Floats: TypeAlias = NDArray[np.float64]
Reals: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = slice | Ints  # some rows of an array


class HasMatrix(Protocol):
    """A SciPy `Rotation` or `RigidTransform`."""

    def as_matrix(self) -> Any: ...


Matrix: TypeAlias = ArrayLike | HasMatrix


def as_floats(values: ArrayLike, name: str, *shapes: tuple[int, ...]) -> Floats:
    """`values` as finite float64 whose trailing dimensions are one of `shapes` (any, if none is given)."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise MeshrotError(f"{name} must be real numbers in a regular shape") from None
    if shapes and not any(array.shape[-len(shape) :] == shape for shape in shapes):
        wanted = " or ".join(f"(..., {', '.join(map(str, shape))})" for shape in shapes)
        raise MeshrotError(f"wrong shape for {name}: expected {wanted}, got {array.shape}")
    if not np.isfinite(array).all():
        raise MeshrotError(f"found {'NaN' if np.isnan(array).any() else 'infinity'} in {name}")
    return array


def unit_vectors(values: ArrayLike, name: str, size: int = 3) -> Floats:
    """`values`, (..., size), scaled to length 1. A zero vector is refused."""
    vectors = as_floats(values, name, (size,))
    largest = np.abs(vectors).max(axis=-1, keepdims=True)
    if not largest.all():
        raise MeshrotError(f"{name} has zero length")
    vectors = vectors / largest  # so that the squares neither overflow nor vanish
    units: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units


def stack_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which stacks of these leading shapes broadcast."""
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise MeshrotError(f"stacks of shapes {' and '.join(map(str, shapes))} do not broadcast") from None


def expand_ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every member of every range `starts[i]:stops[i]`, as (i, member), in order."""
    counts = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]


def members_of(labels: Ints) -> list[Ints]:
    """The indices under each label that occurs, in label order."""
    order = labels.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
