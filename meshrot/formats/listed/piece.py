"""One piece of a file: what it adds to the model, and where the numbers stand that a move changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Bools, Ints, Reals, expand_ranges
from meshrot.formats.facets import LARGEST, in_range
from meshrot.formats.listed.cells import FLOAT, INTEGER, Cells, Column, Type


class Vectors(NamedTuple):
    """Where the x, y and z of positions or normals stand, or any other numbers that go together."""

    places: Ints  # (n, 3)
    types: tuple[Type, ...] = (FLOAT,) * 3

    def columns(self) -> Iterator[tuple[Column, slice]]:
        """As few columns as will do, each with the axes that it holds."""
        if len(set(self.types)) == 1 and (np.diff(self.places[:1]) > 0).all():
            yield Column(self.places, self.types[0]), slice(None)
        else:
            for axis, type in enumerate(self.types):
                yield Column(self.places[:, axis : axis + 1], type), slice(axis, axis + 1)

    def read(self, cells: Cells) -> Reals:
        """The vectors, (n, 3), with NaN for a word that is no number."""
        parts = [cells.read(column) for column, _ in self.columns()]
        with np.errstate(invalid="ignore"):  # a signalling NaN
            return np.concatenate(parts, axis=1, dtype=np.float64)

    def write(self, cells: Cells, values: Reals, rows: Bools) -> None:
        """Replace some rows, rounding them to their types."""
        chosen = self if rows.all() else self._replace(places=self.places[rows])
        values = values if rows.all() else values[rows]
        for column, axes in chosen.columns():
            part = values[:, axes] + 0.0
            if column.type.kind != "f":
                part = np.rint(part).clip(np.iinfo(column.type).min, np.iinfo(column.type).max)
            cells.write(column, part)


class Runs(NamedTuple):
    """Lists with `group` numbers for each corner of a polygon."""

    firsts: Ints  # the place of each list's first number
    corners: Ints  # how many each has
    type: Type = INTEGER
    group: int = 1

    def column(self, cells: Cells, reverse: bool = False) -> Column:
        """Every number's place. `reverse` runs each polygon the other way from its first corner."""
        width = cells.width(self.type)
        if len(self.corners) and (self.corners == self.corners[0]).all():
            count = int(self.corners[0])
            steps = np.arange(count)
            places = _grid(self.firsts, (-steps % max(count, 1) if reverse else steps) * (self.group * width))
        else:
            owners, steps = expand_ranges(np.zeros_like(self.corners), self.corners)
            steps = -steps % self.corners[owners] if reverse else steps
            places = self.firsts[owners] + steps * (self.group * width)
        return Column(places if self.group == 1 else _grid(places, np.arange(self.group) * width), self.type)


def _grid(firsts: Ints, steps: Ints) -> Ints:
    """Each of `firsts` plus each of `steps`. Broadcasting is slow over so short a last axis."""
    if len(steps) > 8:
        return (firsts[:, None] + steps).ravel()
    places = np.empty((len(firsts), len(steps)), np.intp)
    for column, step in enumerate(steps.tolist()):
        np.add(firsts, step, out=places[:, column])
    return places.ravel()


def consecutive(firsts: Ints, count: int) -> Ints:
    """The places of `count` words from each of `firsts`, (n, count)."""
    return _grid(firsts, np.arange(count)).reshape(-1, count)


def _none() -> Ints:
    return np.empty(0, np.intp)


@dataclass
class ListedPiece:
    """A checked piece. A polygon of two corners is a line, and one of a single corner is a point."""

    cells: Cells
    positions: Vectors | None = None
    vertices: Reals = field(default_factory=lambda: np.empty((0, 3)))  # what stands at the positions
    normals: Vectors | None = None
    carried: list[Vectors] = field(default_factory=list)  # what else a move changes
    counts: Ints = field(default_factory=_none)  # the corners of each polygon
    corners: NDArray[Any] = field(default_factory=_none)  # their vertices, counted from 0
    wound: list[Runs] = field(default_factory=list)  # what a mirror reverses

    def set_positions(self, positions: Vectors, holes: bool = False) -> None:
        """Read and check the vertices. A scan with `holes` marks them with NaN."""
        self.positions = positions
        self.vertices = positions.read(self.cells)
        if in_range(self.vertices):
            return
        for row, axis in np.argwhere(~(np.abs(self.vertices) <= LARGEST)).tolist():
            place = positions.places[row, axis]
            shown = self.cells.shown(place, positions.types[axis])
            if not np.isnan(self.vertices[row, axis]):
                raise self.cells.error(place, f"the coordinate {shown} is beyond the range of float32")
            if not (holes and shown.strip("'-+").lower() == "nan"):
                raise self.cells.error(place, f"the coordinate {shown} is not a number")

    def set_polygons(self, runs: Runs, vertices: int) -> None:
        """Read and check lists of indices into so many vertices."""
        column = runs.column(self.cells)
        self.counts = runs.corners
        self.corners = read_indices(self.cells, column, vertices)
        self.wound.append(runs)


def read_indices(cells: Cells, column: Column, vertices: int, lowest: int = 0) -> NDArray[Any]:
    """Indices into so many vertices."""
    indices = cells.read(column)
    if indices.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            indices = np.where((indices == np.rint(indices)) & (abs(indices) < 2**53), indices, -2).astype(
                np.intp
            )
    if indices.size and not lowest <= indices.min() <= indices.max() < vertices:
        place = column.places.ravel()[((indices < lowest) | (indices >= vertices)).argmax()]
        shown = cells.shown(place, column.type).strip("'")
        raise cells.error(place, f"there is no vertex {shown}: the file has {vertices:,}, counted from 0")
    return indices
