"""The nearest free place for an outline, found on a grid that errs only on the safe side."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from meshrot.arrays import Bools, Floats, Ints
from meshrot.mesh.outlines import Outline, edges_of
from meshrot.plates.raster import runs_inside

_FINEST_MM = 0.25
_FIRST_RADIUS = 32  # cells
_SPARSE = 40  # cells of a window for each one left, at which a list of them is quicker
_REACH = 0.72  # of a cell's side, from its centre to its corners


class Grid:
    """A floor and what stands on it. Each cell holds how many free cells start there and run along X."""

    def __init__(self, floor: Outline, taken: Sequence[Outline], gap: float, cells: int) -> None:
        self._low, self._high = np.reshape(floor.bounds, (2, 2))
        self._pitch = max(_FINEST_MM, float((self._high - self._low).max()) / cells)
        self._gap = gap
        self._origin = self._low - 2 * self._pitch
        columns, rows = ((self._high - self._low) / self._pitch).astype(int) + 5
        self._free = np.tile(np.arange(columns, 0, -1, dtype=np.int16), (rows, 1))
        self._reached: dict[tuple[float, ...], int] = {}  # how far the last search from a spot had to look
        # The sides of a rectangle are kept to exactly, so that a part as wide as the bed still fits.
        self._block(self._runs(shapely.difference(floor.envelope, floor), 0.0))
        for outline in taken:
            self.take(outline)

    def take(self, outline: Outline) -> None:
        """Keep later outlines the gap away from this one."""
        self._block(self._runs(outline, self._gap))

    def nearest(self, outline: Outline, wish: Floats) -> Floats | None:
        """The shift of `outline` to the free place that is nearest the shift `wish`, if there is any."""
        low, high = np.reshape(outline.bounds, (2, 2))
        least, most = self._low - low, self._high - high
        if (least > most + 1e-6).any():
            return None
        start = np.clip(wish, least, np.maximum(least, most))
        runs = self._runs(shapely.transform(outline, lambda points: points + start), 0.0)
        # Long runs rule out the most, but neighbouring ones rule out the same.
        runs = runs[np.argsort((runs[:, 1] - runs[:, 2]) * (0.05 + np.arange(len(runs)) * 0.618 % 1) ** 4)]
        first = np.minimum(np.ceil((least - start) / self._pitch), 0).astype(int)
        last = np.maximum(np.floor((most - start) / self._pitch), 0).astype(int)
        spot = tuple(((low + start) // (_FIRST_RADIUS * self._pitch)).tolist())
        radius = self._reached.get(spot, _FIRST_RADIUS)
        while True:
            steps = self._nearest_steps(runs, np.maximum(first, -radius), np.minimum(last, radius))
            everywhere = radius >= max(*-first, *last)
            if everywhere or (steps is not None and np.hypot(*steps) <= radius):
                self._reached[spot] = radius
                return None if steps is None else start + steps * self._pitch
            radius = radius * 4 // 3 if steps is None else int(np.hypot(*steps)) + 1

    def _nearest_steps(self, runs: Ints, first: Ints, last: Ints) -> Ints | None:
        """Each run rules out shifts: over the whole window at first, then among the few that are left."""
        (x, y), (width, depth) = first.tolist(), (last - first + 1).tolist()
        fits = np.ones((depth, width), bool)
        while len(runs) and np.count_nonzero(fits) * _SPARSE > fits.size:
            for row, start, stop in runs[:4].tolist():
                fits &= self._free[row + y : row + y + depth, start + x : start + x + width] >= stop - start
            runs = runs[4:]
        rows, columns = np.divmod(np.flatnonzero(fits), width) if len(runs) else _nearest_in_rows(fits, -x)
        steps = np.array([columns + x, rows + y])
        stride = self._free.shape[1]
        while len(runs) and steps.size:
            some, runs = runs[:16], runs[16:]
            cells = (some[:, 0] * stride + some[:, 1])[:, None] + steps[1] * stride + steps[0]
            steps = steps[:, (self._free.take(cells) >= some[:, 2:] - some[:, 1:2]).all(axis=0)]
        return steps[:, (steps**2).sum(axis=0).argmin()] if steps.size else None

    def _runs(self, outline: shapely.Geometry, margin: float) -> Ints:
        """The row, first column and end of each run of cells that come within `margin` of an outline."""
        grown = shapely.buffer(outline, 1.02 * (margin + _REACH * self._pitch), quad_segs=4)
        return runs_inside((edges_of(grown) - self._origin) / self._pitch - 0.5, *self._free.shape)

    def _block(self, runs: Ints) -> None:
        countdown = np.arange(self._free.shape[1], 0, -1, dtype=np.int16)
        for row, start, stop in runs.tolist():
            self._free[row, start:stop] = 0
            before = self._free[row, :start]
            np.minimum(before, countdown[len(countdown) - start :], out=before)


def _nearest_in_rows(fits: Bools, column: int) -> tuple[Ints, Ints]:
    """The rows and columns of the true cells that are nearest to `column`, on either side of it."""
    rows = np.tile(np.arange(len(fits)), 2)
    columns = column + np.append(fits[:, column:].argmax(axis=1), -fits[:, column::-1].argmax(axis=1))
    return rows[fits[rows, columns]], columns[fits[rows, columns]]
