"""Moving points and facets, and where a model lies once it is moved."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.formats.facets import Reader
from meshrot.formats.mover import Mover

__all__ = ["Mover", "bounds", "shape_points"]


def shape_points(reader: Reader) -> Iterator[Reals]:
    """The corners of a model's facets, or the vertices of one that has none, in (..., 3) pieces."""
    solid = False
    for block in reader.blocks():
        if len(block.values):
            solid = True
            yield block.values[:, 1:]
    if not solid:
        loose = reader.loose()
        yield from (points for points in (loose.points, loose.lines) if len(points))


def bounds(reader: Reader, matrix: Floats | None = None) -> Floats:
    """The lowest and highest coordinates, (2, 3), of a model as it lies or after `matrix`."""
    mover = Mover(np.eye(4) if matrix is None else matrix)
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for points in shape_points(reader):
        with np.errstate(over="ignore", invalid="ignore"):
            planes = mover.turned(points)
        low, high = np.minimum(low, planes.min(axis=1)), np.maximum(high, planes.max(axis=1))
    if low[0] > high[0]:
        raise reader.error("has no facets")
    box: Floats = np.array([low, high]) + mover.offset
    return box
