"""A map of how much room there is at each point of a plate, and the search of it for snug places.

The map is a grid, so it only proposes. It errs towards yes, and `sliding` decides by exact geometry.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from meshrot.arrays import Floats, Ints
from meshrot.mesh.outlines import edges_of
from meshrot.plates.nest.prepared import PreparedFootprint
from meshrot.plates.raster import mask_inside

CELLS_ALONG_BED = 460  # about half a millimetre each on a common printer
# The rest are in cells.
STRIDE = 2  # between the places that are tried
DOUBT = 1.0  # by how much a part may seem to overlap another, and still fit when it is nudged
FURTHEST = 24  # more clearance than this is not told apart
BORDER = 4
MOST_TRIALS = 40_000  # places times spins, in one batch
MOST_SCORED = 1500


@dataclass(frozen=True)
class Preference:
    """What makes one place better than another."""

    reach: float  # cells over which the pull of a neighbour fades
    pull: tuple[float, float]  # towards the left and the front, against that of touching all round
    any_spin: bool


def cell_size(size: Floats) -> float:
    """The side in mm of a cell of the map."""
    return max(float(np.sqrt(size.prod())), float(size.max()) / 4) / CELLS_ALONG_BED


class Clearance:
    """For each cell of a plate, how many cells away the nearest place is that a part may not cover."""

    def __init__(self, size: Floats, cell: float, preference: Preference) -> None:
        self.size, self.preference, self.cell = size, preference, cell
        self.work = 0  # cells read and written, as a measure of time that is the same on every machine
        across = [np.arange(-BORDER, side + BORDER + 1) for side in size / self.cell]
        x, y = (
            np.minimum(at, side - at).astype(np.float32)
            for at, side in zip(across, size / self.cell, strict=True)
        )
        self.map = np.minimum(np.minimum.outer(y, x), FURTHEST)
        self._ranked: tuple[Ints, Floats] | None = None

    def block(self, zone: shapely.Geometry) -> None:
        """Take `zone` out of the free room."""
        edges = edges_of(_core(zone, DOUBT * self.cell)) / self.cell + BORDER
        low = np.maximum(edges.min(axis=(0, 1)) - FURTHEST, 0).astype(int)
        high = np.clip(
            edges.max(axis=(0, 1)) + FURTHEST + 2, low, np.maximum(low, self.map.shape[::-1])
        ).astype(int)
        inside = mask_inside(edges - low, *(high - low)[::-1])
        if inside.any():
            distances = np.where(inside, -2 * DOUBT, ndimage.distance_transform_edt(~inside) - DOUBT - 0.4)
            window = self.map[low[1] : high[1], low[0] : high[0]]
            np.minimum(window, distances, out=window)
        self._ranked = None
        self.work += 20 * inside.size

    def proposals(self, footprint: PreparedFootprint, surely: bool) -> Iterator[tuple[int, Floats]]:
        """Spins (by index) and places of the anchor at which `footprint` seems to fit, the snuggest first.

        With `surely`, only those that leave more room than the map can be wrong by.
        """
        count = len(footprint.spins) if self.preference.any_spin else footprint.square_spins
        cells, clearances = self._free_cells()
        needs = np.minimum(footprint.radii / self.cell, FURTHEST - 2) + (0.5 if surely else -1.5) * DOUBT
        cells = cells[np.searchsorted(clearances, needs[0]) :]
        if not len(cells):
            return
        x, y = (
            np.rint(footprint.turns[:count] @ footprint.probes.T / self.cell)
            .astype(np.int32)
            .transpose(1, 2, 0)
        )
        offsets = y * self.map.shape[1] + x  # (probes, spins)
        batch = MOST_TRIALS // count
        for start in range(0, len(cells), batch):
            spins, places = self._on_bed(footprint.bounds[:count], cells[start : start + batch])
            yield from self._best(footprint, offsets, *self._clear(offsets, needs, spins, places))

    def score(self, footprint: PreparedFootprint, spin: int, places: Floats) -> Floats:
        """How good each of `places` (k, 2) is, more finely than by whole cells."""
        rim = footprint.probes[footprint.rim_start :] @ footprint.turns[spin].T
        points = (places[:, None] + rim) / self.cell + BORDER
        clearances = ndimage.map_coordinates(self.map, points.T[::-1], order=1, mode="nearest")
        snug = np.exp(-clearances / self.preference.reach).mean(axis=0)
        return np.asarray(snug - self._lift(places + footprint.bounds[spin, 1]))

    def _snugness(self, offsets: Ints, spins: Ints, cells: Ints) -> Floats:
        """1 where touching, fading with distance; and less for an overlap, which may not be mendable."""
        found = self.map.ravel().take(offsets.take(spins, axis=1) + cells)
        snug = np.exp(np.abs(found) / -self.preference.reach) + np.minimum(found + 0.5, 0)
        return np.asarray(snug.mean(axis=0), np.float64)

    def _lift(self, corners: Floats) -> Floats:
        return np.asarray(corners @ self.preference.pull / self.size.max())

    def _free_cells(self) -> tuple[Ints, Floats]:
        """The places to try and their clearances, the tightest first."""
        if self._ranked is None:
            rows, columns = np.nonzero(self.map[::STRIDE, ::STRIDE] >= -1.5 * DOUBT)
            cells = ((rows * self.map.shape[1] + columns) * STRIDE).astype(np.int32)
            steps = np.ceil(self.map.ravel()[cells] * 4).astype(np.int8)  # small integers sort by counting
            order = steps.argsort(kind="stable")
            self._ranked = cells[order], steps[order] / 4
            self.work += 5 * len(cells)
        return self._ranked

    def _on_bed(self, bounds: Floats, cells: Ints) -> tuple[Ints, Ints]:
        """Each pair of a spin and a cell that leaves the footprint on the bed."""
        y, x = np.divmod(cells, self.map.shape[1])
        low = np.ceil(-bounds[:, 0] / self.cell + BORDER - DOUBT).astype(np.int32)
        high = ((self.size - bounds[:, 1]) / self.cell + BORDER + DOUBT).astype(np.int32)
        spins, which = np.nonzero(
            (x >= low[:, :1]) & (x <= high[:, :1]) & (y >= low[:, 1:]) & (y <= high[:, 1:])
        )
        self.work += len(bounds) * len(cells)
        return spins, cells[which]

    def _clear(self, offsets: Ints, needs: Floats, spins: Ints, cells: Ints) -> tuple[Ints, Ints]:
        """The trials in which every probe has room. Most fail at the first few, so those come singly."""
        flat = self.map.ravel()
        start = 1
        while len(cells) and start < len(needs):
            stop = start + max(1, 4000 // len(cells))
            found = flat.take(offsets[start:stop].take(spins, axis=1) + cells)
            keep = np.flatnonzero((found >= needs[start:stop, None].astype(np.float32)).all(axis=0))
            spins, cells, start = spins[keep], cells[keep], stop
            self.work += found.size + 2000
            if start > 24 and len(cells) > MOST_SCORED:
                keep = self._snuggest(offsets[6:start], spins, cells)
                spins, cells = spins[keep], cells[keep]
        return spins, cells

    def _snuggest(self, offsets: Ints, spins: Ints, cells: Ints) -> Ints:
        rough = self._snugness(offsets, spins, cells)
        self.work += len(offsets) * len(cells)
        return np.argsort(self._lift(self._places(cells)) - rough, kind="stable")[:MOST_SCORED]

    def _places(self, cells: Ints) -> Floats:
        rows, columns = np.divmod(cells, self.map.shape[1])
        return np.asarray((np.stack([columns, rows], axis=-1) - BORDER) * self.cell)

    def _best(
        self, footprint: PreparedFootprint, offsets: Ints, spins: Ints, cells: Ints
    ) -> Iterator[tuple[int, Floats]]:
        if not len(cells):
            return
        places = self._places(cells)
        snug = self._snugness(offsets[footprint.rim_start :], spins, cells)
        scores = snug - self._lift(places + footprint.bounds[spins, 1])
        self.work += len(offsets) * len(cells)
        while scores.max() > -np.inf:
            best = scores.argmax()
            yield int(spins[best]), places[best]
            near = np.abs(places - places[best]).max(axis=1) < 1.5 * STRIDE * self.cell
            scores[near & (spins == spins[best])] = -np.inf


def _core(zone: shapely.Geometry, doubt: float) -> shapely.Geometry:
    """`zone` less the `doubt` along its edge, but with its thin walls, which would vanish, kept."""
    core = shapely.buffer(zone, -doubt, join_style="mitre")
    thin = shapely.difference(zone, shapely.buffer(core, 3 * doubt, join_style="mitre"))
    return core if thin.is_empty else shapely.union(core, shapely.buffer(thin, doubt, join_style="mitre"))
