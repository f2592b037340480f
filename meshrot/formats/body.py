"""Bodies as a model: their facets, points and lines, and a reader over them. Import a `Body` from here."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from meshrot.formats.facets import BLOCK_FACETS, Facets, Loose, Reader, split_triangles
from meshrot.formats.indexed import place_faces, place_points
from meshrot.formats.model import (
    GREY,
    WHITE,
    Attribute,
    Body,
    Colour,
    Feature,
    Material,
    bodies_of_blocks,
    features_of,
)

__all__ = [
    "GREY",
    "WHITE",
    "Attribute",
    "BodiesReader",
    "Body",
    "Colour",
    "Feature",
    "Material",
    "blocks_of_bodies",
    "bodies_of_blocks",
    "features_of",
    "loose_of_bodies",
]


def blocks_of_bodies(bodies: Iterable[Body]) -> Iterator[Facets]:
    """The facets at every placement, each of which is a solid."""
    for body in bodies:
        for placement in body.placements if len(body.faces) else ():
            yield Facets(np.empty((0, 4, 3)), opens=" ".join(body.name.split()).encode(errors="replace"))
            vertices = place_points(body.vertices, placement)
            for start in range(0, len(body.faces), BLOCK_FACETS):
                faces = place_faces(body.faces[start : start + BLOCK_FACETS], placement)
                yield from split_triangles(vertices[faces])


def loose_of_bodies(bodies: Iterable[Body]) -> Loose:
    """The points and lines at every placement."""
    points, lines = [Loose().points], [Loose().lines]
    for body in bodies:
        for placement in body.placements:
            if body.points is not None:
                points.append(place_points(body.vertices[body.points], placement))
            if body.lines is not None:
                lines.append(place_points(body.vertices[body.lines.ravel()], placement).reshape(-1, 2, 3))
    return Loose(np.concatenate(points), np.concatenate(lines))


class BodiesReader(Reader):
    """Bodies in memory as a model, which can then be written and verified like any other."""

    format = "memory"

    def __init__(self, bodies: Iterable[Body], name: str, source: Reader | None = None) -> None:
        """`source` is the model that they were made from, if any. It gets the warnings, its losses too."""
        super().__init__(name)
        self._bodies, self._source = list(bodies), source
        if source:
            self.warnings, self.found = source.warnings, source.found

    def is_wide(self) -> bool:
        return self._source is not None and self._source.is_wide()

    def bodies(self) -> list[Body]:
        return self._bodies

    def blocks(self) -> Iterator[Facets]:
        return blocks_of_bodies(self._bodies)

    def loose(self) -> Loose:
        return loose_of_bodies(self._bodies)

    def extras(self) -> list[str]:
        inherited = [*self._source.extras(), *self._source.unbodied()] if self._source else []
        return sorted({*features_of(self._bodies) - {Feature.NAMES, Feature.OBJECTS}, *inherited})
