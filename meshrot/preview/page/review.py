"""The review page: a run's files as cards, with those that need attention first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.files.streams import copy_bytes, spool
from meshrot.orientation.results import ResinMeasures
from meshrot.preview.page.cards import SECTIONS, Card, PlateCard, card_html, plate_html
from meshrot.preview.page.document import END, HtmlDocument, fragment, text, viewer_pieces

MANIFEST_NAME = "choices.csv"
_SEEN = "Each pose is seen from above and through the bed."
_COLOURS = {False: "Green lies on the bed; red overhangs.", True: "Orange marks islands; blue, suction cups."}
_HOW_TO = (
    '<span class="if-live">Open a part to turn it round or to choose another pose.</span>'
    '<span class="if-still">With scripts and WebGL, this page also lets you choose other poses.</span>'
)


class ChoiceRow(NamedTuple):
    """A file's row of the manifest. Its cells are safe as they are: see `quoting`."""

    card: int
    cells: Mapping[str, str]  # what gives the same pose again
    chosen_cells: Mapping[str, str]  # what goes with a pose that the user chose, which fills in `down`
    to_file: Floats = np.eye(4)  # from the card's triangles to the input as it is after the run


class Manifest(NamedTuple):
    """What "Save choices" downloads, and how to run it."""

    columns: Sequence[str] = ()
    rows: Sequence[ChoiceRow] = ()
    command: str = ""
    effect: str = ""  # what the command will do


class Page:
    """Collects the cards and meshes on disk until the totals are known."""

    def __init__(self, stack: ExitStack) -> None:
        self.manifest = Manifest()
        self._sections = {section: stack.enter_context(spool()) for section in SECTIONS}
        self._shapes = stack.enter_context(spool())
        self._shape_keys: set[str] = set()
        self._listed: Counter[str] = Counter()
        self._tagged: Counter[str] = Counter()
        self._part_names: list[list[str]] = []  # for each card
        self._in_resin: set[bool] = set()

    def add(self, card: Card) -> int:
        """Add a file. Returns the number by which plates and the manifest refer to it."""
        number = len(self._part_names)
        self._part_names.append([part.name for part in card.parts])
        self._list(card.tags, card_html(card, number))
        if card.after is not None:
            self._in_resin.add(isinstance(card.after, ResinMeasures))
        for part in card.parts:
            if part.shape.key not in self._shape_keys:
                self._shape_keys.add(part.shape.key)
                self._shapes.write(part.shape.element())
        return number

    def add_plate(self, plate: PlateCard) -> None:
        """Add a plate, after the cards of its parts."""
        names = [self._part_names[item.card][item.part] for item in plate.items]
        self._list(["plates"], plate_html(plate, names))

    def write(self, file: BinaryIO) -> None:
        """Write the whole page."""
        document = HtmlDocument("review_page", "review", "inspector")
        plates = self._listed["plates"]
        title = f"meshrot report: {plural(len(self._part_names), 'file')}"
        if plates:
            title += f", {plural(plates, 'plate')}"
        file.write((document.start(title) + self._top(title)).encode())
        for section, heading in SECTIONS.items():
            if self._listed[section]:
                file.write(f'<section class="{section}" id="{section}"><h2>{heading}</h2>\n'.encode())
                self._sections[section].seek(0)
                copy_bytes(self._sections[section], file.write)
                file.write(b"</section>\n")
        file.write((self._bottom() + document.script({"manifest": self._manifest_data()})).encode())
        self._shapes.seek(0)
        copy_bytes(self._shapes, file.write)
        file.write(END)

    def _list(self, tags: list[str], html: str) -> None:
        self._listed[tags[0]] += 1
        self._tagged.update(tags)
        self._sections[tags[0]].write(html.encode())

    def _top(self, title: str) -> str:
        links = [
            f'<a class="{tag}" href="#{tag}">{heading} <b>{self._listed[tag]:,}</b></a>'
            for tag, heading in SECTIONS.items()
            if self._listed[tag]
        ]
        counts = self._tagged + Counter(all=self._listed.total())
        filters = [
            f'<button type="button" class="{tag}" value="{tag}">{heading} <b>{counts[tag]:,}</b></button>'
            for tag, heading in {"all": "All", **SECTIONS, "turned": "Turned"}.items()
            if counts[tag]
        ]
        colours = [_COLOURS[resin] for resin in sorted(self._in_resin)]
        intro = [_SEEN, *colours, _HOW_TO] if colours else []
        pieces = {"links": "".join(links), "filters": "".join(filters), "intro": " ".join(intro)}
        return fragment("review_top", title=text(title), **pieces)

    def _bottom(self) -> str:
        missing = len(self._part_names) - len(self.manifest.rows)
        left_out = f"Left out: {plural(missing, 'file')} that failed or came from a pipe." if missing else ""
        return fragment(
            "review_bottom",
            manifest=MANIFEST_NAME,
            left_out=left_out,
            command=text(self.manifest.command),
            effect=text(self.manifest.effect),
            **viewer_pieces(),
        )

    def _manifest_data(self) -> dict[str, Any]:
        rows = [
            {"card": card, "cells": cells, "chosenCells": chosen, "toFile": to_file.ravel().tolist()}
            for card, cells, chosen, to_file in self.manifest.rows
        ]
        return {"name": MANIFEST_NAME, "columns": self.manifest.columns, "rows": rows}


@contextmanager
def open_page(file: BinaryIO) -> Iterator[Page]:
    """A page that is written to `file` when the block ends."""
    with ExitStack() as stack:
        page = Page(stack)
        yield page
        page.write(file)
