"""A run of `arrange` as a picture, or as a review page."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from meshrot.formats.body import Body
from meshrot.mesh.outlines import polygons_of
from meshrot.operations.arrange.action import PosedPart
from meshrot.operations.arrange.plates import Arranged, bodies_on, left_out_of, parts_of
from meshrot.operations.review.choices import Done, arrange_manifest
from meshrot.operations.review.page import card_of
from meshrot.preview.page.cards import PlateCard, ShownPlacement
from meshrot.preview.page.reduce import Reduced, reduce_mesh
from meshrot.preview.page.review import open_page
from meshrot.preview.picture import plates

_MOST_FACETS, _FEWEST_FACETS = 1_000_000, 200  # of a plate, and of a part


def picture(arranged: Arranged) -> bytes:
    """A PNG of all the plates, each with its fill and its parts."""
    return plates.picture(
        _views(arranged), arranged.printer.bed, [out.name or out.source for out in arranged.result.left_out]
    )


def write_page(file: BinaryIO, arranged: Arranged, flags: Sequence[str]) -> None:
    """The review page. `flags` are those of the command that it offers for its saved choices."""
    with open_page(file) as page:
        numbers: dict[PosedPart, tuple[int, int]] = {}  # of its card, and of the part on that
        rows = []
        for action, posed in arranged.files:
            card = replace(card_of(posed), copies=action.copies)
            if errors := [out.error.removeprefix(f"{card.name}: ") for out in left_out_of(action, posed)]:
                card = replace(card, status="failed", error="; ".join(errors))
            number = page.add(card)
            numbers |= {part: (number, index) for index, part in enumerate(parts_of(posed)) if card.parts}
            if card.parts and posed.source != "-":  # even if it fitted no plate: another pose might
                rows.append(Done(number, posed.source, action, copies=action.copies))
        page.manifest = arrange_manifest(rows, flags)
        views, bed = _views(arranged), arranged.printer.bed
        colours = plates.plate_colours(views)
        for view, placed, small in zip(views, arranged.layout, plates.thumbnails(views, bed), strict=True):
            items = [
                ShownPlacement(*numbers[part], place.matrix, colours[part.body.name])
                for part, place in placed
                if part in numbers
            ]
            page.add_plate(
                PlateCard(
                    name=view.name,
                    bed=bed,
                    fill=view.fill,
                    picture=small,
                    items=items,
                    rooms=[(room, colours[name]) for name, room in view.rooms],
                )
            )


def _views(arranged: Arranged) -> list[plates.PlateView]:
    """The plates, with meshes reduced where hundreds of copies would be too much to draw."""
    reduced: dict[tuple[int, int], Reduced] = {}

    def lighter(body: Body, share: float) -> Body:
        if (most := max(round(len(body.faces) * share), _FEWEST_FACETS)) >= len(body.faces):
            return body
        if (key := (id(body.faces), most)) not in reduced:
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
