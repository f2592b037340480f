"""The blocks of facets that every format can be read as, and how finely it stores them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Reals

BLOCK_FACETS = 16384  # large enough to hide Python's overhead, small enough to stay in the processor's cache
LARGEST = 3.4028235677e38  # anything larger rounds to infinity in float32, and is no model's coordinate


class Facets(NamedTuple):
    """Consecutive facets of one solid."""

    values: Reals  # (n, 4, 3), contiguous: the normal (NaN if unknown), then three finite corners
    attributes: NDArray[np.uint16] | None = None  # binary STL's two spare bytes, often a colour
    opens: bytes | None = None  # the name of the solid that starts here, in the file's own encoding


class Precision(NamedTuple):
    """A stored coordinate x may be off by up to `absolute + relative * abs(x)`."""

    absolute: float
    relative: float


# Four roundings: other tools rotate in the stored precision and round after each step.
SINGLE = Precision(2 * float(np.finfo(np.float32).smallest_subnormal), 2 * float(np.finfo(np.float32).eps))
DOUBLE = Precision(0.0, 1e-13)


class Loose(NamedTuple):
    """What a model draws besides faces."""

    points: Floats = np.empty((0, 3))
    lines: Floats = np.empty((0, 2, 3))  # the two ends of each

    @property
    def vertices(self) -> Floats:
        """The points and the ends of the lines, (n, 3)."""
        return np.concatenate([self.points, self.lines.reshape(-1, 3)])

    @property
    def kind(self) -> str | None:
        """What to call a model that has nothing else."""
        if len(self.lines):
            return "line set"
        return "point cloud" if len(self.points) else None


def split_triangles(triangles: NDArray[Any]) -> Iterator[Facets]:
    """Blocks for (n, 3, 3) corners that come without normals."""
    for start in range(0, len(triangles), BLOCK_FACETS):
        corners = triangles[start : start + BLOCK_FACETS]
        values = np.full((len(corners), 4, 3), np.nan)
        values[:, 1:] = corners
        yield Facets(values)


def area_vectors(triangles: Floats) -> Floats:
    """For (n, 3, 3) corners, the (n, 3) normals whose lengths are the facets' areas."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def unit_normals(triangles: Reals) -> Floats:
    """The (n, 3) normals that the winding implies; zero for a facet with no area."""
    by_axis = np.ascontiguousarray(triangles.transpose(1, 2, 0), np.float64)  # far faster this way
    first, second, third = by_axis
    (ax, ay, az), (bx, by, bz) = second - first, third - first
    vectors = np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx]) / 2
    lengths = np.sqrt((vectors * vectors).sum(axis=0))
    normals: Floats = (vectors / np.where(lengths > 0, lengths, 1) + 0.0).T
    return normals


def in_range(numbers: NDArray[Any]) -> bool:
    """Whether float32 could hold all these numbers. NaN is out of range."""
    return bool(np.abs(numbers).max(initial=0) <= LARGEST)


def first_broken(corners: NDArray[Any]) -> int | None:
    """The index of the first facet of (n, 3, 3) with a NaN or infinite corner."""
    finite = np.isfinite(corners).all(axis=(1, 2))
    return None if finite.all() else int(finite.argmin())
