"""What the review page is given, and each card's HTML, which is complete without any script."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.orientation.results import PoseMeasures, ResinMeasures
from meshrot.preview.figures import figures_of, topples
from meshrot.preview.page.document import image, json_element, text, visible
from meshrot.preview.page.parts import ShownPart
from meshrot.preview.subject import Colour

if TYPE_CHECKING:
    from meshrot.mesh.outlines import Outline
    from meshrot.printers.bed import Bed

SECTIONS = {
    "failed": "Failed",
    "plates": "Plates",
    "cups": "Suction cups",
    "support": "Need support",
    "unsteady": "May fall over",
    "islands": "With islands",
    "warned": "With warnings",
    "done": "Done",
    "skipped": "Skipped",
}
_RIM, _EXCLUDED = (108, 116, 128), (150, 158, 170)
_OUTCOMES = {"ok": "written to", "planned": "would be written to", "skipped": "already there:"}


@dataclass(frozen=True, kw_only=True)
class Card:
    """One file."""

    name: str
    status: str = "ok"  # or "planned", "skipped" or "failed"
    output: str | None = None
    error: str | None = None
    warnings: Sequence[str] = ()
    reason: str | None = None
    thumbnails: Sequence[bytes] = ()  # before and after, or just the model
    facts: Sequence[Sequence[str]] = ()  # rows of a table, each a label and its values
    before: PoseMeasures | None = None
    after: PoseMeasures | None = None
    needs_support: bool = False
    has_cups: bool = False  # large enough to need a drain hole
    parts: Sequence[ShownPart] = ()
    fixed: str | None = None  # why no other pose can be saved for it
    copies: int = 1
    is_turned: bool = False  # whether any part lies another way up than it came

    @property
    def tags(self) -> list[str]:
        """Each section that it belongs in. It is listed in the first."""
        after = self.after
        resin = isinstance(after, ResinMeasures)
        found = {
            "failed": self.status == "failed",
            "cups": self.has_cups,
            "support": self.needs_support and not resin,  # which always does
            "unsteady": after is not None and topples(after),
            "islands": isinstance(after, ResinMeasures) and after.islands > 1,  # one is where it starts
            "warned": bool(self.warnings),
        }
        if self.status == "skipped":
            return ["skipped"]
        tags = [tag for tag, applies in found.items() if applies] or ["done"]
        if self.is_turned:
            tags.append("turned")
        return tags


class ShownPlacement(NamedTuple):
    """One copy of a part on a plate."""

    card: int  # as `Page.add` numbered it
    part: int  # among that card's parts
    matrix: Floats  # from the part's own triangles to its place on the plate
    colour: Colour


@dataclass(frozen=True, kw_only=True)
class PlateCard:
    """One plate, as it was laid out."""

    name: str
    bed: Bed
    fill: float  # the share of the bed that is covered
    picture: bytes  # a PNG or a JPEG
    items: Sequence[ShownPlacement]
    rooms: Sequence[tuple[Outline, Colour]] = ()


def card_html(card: Card, number: int) -> str:
    """A file's card, with the data for its viewer."""

    def note(kind: str, message: str) -> str:
        message = message.removeprefix(f"{card.name}: ")
        return f'<p class="note {kind}">{text(message)}</p>'

    copies = f' <span class="faint">&times; {card.copies:,}</span>' if card.copies != 1 else ""
    name = os.path.basename(card.name)
    pieces = [
        f'<h3><span class="folder">{text(card.name.removesuffix(name))}</span>{text(name)}{copies}</h3>'
    ]
    if card.is_turned:
        pieces.append('<p><span class="badge">turned</span></p>')
    if card.output and card.status in _OUTCOMES:
        pieces.append(f'<p class="output faint">{_OUTCOMES[card.status]} {text(card.output)}</p>')
    moments = ("before", "after") if len(card.thumbnails) > 1 else ("model",)
    figures = "".join(
        f'<figure class="{moment}">{image(thumbnail, moment)}<figcaption>{moment}</figcaption></figure>'
        for moment, thumbnail in zip(moments, card.thumbnails, strict=False)
    )
    pieces.append(f'<div class="row">{figures}{_measures_table(card)}{_table(card.facts)}</div>')
    if card.after is not None:
        cells = (f"<span><small>{one.label}</small> {one.value}</span>" for one in figures_of(card.after))
        pieces.append(f'<p class="summary"><span class="figures">{"".join(cells)}</span></p>')
    if card.error:
        pieces.append(note("error", card.error))
    pieces += [note("warning", warning) for warning in card.warnings]
    if card.reason:
        pieces.append(note("reason", card.reason))
    data = {"number": number, "name": visible(card.name), "tags": card.tags, "fixed": card.fixed}
    return _article(pieces, data | {"parts": [part.data for part in card.parts]})


def plate_html(plate: PlateCard, names: Sequence[str]) -> str:
    """A plate's card. `names` are those of its items."""
    counts = Counter(zip(names, (item.colour for item in plate.items), strict=True))
    listed = ", ".join(
        f'<svg class="swatch" viewBox="0 0 1 1"><path d="M0 0h1v1H0z" fill="#{bytes(colour).hex()}"/></svg>'
        + text(name)
        + (f" &times; {count:,}" if count > 1 else "")
        for (name, colour), count in counts.items()
    )
    pieces = [
        f"<h3>{text(plate.name)}</h3>",
        f'<div class="row"><figure>{image(plate.picture, "the plate from above")}</figure></div>',
        f'<p class="note">{plural(len(plate.items), "part")}, {plate.fill:.0%} of the bed</p>',
        f'<p class="reason faint">{listed}</p>',
    ]
    items = [item._asdict() | {"matrix": item.matrix.ravel().tolist()} for item in plate.items]
    bed = plate.bed
    areas = [(bed.outline, _RIM), *((area, _EXCLUDED) for area in bed.keep_clear([])), *plate.rooms]
    rings = [
        {"points": np.round(ring.coords, 2).tolist(), "colour": colour, "filled": colour is _EXCLUDED}
        for area, colour in areas
        for polygon in getattr(area, "geoms", [area])
        for ring in (polygon.exterior, *polygon.interiors)
    ]
    shape = {"bed": bed.size[:2], "corner": bed.corner.tolist(), "plain": not bed.blocked, "rings": rings}
    return _article(pieces, {"name": visible(plate.name), "tags": ["plates"], "items": items, **shape})


def _article(pieces: list[str], data: object) -> str:
    return f"<article>{''.join(pieces)}{json_element(data)}</article>\n"


def _measures_table(card: Card) -> str:
    if card.before is None or card.after is None:
        return ""
    rows = [
        (f"{old.label} ({old.unit})" if old.unit else old.label, old.number, new.number)
        for old, new in zip(figures_of(card.before), figures_of(card.after), strict=True)
    ]
    if not isinstance(card.after, ResinMeasures):
        rows.append(("Stands", "yes" if card.before.stands else "no", "yes" if card.after.stands else "no"))
    return _table(rows, "<tr><th></th><th>before</th><th>after</th></tr>")


def _table(rows: Iterable[Sequence[str]], header: str = "") -> str:
    body = "".join(
        f"<tr><th>{text(label)}</th>{''.join(f'<td>{text(value)}</td>' for value in values)}</tr>"
        for label, *values in rows
    )
    return f"<table>{header}{body}</table>" if body else ""
