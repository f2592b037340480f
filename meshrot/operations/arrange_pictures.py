"""A run of `arrange` as a picture, or as a review page."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from meshrot.files.source import display_name
from meshrot.formats.body import Body
from meshrot.operations.arrange import Arranged, bodies_of, left_out_of
from meshrot.operations.arrange_parts import Prepared
from meshrot.preview.page.reduce import Reduced, reduce_mesh
from meshrot.preview.picture import plates

_MOST_FACETS, _FEWEST_FACETS = 1_000_000, 200  # of a plate, and of a part


def picture(arranged: Arranged, bed: Sequence[float]) -> bytes:
    """A PNG of all the plates, each with its fill and its parts."""
    return plates.picture(_views(arranged), bed, [out.name or out.source for out in arranged.result.left_out])


def write_page(file: BinaryIO, arranged: Arranged, bed: Sequence[float], flags: Sequence[str]) -> None:
    """The review page. `flags` are those of the command that it offers for its saved choices."""
    from meshrot.operations.review import open_plates_review
    from meshrot.preview.page.cards import Card, Placed, Plate

    with open_plates_review(file, flags) as review:
        numbers: list[int | None] = []
        for order, warnings in zip(arranged.orders, arranged.warnings, strict=True):
            source = order.result.source
            drawn = order.result.card if isinstance(order.result, Prepared) else None
            card = replace(drawn or Card(name=display_name(source)), warnings=warnings, copies=order.copies)
            if errors := [out.error.removeprefix(f"{card.name}: ") for out in left_out_of(order)]:
                card = replace(card, status="failed", error="; ".join(errors))
            number = review.add_card(card, source, order.options.for_orient(), order.copies)
            numbers.append(number if drawn else None)
        views = _views(arranged)
        for view, copies, small in zip(views, arranged.layout, plates.thumbnails(views, bed), strict=True):
            items = [Placed(n, c.number, c.matrix) for c in copies if (n := numbers[c.order]) is not None]
            review.add_plate(Plate(name=view.name, bed=bed, fill=view.fill, picture=small, items=items))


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
    for plate, copies in zip(arranged.result.plates, arranged.layout, strict=True):
        share = _MOST_FACETS / sum(len(copy.posed.part.body.faces) for copy in copies)
        bodies = [lighter(body, share) for body in bodies_of(copies)]
        views.append(plates.PlateView(os.path.basename(plate.target), plate.fill, bodies))
    return views
