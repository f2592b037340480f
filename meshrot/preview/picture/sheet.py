"""Laying out views with their titles, a caption and a key."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image, ImageDraw

from meshrot.preview.picture.canvas import FAINT, INK, PAPER, drawable, font
from meshrot.preview.subject import Colour

_MARGIN = 22
_HEADING = 76
_PANEL_TITLE = 26
_KEY = 40
_CAPTION_LINE = 22
_LETTER_WIDTH = 8


class Panel(NamedTuple):
    """A view, with the lines of text that go under it."""

    image: Image.Image
    title: str
    note: str = ""


def sheet(
    title: str, caption: str, panels: Sequence[Panel], columns: int, key: Sequence[tuple[Colour, str]]
) -> Image.Image:
    """Equal panels in rows, under a title and a caption and above a key to the colours."""
    width, height = panels[0].image.size
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    heights = [height + _PANEL_TITLE * (1 + any(panel.note for panel in row)) for row in rows]
    room = width * len(rows[0])
    lines = textwrap.wrap(caption, room // _LETTER_WIDTH, max_lines=3, placeholder="...")
    top = _HEADING + _CAPTION_LINE * len(lines[1:])
    image = Image.new("RGB", (2 * _MARGIN + room, top + sum(heights) + _KEY), PAPER)
    draw = ImageDraw.Draw(image)
    _write(draw, (_MARGIN, 30), title, INK, 22, room, "lm")
    for number, line in enumerate(lines):
        _write(draw, (_MARGIN, 58 + number * _CAPTION_LINE), line, FAINT, 16, room, "lm")
    for row, row_height in zip(rows, heights, strict=True):
        for column, panel in enumerate(row):
            left = _MARGIN + column * width
            image.paste(panel.image, (left, top))
            _write(draw, (left + width // 2, top + height + 11), panel.title, INK, 16, width - 12, "mm")
            _write(draw, (left + width // 2, top + height + 35), panel.note, FAINT, 13, width - 12, "mm")
        top += row_height
    left, middle = _MARGIN, top + _KEY // 2
    for colour, meaning in key:
        draw.rounded_rectangle((left, middle - 5, left + 10, middle + 5), 2, colour)
        left += 16
        if meaning:
            draw.text((left, middle), meaning, FAINT, font(13), "lm")
            left += round(draw.textlength(meaning, font(13))) + 20
    return image


def _write(
    draw: ImageDraw.ImageDraw,
    place: tuple[int, int],
    text: str,
    colour: Colour,
    size: int,
    room: int,
    anchor: str,
) -> None:
    """One line, made smaller and then shorter until it fits."""
    text = drawable(text[:300])
    while draw.textlength(text, font(size)) > room:
        size, text = (size - 1, text) if size > 12 else (size, text[:-4] + "...")
    draw.text(place, text, colour, font(size), anchor)
