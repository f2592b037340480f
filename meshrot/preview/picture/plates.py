"""Pictures of plates: each seen from above, with its fill and a numbered list of its parts."""

from __future__ import annotations

import colorsys
import io
import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.formats.body import Body
from meshrot.preview.picture.canvas import FAINT, INK, PAPER, Canvas, Drawn, drawable, font
from meshrot.preview.subject import Colour

_FROM_ABOVE = np.eye(3)  # any slant would make tall parts seem to overlap their neighbours
_BED, _GRID, _RIM, _ALERT = (238, 241, 245), (219, 224, 231), (150, 158, 170), (200, 40, 36)
_WIDTH, _MARGIN, _LINE = 560, 22, 17
_MOST_PLATES, _MOST_LINES, _MOST_LABELS = 60, 30, 80


class PlateView(NamedTuple):
    """A plate whose corner is at the origin. Each body stands at each of its placements."""

    name: str
    fill: float
    bodies: Sequence[Body]


def picture(plates: Sequence[PlateView], bed: Sequence[float], left_out: Sequence[str] = ()) -> bytes:
    """A PNG of all the plates. Those that repeat the one before are drawn once."""
    runs = [list(run) for _, run in groupby(plates, _content)]
    colours = _colours(plates)
    panels = [_panel(run, bed, colours) for run in runs[:_MOST_PLATES]]
    columns = max(1, len(panels) if len(panels) < 4 else min(math.ceil(math.sqrt(len(panels))), 6))
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    parts = sum(len(body.placements) for plate in plates for body in plate.bodies)
    caption = f"Bed {bed[0]:g} x {bed[1]:g} mm"
    if hidden := sum(map(len, runs[_MOST_PLATES:])):
        caption += f"; the last {plural(hidden, 'plate')} not shown"
    top = 76 + 24 * bool(left_out)
    heights = [max(panel.height for panel in row) + _MARGIN for row in rows]
    image = Image.new("RGB", (_MARGIN + columns * (_WIDTH + _MARGIN), top + sum(heights)), PAPER)
    draw, room = ImageDraw.Draw(image), image.width - 2 * _MARGIN
    _write(draw, _MARGIN, 30, f"{plural(parts, 'part')} on {plural(len(plates), 'plate')}", INK, 22, room)
    _write(draw, _MARGIN, 58, caption, FAINT, 16, room)
    if left_out:
        _write(draw, _MARGIN, 82, f"Left out: {', '.join(left_out)}", _ALERT, 16, room)
    for row, height in zip(rows, heights, strict=True):
        for column, panel in enumerate(row):
            image.paste(panel, (_MARGIN + column * (_WIDTH + _MARGIN), top))
        top += height
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=4)
    return file.getvalue()


def thumbnails(plates: Sequence[PlateView], bed: Sequence[float]) -> list[bytes]:
    """A JPEG of each plate, without any text."""
    colours, pictures = _colours(plates), []
    for _, group in groupby(plates, _content):
        run, file = list(group), io.BytesIO()
        _scene(run[0], bed, colours, 480, labelled=False).save(file, "JPEG", quality=85, subsampling=0)
        pictures += [file.getvalue()] * len(run)
    return pictures


def _content(plate: PlateView) -> list[tuple[str, bytes]]:
    return [(body.name, np.array(body.placements).tobytes()) for body in plate.bodies]


def _colours(plates: Sequence[PlateView]) -> dict[str, Colour]:
    """One for each name, the same on every plate. The golden angle keeps successive hues apart."""
    colours = {}
    for number, name in enumerate(dict.fromkeys(body.name for plate in plates for body in plate.bodies)):
        red, green, blue = colorsys.hsv_to_rgb((0.58 + number * 0.381966) % 1, 0.56 - number % 3 * 0.07, 0.92)
        colours[name] = round(255 * red), round(255 * green), round(255 * blue)
    return colours


