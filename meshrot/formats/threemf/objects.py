"""What a model part is made of: objects, their meshes, and the references that place them."""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, quoted
from meshrot.formats.facets import LARGEST
from meshrot.formats.threemf import rows
from meshrot.formats.threemf.rows import Indices

_MOST_INDEX = 2**31 - 1  # the specification's limit


@dataclass
class Reference:
    """A build item or a component: an object, placed."""

    part: str | None  # the model part that holds the object, if not this one
    object_id: str
    matrix: Floats
    offset: int  # where the element starts in the part's bytes
    printable: bool = True
    closes: int = 0  # where its end tag starts, or where it ends if it has none
    metadata: dict[str, str] = field(default_factory=dict)


class Beam(NamedTuple):
    """A rod of a lattice, between two vertices. A ball is one from a vertex to itself."""

    start: int
    end: int
    start_radius: float
    end_radius: float


class Mesh:
    """The rows of one object, gathered as they are read. Unless `kept`, they are only counted and checked."""

    def __init__(self, kept: bool) -> None:
        self.vertex_count = self.face_count = 0
        self.highest_index = -1
        self.beams: list[Beam] = []
        self._kept = kept
        self._coordinates, self._corners = array("d"), array("i")
        self._properties = array("i")  # four a triangle, as far as the last that has any

    def add_vertex(self, attributes: dict[str, str]) -> None:
        """Take one parsed <vertex>."""
        coordinates = real(attributes["x"]), real(attributes["y"]), real(attributes["z"])
        self.vertex_count += 1
        if self._kept:
            self._coordinates.extend(coordinates)

    def add_vertices(self, run: bytes) -> None:
        """Take a match of `rows.VERTICES`."""
        self.vertex_count += rows.occurrences(run, b"<")
        if self._kept:
            self._coordinates.frombytes(rows.read_vertices(run).tobytes())

    def add_triangle(self, attributes: dict[str, str]) -> None:
        """Take one parsed <triangle>."""
        corners = index(attributes["v1"]), index(attributes["v2"]), index(attributes["v3"])
        self.highest_index = max(self.highest_index, *corners)
        if self._kept:
            self._corners.extend(corners)
        if "p1" in attributes or "pid" in attributes:
            names = rows.TRIANGLE_NUMBERS[3:]
            self._add_properties(array("i", [index(attributes[n]) if n in attributes else -1 for n in names]))
        self.face_count += 1

    def add_triangles(self, run: bytes) -> None:
        """Take a match of `rows.TRIANGLES`."""
        table = rows.read_triangles(run)
        self.highest_index = max(self.highest_index, int(table[:, :3].max()))
        if self._kept:
            self._corners.frombytes(table[:, :3].tobytes())
        if table.shape[1] > 3:
            self._add_properties(table[:, 3:])
        self.face_count += len(table)

    def add_beam(self, beam: Beam) -> None:
        """Take one rod or ball of a lattice."""
        self.highest_index = max(self.highest_index, beam.start, beam.end)
        self.beams.append(beam)

    def _add_properties(self, numbers: array[int] | Indices) -> None:
        if self._kept:
            self._properties.frombytes(b"\xff" * 4 * (4 * self.face_count - len(self._properties)))
            self._properties.frombytes(numbers.tobytes())

    @property
    def vertices(self) -> Floats:
        """(v, 3), in the model's unit."""
        return np.asarray(self._coordinates).reshape(-1, 3)

    @property
    def faces(self) -> Indices:
        """(n, 3) indices into `vertices`."""
        return np.asarray(self._corners).reshape(-1, 3)

    @cached_property
    def properties(self) -> Indices | None:
        """Each triangle's pid, p1, p2 and p3, (n, 4) with -1 for none; None if no triangle has any."""
        if not self._properties:
            return None
        self._add_properties(array("i"))
        return np.asarray(self._properties).reshape(-1, 4)


@dataclass
class Object:
    """A mesh, or a group of components."""

    name: str
    kind: str  # its `type`: "model", "support", "other" and so on
    mesh: Mesh
    offset: int = 0  # where the element starts in the part's bytes
    closes: int = 0  # where its end tag starts, or where it ends if it has none
    sliced: bool = False
    painted_supports: bool = False
    clipped: bool = False  # whether its beams are cut off at another mesh
    paint: tuple[int, int] = (-1, -1)  # the pid and pindex of triangles that have none of their own
    components: list[Reference] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)


def real(text: str) -> float:
    """An attribute's value as a number that float32 could hold."""
    try:
        number = float(text.replace("_", "?"))
    except ValueError:
        raise MeshrotError(f"{quoted(text)} is not a number") from None
    if not abs(number) <= LARGEST:
        raise MeshrotError(f"the number {quoted(text)} is not finite in float32")
    return number


def index(text: str) -> int:
    """An attribute's value as an index or an id."""
    try:
        number = int(text.replace("_", "?"))
        if 0 <= number <= _MOST_INDEX:
            return number
    except ValueError:
        pass
    raise MeshrotError(f"{quoted(text)} is not a whole number from 0 that names a vertex, object or property")


def parse_transform(text: str) -> Floats:
    """A transform attribute's value as a 4x4 matrix."""
    matrix = np.eye(4)
    if words := text.split():
        try:
            matrix[:3] = np.reshape([real(word) for word in words], (4, 3)).T  # 3MF multiplies row vectors
        except ValueError:
            raise MeshrotError(f"the transform {quoted(text)} is not 12 finite numbers") from None
    return matrix


def format_transform(matrix: Floats) -> bytes:
    """A 4x4 matrix as a transform attribute's value, with every digit."""
    return " ".join(repr(x + 0.0).removesuffix(".0") for x in matrix[:3].T.ravel().tolist()).encode()
