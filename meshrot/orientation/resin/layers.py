"""Slice a mesh into the pixels that a resin printer would expose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.orientation.resin.runs import PixelRuns, count_up

BORDER = 3  # clear pixels round each layer, so that a set moved sideways stays in its own rows
FACETS_A_BLOCK = 4096  # keeps the working arrays in the processor's cache


@dataclass(frozen=True)
class Layers:
    """The solid voxels of a model in one pose. A layer is as thick as a pixel is wide."""

    solid: PixelRuns
    row: int  # voxels from one row to the next
    layer: int  # and from one layer to the next
    pitch: float  # mm
    frame: Floats  # (3, 3), rows: the grid's X, Y and up in the model's axes
    origin: Floats  # (3,) the centre of voxel 0, along those

    def areas(self, runs: PixelRuns) -> Floats:
        """The mm² that `runs` cover in each layer."""
        return np.asarray(np.bincount(runs.starts // self.layer, runs.lengths, minlength=1) * self.pitch**2)

    def centres(self, voxels: Ints) -> Floats:
        """Where `voxels` (k,) are in the model's axes, (k, 3)."""
        places = np.stack([voxels % self.row, voxels % self.layer // self.row, voxels // self.layer], axis=1)
        return np.asarray((places * self.pitch + self.origin) @ self.frame)

    def voxels(self, points: Floats) -> Ints:
        """The voxels (k,) that hold `points` (k, 3), which are no further out than the border."""
        places = np.rint((points @ self.frame.T - self.origin) / self.pitch).astype(np.int64)
        return np.asarray(places @ np.array([1, self.row, self.layer]))


def slice_layers(vertices: Floats, corners: Ints, frame: Floats, pitch: float) -> Layers:
    """Slice the outward-wound facets `corners` (3, n) of `vertices` (3, v), with `frame[2]` pointing up.

    As in a slicer, a layer is cut at half its height, and shells that overlap are united.
    """
    placed = frame @ vertices
    low, high = placed.min(axis=1), placed.max(axis=1)
    # The odd shares keep pixel centres off the walls and diagonals of parts drawn to round sizes.
    origin = low + pitch * np.array([0.4871 - BORDER, 0.5213 - BORDER, 0.5007])
    row, rows = (int(side / pitch) + 2 * BORDER + 2 for side in (high - low)[:2])
    placed = (placed - origin[:, None]) / pitch
    levels = np.ceil(placed[2]).astype(np.int32).take(corners)
    cut = corners.compress((levels[0] != levels[1]) | (levels[0] != levels[2]), axis=1)
    blocks = np.array_split(cut, cut.shape[1] // FACETS_A_BLOCK + 1, axis=1)
    crossings = np.concatenate([_crossings(placed, block, row, rows) for block in blocks])
    return Layers(_without_specks(_fill(crossings, row), row), row, row * rows, pitch, frame, origin)


def _crossings(placed: Floats, corners: Ints, row: int, rows: int) -> Ints:
    """Where rows of pixel centres pass through facets: twice the next voxel, plus 1 on the way in."""
    layers, (x0, y0), (x1, y1) = _outlines(placed, corners)
    first, last = np.ceil(y0).astype(np.int64), np.ceil(y1).astype(np.int64)
    lowest = np.minimum(first, last)
    pieces, steps = count_up(np.zeros_like(first), np.abs(last - first))
    slopes = (x1 - x0) / np.where(first == last, 1.0, y1 - y0)
    x = np.ceil((x0 + (lowest - y0) * slopes).take(pieces) + steps * slopes.take(pieces)).astype(np.int64)
    return np.asarray(
        (2 * row * (rows * layers + lowest) + (last < first)).take(pieces) + 2 * (steps * row + x)
    )


def _outlines(placed: Floats, corners: Ints) -> tuple[Ints, Floats, Floats]:
    """The pieces of the layers' outlines, anticlockwise round solid: layers (k,), starts and ends (2, k).

    Each edge is followed upwards, so the two facets that share it get the very same point, and no row of
    pixels can slip between them.
    """
    count = corners.shape[1]
    z0, z1, z2 = placed[2].take(corners)
    bottom = np.where(z2 < np.minimum(z0, z1), 2, z1 < z0) * count + np.arange(count)
    lowest, ahead, behind = (corners.take(bottom + k * count, mode="wrap") for k in range(3))
    turns = placed[2].take(ahead) <= placed[2].take(behind)
    second = np.where(turns, ahead, behind)
    low, middle, top = (placed.take(corner, axis=1) for corner in (lowest, second, ahead + behind - second))
    edges = np.hstack([_edge(low, top), _edge(low, middle), _edge(middle, top)])
    levels = np.ceil([low[2], middle[2], top[2]]).astype(np.int64)
    halves, layers = count_up(levels[:2].ravel(), (levels[1:] - levels[:2]).ravel())
    long, short = np.tile(np.arange(count), 2), np.arange(count, 3 * count)
    first = np.where(np.tile(turns, 2), long, short)
    starts, ends = (edges.take(side.take(halves), axis=1) for side in (first, long + short - first))
    return layers, starts[:2] + layers * starts[2:], ends[:2] + layers * ends[2:]


def _edge(low: Floats, high: Floats) -> Floats:
    """Lines (4, n) through pairs of points: x and y at layer 0, and their change from layer to layer."""
    slopes = (high[:2] - low[:2]) / np.maximum(high[2] - low[2], 1e-9)
    return np.vstack([low[:2] - slopes * low[2], slopes])


def _fill(crossings: Ints, row: int) -> PixelRuns:
    """The voxels that a row has entered more often than it has left."""
    crossings.sort()
    voxels = crossings >> 1
    depths = np.cumsum(2 * (crossings & 1) - 1)
    lasts = np.flatnonzero(np.diff(voxels // row, append=-1))
    if depths[lasts].any():
        depths = _mend_rows(depths, crossings & 1, lasts)
    settled = np.flatnonzero(np.diff(voxels, append=-1))
    changes = voxels[settled[np.diff(depths[settled] > 0, prepend=False)]]
    return PixelRuns(changes[::2].copy(), changes[1::2].copy())


def _mend_rows(depths: Ints, entering: Ints, lasts: Ints) -> Ints:
    """In a row that a doubled or missing facet puts out of count, go by the latest crossing alone."""
    sizes = np.diff(lasts, prepend=-1)
    depths = depths - np.repeat(np.append(0, depths[lasts[:-1]]), sizes)
    broken = (depths[lasts] != 0) | (np.minimum.reduceat(depths, lasts - sizes + 1) < 0)
    depths = np.where(np.repeat(broken, sizes), entering, depths)
    depths[lasts] = 0
    return depths


def _without_specks(solid: PixelRuns, row: int) -> PixelRuns:
    """Drop lone pixels. Nearly all are centres that a sharp edge grazes, which a slicer leaves dark."""
    lone = np.flatnonzero(solid.lengths == 1)
    for shift in (-row, row):
        lone = np.delete(lone, solid[lone].moved(shift, 1).overlaps(solid)[0])
    return PixelRuns(np.delete(solid.starts, lone), np.delete(solid.ends, lone))
