"""The review page of a run of `arrange`."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import BinaryIO

from meshrot.preview.page.cards import PlateCard, ShownPlacement
from meshrot.preview.page.review import open_page
from meshrot.preview.picture import plates
from meshrot.reports.review.choices import Done, arrange_manifest, flags_for, run_flags
from meshrot.reports.review.page import card_of
from meshrot.verbs.arrange.inputs import SHARED_BY_PLATES
from meshrot.verbs.arrange.pictures import plate_views
from meshrot.verbs.arrange.plates import Arranged, left_out_of, parts_of
from meshrot.verbs.arrange.posing import PosedFile, PosedPart
from meshrot.verbs.arrange.verb import PlateOrder
from meshrot.verbs.posing import completed


def write_page(file: BinaryIO, path: str, arranged: Arranged, order: PlateOrder) -> None:
    """Fill the file that will be called `path`."""
    with open_page(file) as page:
        numbers: dict[PosedPart, tuple[int, int]] = {}  # of its card, and of the part on that
        rows = []
        for verb, posed in arranged.files:
            card = replace(card_of(posed), copies=verb.copies)
            errors = [out.error.removeprefix(f"{card.name}: ") for out in left_out_of(verb, posed)]
            if errors:
                card = replace(card, status="failed", error="; ".join(errors))
            number = page.add(card)
            numbers |= {part: (number, index) for index, part in enumerate(parts_of(posed)) if card.parts}
            # Even if it fitted no plate: another pose might.
            if card.parts and isinstance(posed, PosedFile) and posed.address:
                rows.append(Done(number, posed.address, verb, copies=verb.copies))
        page.manifest = arrange_manifest(rows, _flags(path, order))
        views, bed = plate_views(arranged), arranged.printer.bed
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


def _flags(path: str, order: PlateOrder) -> list[str]:
    """The words that lay out a saved list as this run would. The list itself has the poses and counts."""
    posing, _ = completed(order.posing)
    shared = {name: posing.given[name] for name in SHARED_BY_PLATES if posing.given.get(name) is not None}
    shared["gap"] = order.arranging.gap
    if order.options.to:
        shared["to"] = order.options.to[1:]
    return [
        *flags_for(shared),
        *("-o", os.path.abspath(order.folder), "--force"),
        *run_flags(order.options),
        *("--report", os.path.abspath(path)),
    ]
