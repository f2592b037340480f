"""What every format reads into and writes from: a stream of blocks of facets."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Reals
from meshrot.errors import MeshrotError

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


class Reader(ABC):
    """An open model. `blocks` may be run more than once, one run at a time."""

    format: str  # "binary" or "ascii" for STL, otherwise the suffix without its dot
    header: bytes | None = None  # binary STL's first 80 bytes
    size = 0  # bytes, as a guide to how much work the model is

    def __init__(self, name: str) -> None:
        self.name = name
        self.warnings: list[str] = []
        self.close: Callable[[], None] = lambda: None  # releases the file early; set by whoever opened it

    @abstractmethod
    def blocks(self) -> Iterator[Facets]:
        """Every facet, in order."""

    def precision(self) -> Precision:
        """How finely the coordinates are stored."""
        return SINGLE

    def is_wide(self) -> bool:
        """Whether the coordinates carry digits that float32 would lose."""
        return False

    def is_plain(self) -> bool:
        """Whether, once read through, the file has proved so ordinary that any program will read it alike."""
        return False

    def extras(self) -> list[str]:
        """What the model holds that its blocks do not carry, such as "textures"."""
        return []

    def warn(self, message: str) -> None:
        """Record a warning, once however often the model is read."""
        if (text := f"{self.name}: {message}") not in self.warnings:
            self.warnings.append(text)

    def error(self, message: str) -> MeshrotError:
        """An error that names the model."""
        return MeshrotError(f"{self.name}: {message}")

    def triangles(self) -> Floats:
        """All corners at once, (n, 3, 3)."""
        parts = [block.values[:, 1:] for block in self.blocks()]
        return np.concatenate([np.empty((0, 3, 3)), *parts], dtype=np.float64)


def split_triangles(triangles: NDArray[Any]) -> Iterator[Facets]:
    """Blocks for (n, 3, 3) corners that come without normals."""
    for start in range(0, len(triangles), BLOCK_FACETS):
        corners = triangles[start : start + BLOCK_FACETS]
        values = np.full((len(corners), 4, 3), np.nan)
        values[:, 1:] = corners
        yield Facets(values)


def in_range(numbers: NDArray[Any]) -> bool:
    """Whether float32 could hold all these numbers. NaN is out of range."""
    return bool(np.abs(numbers).max(initial=0) <= LARGEST)


def first_broken(corners: NDArray[Any]) -> int | None:
    """The index of the first facet of (n, 3, 3) with a NaN or infinite corner."""
    finite = np.isfinite(corners).all(axis=(1, 2))
    return None if finite.all() else int(finite.argmin())
