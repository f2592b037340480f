"""An open model of any format, and the blocks of facets that every format can be read as."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from meshrot.arrays import Floats, NDArray, Reals
from meshrot.errors import MeshrotError, plural
from meshrot.files.companions import NO_FOLDER, UnreachableError

if TYPE_CHECKING:
    from meshrot.formats.model import Body
    from meshrot.formats.output import Output, Saved
    from meshrot.formats.project import Project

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
        return "line set" if len(self.lines) else "point cloud" if len(self.points) else None


class Reader(ABC):
    """An open model. It can be read as `blocks` or `bodies`, and may be able to `move` its own file.

    Each may be run more than once, one run at a time.
    """

    format: str  # "binary" or "ascii" for STL, otherwise the suffix without its dot
    header: bytes | None = None  # binary STL's first 80 bytes
    size = 0  # bytes, as a guide to how much work the model is
    is_bare = False  # whether it holds just its blocks, under a label that is often only its exporter's name
    is_as_named = False  # whether it is a file that holds, unpacked, the format that its suffix promises
    folder = NO_FOLDER  # where the files that it refers to are looked for
    compression: str | None = None  # what keeps its geometry from being read, though it can be moved

    def __init__(self, name: str) -> None:
        self.name = name
        self.warnings: list[str] = []
        self.found: set[str] = set()  # the other files that it has drawn on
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

    @property
    def opens_in_meshlab(self) -> bool:
        """Whether MeshLab shows the file itself with these very coordinates. Ask after reading it."""
        return self.is_as_named and self.is_plain()

    def extras(self) -> list[str]:
        """What the model holds that its blocks do not carry: a `Feature` wherever one fits."""
        return []

    def bodies(self) -> list[Body]:
        """The model's separate objects, with all that a conversion could carry over."""
        from meshrot.formats.model import bodies_of_blocks

        return bodies_of_blocks(self.blocks())

    def unbodied(self) -> list[str]:
        """What the bodies leave behind besides the `extras`. Ask after `bodies`."""
        return []

    def loose(self) -> Loose:
        """The model's points and lines."""
        return Loose()

    def project(self) -> Project | None:
        """The build items and plates, if the file has items that can be moved one by one."""
        return None

    def triangles_cut_like(self, original: Reader, mirrored: bool) -> Floats | None:
        """The facets, with each polygon cut as `original` cuts it. None unless both list the same ones."""
        return None

    def moves_to(self, format: str) -> bool:
        """Whether `move` can write this format."""
        return False

    def is_kept_in(self, result: Reader) -> bool:
        """Whether an output of this model is the same file moved, and not one built anew."""
        return result.format == self.format and (self.is_bare or self.moves_to(self.format))

    def move(self, output: Output) -> Saved:
        """Write the same file with the matrix applied, and every other byte as it was."""
        raise NotImplementedError

    def references(self, format: str) -> list[str]:
        """The files that the model needs beside it once moved to `format`, as paths from its folder."""
        return []

    def altered(self, result: Reader, matrix: Floats) -> list[str]:
        """What differs in `result`, a file of the same format, that a move by `matrix` must leave alone."""
        return []

    def stored(self, normals: bool) -> Iterator[Reals]:
        """Every point or every normal that a move must turn, used by a face or not, in (n, 3) pieces."""
        return iter(())

    def find(self, reference: str) -> str | None:
        """The path of a file that the model refers to. None, with a warning, if it is not to be had."""
        try:
            path = self.folder.find(reference)
        except UnreachableError as error:
            self.warn(str(error))
            return None
        self.found.add(path)
        return path

    def needs_faces(self, purpose: str = "this") -> MeshrotError:
        """The error for a model with no facets."""
        loose = self.loose()
        if loose.kind is None:
            return self.error("has no facets")
        count = plural(len(loose.lines), "line") if len(loose.lines) else plural(len(loose.points), "point")
        return self.error(f"is a {loose.kind} ({count}), but {purpose} needs faces")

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


def area_vectors(triangles: Floats) -> Floats:
    """For (n, 3, 3) corners, the (n, 3) normals whose lengths are the facets' areas."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def unit_normals(triangles: Reals) -> Floats:
    """The (n, 3) normals that the winding implies; zero for a facet with no area."""
    vectors = area_vectors(triangles.astype(np.float64, copy=False))
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    normals: Floats = vectors / np.where(lengths > 0, lengths, 1) + 0.0
    return normals


def in_range(numbers: NDArray[Any]) -> bool:
    """Whether float32 could hold all these numbers. NaN is out of range."""
    return bool(np.abs(numbers).max(initial=0) <= LARGEST)


def first_broken(corners: NDArray[Any]) -> int | None:
    """The index of the first facet of (n, 3, 3) with a NaN or infinite corner."""
    finite = np.isfinite(corners).all(axis=(1, 2))
    return None if finite.all() else int(finite.argmin())
