"""A file's vertices and polygons, gathered from its pieces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints, Reals, expand_ranges
from meshrot.formats.body import Body, Feature
from meshrot.formats.listed.polygons import Triangulation, triangulate_polygons


@dataclass(frozen=True, eq=False)
class Geometry:
    """Polygons of any size: one of two corners is a line, and one of a single corner a point."""

    vertices: Floats  # (v, 3)
    counts: Ints
    corners: Ints

    @classmethod
    def joined(cls, parts: Sequence[tuple[Reals, Ints, NDArray[Any]]]) -> Geometry:
        """From each piece's vertices, counts and corners."""
        vertices, counts, corners = zip(*parts, strict=True)
        whole = [np.concatenate(column, dtype=np.intp, casting="unsafe") for column in (counts, corners)]
        return cls(np.concatenate(vertices, dtype=np.float64), *whole)

    @cached_property
    def _triangulation(self) -> Triangulation | None:
        if (self.counts == 3).all():
            return None
        return triangulate_polygons(self.vertices, self.counts, self.corners)

    def by_corner(self, values: NDArray[Any]) -> NDArray[Any]:
        """From one value for each polygon's corner to three for each triangle, (t, 3)."""
        return values.reshape(-1, 3) if self._triangulation is None else values[self._triangulation.places]

    def by_face(self, values: NDArray[Any]) -> NDArray[Any]:
        """From one value for each polygon to one for each triangle."""
        return values if self._triangulation is None else values[self._triangulation.owners]

    @cached_property
    def faces(self) -> Ints:
        """The triangles, (t, 3)."""
        return self.by_corner(self.corners)

    @cached_property
    def lines(self) -> Ints:
        """The lines, (m, 2)."""
        return self._of_size(2)

    @cached_property
    def points(self) -> Ints:
        """The vertices that are drawn as points: all of them, if nothing else is drawn."""
        if not len(self.corners):
            return np.flatnonzero(np.isfinite(self.vertices).all(axis=1))
        return self._of_size(1).ravel()

    def _of_size(self, count: int) -> Ints:
        if self._triangulation is None:
            return np.empty((0, count), np.intp)
        return np.compress(np.repeat(self.counts == count, self.counts), self.corners).reshape(-1, count)

    def extras(self) -> list[str]:
        """What it has besides triangles."""
        held = {
            "polygons (split into triangles)": self.counts.max(initial=0) > 3,
            Feature.LINES: len(self.lines),
            Feature.POINTS: len(self.points),
        }
        return [name for name, present in held.items() if present]

    def body(self, **attributes: Any) -> Body:
        """All of it as one body."""
        lines, points = (indices if len(indices) else None for indices in (self.lines, self.points))
        return Body("", self.vertices, self.faces, lines=lines, points=points, **attributes)

    def cut_like(self, original: Geometry, mirrored: bool) -> Floats | None:
        """See `Reader.triangulated_like`."""
        if self._triangulation is None or not np.array_equal(self.counts, original.counts):
            return None
        wanted = original.corners
        if mirrored:
            owners, steps = expand_ranges(np.zeros_like(self.counts), self.counts)
            wanted = wanted[np.arange(len(wanted)) - steps + -steps % self.counts[owners]]
        # A mirror leaves a line as it is, and reversing two corners from the first changes nothing either.
        if not np.array_equal(self.corners, wanted):
            return None
        return self.vertices[original.faces[:, (0, 2, 1)] if mirrored else original.faces]
