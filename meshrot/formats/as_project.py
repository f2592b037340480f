"""Any model as a project: each of its bodies is an item, which can be split and moved on its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.formats.body import Body, Feature, features_of
from meshrot.formats.facets import Facets, Precision
from meshrot.formats.in_memory import BodiesReader
from meshrot.formats.indexed import place_points
from meshrot.formats.mover import Mover
from meshrot.formats.project import Item, Project, moves, piece_name
from meshrot.formats.reader import Reader
from meshrot.formats.table import STL_FORMATS


class _PlacedBody(NamedTuple):
    body: Body
    placement: Floats  # in the source
    facets: Ints  # which of the source's it has
    move: Floats = np.eye(4)


def as_project(reader: Reader) -> tuple[Reader, Project]:
    """The model and its own project, or else a view of it whose items are its bodies."""
    if project := reader.project():
        return reader, project
    bodies = reader.bodies()
    parts = []
    start = 0
    for body in bodies:
        for placement in body.placements if len(body.faces) else ():
            parts.append(_PlacedBody(body, placement, start + np.arange(len(body.faces))))
            start += len(body.faces)
    view = _BodyProject(reader, parts, features_of(bodies) - features_of([part.body for part in parts]))
    return view, view.project()


class _BodyProject(BodiesReader):
    """A model whose parts have moved apart. An STL keeps its header, solids, colours and order."""

    def __init__(self, source: Reader, parts: list[_PlacedBody], lost: set[Feature]) -> None:
        placements: dict[Body, list[Floats]] = {}
        for part in parts:
            placements.setdefault(part.body, []).append(part.move @ part.placement)
        super().__init__(
            (replace(b, placements=tuple(p)) for b, p in placements.items()), source.name, source
        )
        self.format = source.format
        self.header = source.header
        self._origin, self._parts, self._lost = source, parts, lost

    def precision(self) -> Precision:
        return self._origin.precision()

    def blocks(self) -> Iterator[Facets]:
        return self._moved_blocks() if self.format in STL_FORMATS else super().blocks()

    def extras(self) -> list[str]:
        return [] if self.format in STL_FORMATS else sorted({*super().extras(), *self._lost})

    def not_in_bodies(self) -> list[str]:
        return self._origin.not_in_bodies()

    def project(self) -> Project:
        items = (
            Item(part.body.name, partial(_same, part.body), part.move @ part.placement)
            for part in self._parts
        )
        return Project(tuple(items))

    def _moved_blocks(self) -> Iterator[Facets]:
        owners = np.empty(sum(len(part.facets) for part in self._parts), np.intp)
        start = 0
        for number, part in enumerate(self._parts):
            owners[part.facets] = number
        for block in self._origin.blocks():
            values = block.values.astype(np.float64)
            own = owners[start : start + len(block.values)]
            for number in np.unique(own):
                mover = Mover(self._parts[number].move)
                rows = own == number
                values[rows, 0] = mover.normals(values[rows, 0])
                values[rows, 1:] = mover.triangles(values[rows, 1:])
            start += len(values)
            yield block._replace(values=values)

    def with_items_moved(self, matrices: Sequence[Floats], format: str) -> Reader:
        pairs = zip(self._parts, matrices, strict=True)
        parts = [part._replace(move=move @ part.move) for part, move in pairs]
        if self._origin.moves_to(format):
            from meshrot.formats.listed.apart import moved_in_place

            if not any(moves(part.move) for part in parts):
                return self._origin
            points = [place_points(p.body.vertices[np.unique(p.body.faces)], p.placement) for p in parts]
            if kept := moved_in_place(self._origin, points, [part.move for part in parts]):
                return kept
        return _BodyProject(self._origin, parts, self._lost)

    def with_items_split(self, sets: Mapping[int, Sequence[Ints]]) -> Reader:
        pieces: dict[tuple[Body, bytes], Body] = {}  # so that copies stay copies
        parts = []
        for index, part in enumerate(self._parts):
            for number, faces in enumerate(sets.get(index, ()), 1):
                key = part.body, faces.tobytes()
                if key not in pieces:
                    pieces[key] = replace(part.body.subset(faces), name=piece_name(part.body.name, number))
                parts.append(part._replace(body=pieces[key], facets=part.facets[faces]))
            if index not in sets:
                parts.append(part)
        before, after = (features_of([part.body for part in each]) for each in (self._parts, parts))
        return _BodyProject(self._origin, parts, (self._lost | before - after) - {Feature.OBJECTS})


def _same(body: Body) -> Body:
    return body
