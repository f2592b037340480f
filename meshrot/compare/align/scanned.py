"""A model of any kind as the points that aligning works on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from meshrot.arrays import Floats
from meshrot.compare.align.cloud import Cloud, mesh_cloud, scan_cloud, subsample
from meshrot.compare.align.table import TablePlane, find_table
from meshrot.formats.facets import area_vectors
from meshrot.formats.indexed import place_points
from meshrot.formats.mover import Mover
from meshrot.formats.reader import Reader

_FEWEST_POINTS = 30


class Scanned:
    """A model as a surface, with and without any table."""

    def __init__(self, reader: Reader, matrix: Floats, most: int) -> None:
        """The model after `matrix`. Of a cloud, `most` points get a normal."""
        self._most = most
        triangles = reader.triangles()
        if len(triangles) and area_vectors(triangles).any():
            self._points = None
            self.whole = mesh_cloud(Mover(matrix).triangles(triangles))
        else:
            self._points = place_points(subsample(reader.loose().vertices), matrix)
            if len(np.unique(self._points[:1000], axis=0)) < _FEWEST_POINTS:
                raise reader.error(
                    f"has neither a surface nor the {_FEWEST_POINTS} points that aligning needs"
                )
            self.whole = scan_cloud(self._points, most)

    @cached_property
    def table(self) -> TablePlane | None:
        """What it seems to stand on. A solid stands on nothing, whatever its own base looks like."""
        return None if self.whole.is_closed else find_table(self.whole)

    @cached_property
    def standing(self) -> Cloud:
        """What is above the table."""
        table = self.table
        if table is None:
            return self.whole
        if self._points is None:
            return self.whole.only(table.heights(self.whole.points) > table.thickness)
        return scan_cloud(self._points[table.heights(self._points) > table.thickness], self._most)
