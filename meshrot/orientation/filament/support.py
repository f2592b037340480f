"""The support that a slicer grows under a pose, worked out on a coarse grid.

Space is cut into upright columns of 64 cells, and each column is the bits of one integer, lowest bit on
the bed. A step sideways or a fall through the air is then a few operations on a small array.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Reals
from meshrot.orientation.shape.skin import face_skin
from meshrot.orientation.shape.solid import Solid

Columns: TypeAlias = NDArray[np.uint64]

# A slicer widens an overhang by a margin, however small it is, and then fills whole squares of its grid.
REACH_MM = 2.6
MOST_STEPS = 4  # of one cell sideways, to cover that reach
MOST_CELLS_ACROSS = 80
LEVELS = 62  # of the 64, which leaves room for rounding
SAMPLES_A_CELL = 2.5
MOST_SAMPLES = 100_000
CLEAR_CELLS = 0.7  # how far out from an overhang its support starts, so as to be in the air
FULL_ROOF_MM = 4.0  # a lowest cell shallower than this leaves room for only part of a dense roof
SLOPE_SHARE = 0.2  # of a roof, for each further cell that a slope's dense layers run down through
ONE = np.uint64(1)


@dataclass(frozen=True)
class Support:
    """Sizes in mm² and mm³."""

    volume: float
    wall_area: float  # of its sides
    roof_area: float  # of its dense tops
    tops: Floats  # (3, k) the lowest place in each column where it holds the model


class SupportGrid:
    """The cells that one model is cut into, in any pose."""

    def __init__(self, solid: Solid) -> None:
        finest = solid.size / MOST_CELLS_ACROSS
        steps = int(np.clip(REACH_MM / finest - 0.5, 1, MOST_STEPS))
        self.pitch = max(REACH_MM / (steps + 0.5), finest)
        self._steps = steps if self.pitch < REACH_MM * 1.4 else 0
        self._rise = max(self.pitch, solid.size / LEVELS)
        self._cell = np.array([[self.pitch], [self.pitch], [self._rise]])
        count = int(np.clip(SAMPLES_A_CELL * solid.area / self.pitch**2, 1000, MOST_SAMPLES))
        skin = face_skin(solid, count)
        # Only the model's crust is marked. Sinking it keeps the model its true size in whole cells, and a
        # second, deeper layer stops support from leaking in between the points.
        depths = self.pitch * np.where(np.arange(count) % 3 == 0, 0.95, 0.35)
        self._crust = (skin.points - depths * skin.normals).astype(np.float32)

    def grow(self, frame: Floats, floor: float, points: Floats, normals: Floats) -> Support:
        """The support under overhanging `points` (3, p) with outward `normals`, in the model's axes.

        The rows of `frame` (3, 3) are the bed's axes, and the bed is at the height `floor`.
        """
        to_cells = frame / self._cell
        crust = to_cells.astype(np.float32) @ self._crust
        border = self._steps + 4
        corner = np.array([*(crust[:2].min(axis=1) - border), floor / self._rise])[:, None]
        width, depth = (crust[:2].max(axis=1) - corner[:2, 0] + border).astype(int)
        air = ~_mark(crust - corner.astype(np.float32), width, depth)
        tops = air & _mark(to_cells @ (points + CLEAR_CELLS * self._rise * normals) - corner, width, depth)
        for step in range(self._steps):
            # Squares and diamonds by turns come near to a disc.
            across = _widen(tops.T).T & air
            tops = (_widen(tops) | across if step % 2 else _widen(across)) & air
        filled = _fall(tops, air)
        x, y = np.nonzero(tops)
        lowest = np.bitwise_count(~tops[x, y] & (tops[x, y] - ONE))
        sides = _count(filled[1:] ^ filled[:-1]) + _count(filled[:, 1:] ^ filled[:, :-1])
        return Support(
            volume=_count(filled) * self.pitch**2 * self._rise,
            wall_area=sides * self.pitch * self._rise,
            roof_area=self._roof_area(tops, filled),
            tops=(np.stack([x + 0.5, y + 0.5, lowest + 1.0]) + corner) * self._cell,
        )

    def _roof_area(self, tops: Columns, filled: Columns) -> float:
        roofs = filled & ~(filled >> ONE)
        cramped = _count(roofs & ONE) * (1 - min(self._rise / FULL_ROOF_MM, 1))
        return (_count(roofs) - cramped + SLOPE_SHARE * _count(tops & ~roofs)) * self.pitch**2


def _mark(places: Reals, width: int, depth: int) -> Columns:
    """Columns (width, depth) with a bit set for the cell of each of `places` (3, p)."""
    x, y, z = places.astype(np.int32)
    columns = np.zeros(width * depth, np.uint64)
    cells = np.clip(x * depth + y, 0, width * depth - 1)
    np.bitwise_or.at(columns, cells, ONE << np.clip(z, 0, 63).astype(np.uint64))
    return columns.reshape(width, depth)


def _widen(columns: Columns) -> Columns:
    """Spread each cell to its two neighbours along the first axis."""
    wider = columns.copy()
    wider[1:] |= columns[:-1]
    wider[:-1] |= columns[1:]
    return wider


def _fall(cells: Columns, air: Columns) -> Columns:
    """Extend each of `cells` down through `air`, to the model or the bed, in doubling strides."""
    for stride in np.array([1, 2, 4, 8, 16, 32], np.uint64):
        cells = cells | (cells >> stride) & air
        air = air & (air >> stride)
    return cells


def _count(columns: Columns) -> float:
    return float(np.bitwise_count(columns).sum())
