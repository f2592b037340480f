"""A run of `arrange` as a picture."""

from __future__ import annotations

import os

import numpy as np

from meshrot.formats.body import Body
from meshrot.mesh.outlines import polygons_of
from meshrot.preview.page.reduce import Reduced, reduce_mesh
from meshrot.preview.picture import plates
from meshrot.verbs.arrange.plates import Arranged, bodies_on

_MOST_FACETS, _FEWEST_FACETS = 1_000_000, 200  # of a plate, and of a part


def picture(arranged: Arranged) -> bytes:
    """A PNG of all the plates, each with its fill and its parts."""
    return plates.picture(
        plate_views(arranged),
        arranged.printer.bed,
        [out.name or out.source for out in arranged.result.left_out],
    )


def plate_views(arranged: Arranged) -> list[plates.PlateView]:
    """The plates, with meshes reduced where hundreds of copies would be too much to draw."""
    reduced: dict[tuple[int, int], Reduced] = {}

    def lighter(body: Body, share: float) -> Body:
        most = max(round(len(body.faces) * share), _FEWEST_FACETS)
        if most >= len(body.faces):
            return body
        key = id(body.faces), most
        if key not in reduced:
            reduced[key] = reduce_mesh(body.vertices.astype(np.float64), body.faces.astype(np.intp), most)
        return Body(body.name, reduced[key].vertices, reduced[key].faces, body.placements)

    views = []
    for plate, placed in zip(arranged.result.plates, arranged.layout, strict=True):
        share = _MOST_FACETS / sum(len(part.body.faces) for part, _ in placed)
        bodies = [lighter(body, share) for body in bodies_on(placed)]
        rooms = [
            (part.body.name, polygons_of(place.outline.buffer(part.room.slack, quad_segs=2)))
            for part, place in placed
            if place.footprint.bare is not None
        ]
        name = os.path.basename(plate.target) + plate.label.removeprefix(plate.target)
        views.append(plates.PlateView(name, plate.fill, bodies, rooms))
    return views