def _panel(run: list[PlateView], bed: Sequence[float], colours: dict[str, Colour]) -> Image.Image:
    plate = run[0]
    scene = _scene(plate, bed, colours, _WIDTH, labelled=True)
    listed = plate.bodies if len(plate.bodies) <= 2 * _MOST_LINES else plate.bodies[: 2 * _MOST_LINES - 1]
    lines = min(math.ceil(len(plate.bodies) / 2), _MOST_LINES)
    image = Image.new("RGB", (_WIDTH, scene.height + 36 + lines * _LINE), PAPER)
    image.paste(scene)
    draw, half = ImageDraw.Draw(image), _WIDTH // 2
    name = plate.name + f" to {run[-1].name}" * (len(run) > 1)
    parts = plural(sum(len(body.placements) for body in plate.bodies), "part") + " each" * (len(run) > 1)
    _write(draw, 4, scene.height + 14, f"{name}: {parts}, {plate.fill:.0%} of the bed", INK, 16, _WIDTH - 8)
    for index in range(min(len(plate.bodies), 2 * lines)):
        x, y = 4 + index // lines * half, scene.height + 40 + index % lines * _LINE
        if index == len(listed):
            _write(draw, x, y, f"and {len(plate.bodies) - index:,} more", FAINT, 13, half)
            continue
        body = listed[index]
        draw.rounded_rectangle((x, y - 5, x + 10, y + 5), 2, colours[body.name])
        count = f" ({len(body.placements):,})" * (len(body.placements) > 1)
        _write(draw, x + 16, y, f"{index + 1}  {body.name}", FAINT, 13, half - 28, count)
    return image


def _scene(
    plate: PlateView, bed: Sequence[float], colours: dict[str, Colour], width: int, labelled: bool
) -> Image.Image:
    copies = [_copies(body) for body in plate.bodies]
    corners = np.array([[0, 0, 0], [bed[0], 0, 0], [bed[0], bed[1], 0], [0, bed[1], 0]], float)
    zoom = (width - 8) / max(bed[0], bed[1] / 1.25)
    canvas = Canvas((width, math.ceil(bed[1] * zoom) + 8), _FROM_ABOVE, corners.mean(axis=0), zoom, 2)
    canvas.polygon(corners, _BED)
    step = 10 ** round(math.log10(max(bed[:2]) / 20))
    for axis in (0, 1):
        for at in np.arange(step, bed[axis], step):
            start, end = (np.insert([side, 0.0], axis, at) for side in (0, bed[1 - axis]))
            canvas.line(start, end, _GRID)
    for start, end in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        canvas.line(start, end, _RIM)
    pairs = list(zip(plate.bodies, copies, strict=True))
    canvas.solids([Drawn(each.reshape(-1, 3, 3), colours[body.name]) for body, each in pairs])
    if labelled and len(pairs) > 1:
        every = sum(map(len, copies)) <= _MOST_LABELS
        for number, (_, each) in enumerate(pairs[: 2 * _MOST_LINES], 1):
            for triangles in each if every else each[:1]:
                canvas.label(_label_place(triangles), str(number), INK, 11)
    return canvas.finish()


def _copies(body: Body) -> Floats:
    """(copies, n, 3, 3) corners."""
    return np.stack([(body.vertices @ m[:3, :3].T + m[:3, 3])[body.faces] for m in body.placements])


def _label_place(triangles: Floats) -> Floats:
    """A point on the part near its middle, which itself may be a hole with another part in it."""
    sides = triangles[:, 1:, :2] - triangles[:, :1, :2]
    areas = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]
    large = triangles[areas >= min(areas.max(), areas.max() / 4)].mean(axis=1)
    middle = (triangles.min(axis=(0, 1)) + triangles.max(axis=(0, 1))) / 2
    return np.asarray(large[np.linalg.norm((large - middle)[:, :2], axis=1).argmin()])


def _write(
    draw: ImageDraw.ImageDraw, x: int, y: int, text: str, colour: Colour, size: int, room: int, end: str = ""
) -> None:
    """One line, shortened to fit. Its `end` always shows."""
    text = drawable(text[:300])
    while draw.textlength(text + end, font(size)) > room and len(text) > 4:
        text = text[:-4] + "..."
    draw.text((x, y), text + end, colour, font(size), "lm")
