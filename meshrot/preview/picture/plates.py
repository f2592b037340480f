"""Pictures of plates: each seen from above, with its fill and a numbered list of its parts."""

from __future__ import annotations

import colorsys
import io
import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image, ImageDraw

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.formats.body import Body
from meshrot.mesh.outlines import Outline, edges_of, polygons_of
from meshrot.preview.picture.canvas import FAINT, INK, PAPER, Canvas, Drawn, drawable, font
from meshrot.preview.subject import Colour
from meshrot.printers.bed import Bed

_FROM_ABOVE = np.eye(3)  # any slant would make tall parts seem to overlap their neighbours
_BED = (238, 241, 245)
_GRID = (219, 224, 231)
_RIM = (150, 158, 170)
_ALERT = (200, 40, 36)
_EXCLUDED = (196, 200, 208)
_WIDTH = 560
_MARGIN = 22
_LINE = 17
_MOST_PLATES = 60
_MOST_LINES = 30
_MOST_LABELS = 80


class PlateView(NamedTuple):
    """A plate. Each body stands at each of its placements."""

    name: str
    fill: float
    bodies: Sequence[Body]
    rooms: Sequence[tuple[str, Outline]] = ()  # for brims and support, with the name of their body


def picture(plates: Sequence[PlateView], bed: Bed, left_out: Sequence[str] = ()) -> bytes:
    """A PNG of all the plates. Those that repeat the one before are drawn once."""
    runs = [list(run) for _, run in groupby(plates, _content)]
    colours = plate_colours(plates)
    panels = [_panel(run, bed, colours) for run in runs[:_MOST_PLATES]]
    columns = max(1, len(panels) if len(panels) < 4 else min(math.ceil(math.sqrt(len(panels))), 6))
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    parts = sum(len(body.placements) for plate in plates for body in plate.bodies)
    caption = f"Bed {bed.size[0]:.4g} x {bed.size[1]:.4g} mm"
    if any(plate.rooms for plate in plates):
        caption += "; pale is room for brim and support"
    if hidden := sum(map(len, runs[_MOST_PLATES:])):
        caption += f"; the last {plural(hidden, 'plate')} not shown"
    top = 100 if left_out else 76
    heights = [max(panel.height for panel in row) + _MARGIN for row in rows]
    image = Image.new("RGB", (_MARGIN + columns * (_WIDTH + _MARGIN), top + sum(heights)), PAPER)
    draw = ImageDraw.Draw(image)
    room = image.width - 2 * _MARGIN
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


def thumbnails(plates: Sequence[PlateView], bed: Bed) -> list[bytes]:
    """A JPEG of each plate, without any text."""
    colours = plate_colours(plates)
    pictures = []
    for _, group in groupby(plates, _content):
        run = list(group)
        file = io.BytesIO()
        _scene(run[0], bed, colours, 480, labelled=False).save(file, "JPEG", quality=85, subsampling=0)
        pictures += [file.getvalue()] * len(run)
    return pictures


def _content(plate: PlateView) -> list[tuple[str, bytes]]:
    return [(body.name, np.array(body.placements).tobytes()) for body in plate.bodies]


def plate_colours(plates: Sequence[PlateView]) -> dict[str, Colour]:
    """One for each name, the same on every plate. The golden angle keeps successive hues apart."""
    colours = {}
    for number, name in enumerate(dict.fromkeys(body.name for plate in plates for body in plate.bodies)):
        red, green, blue = colorsys.hsv_to_rgb((0.58 + number * 0.381966) % 1, 0.56 - number % 3 * 0.07, 0.92)
        colours[name] = round(255 * red), round(255 * green), round(255 * blue)
    return colours


def _panel(run: list[PlateView], bed: Bed, colours: dict[str, Colour]) -> Image.Image:
    plate = run[0]
    scene = _scene(plate, bed, colours, _WIDTH, labelled=True)
    listed = plate.bodies if len(plate.bodies) <= 2 * _MOST_LINES else plate.bodies[: 2 * _MOST_LINES - 1]
    lines = min(math.ceil(len(plate.bodies) / 2), _MOST_LINES)
    image = Image.new("RGB", (_WIDTH, scene.height + 36 + lines * _LINE), PAPER)
    image.paste(scene)
    draw = ImageDraw.Draw(image)
    half = _WIDTH // 2
    name = plate.name
    parts = plural(sum(len(body.placements) for body in plate.bodies), "part")
    if len(run) > 1:
        name += f" to {run[-1].name}"
        parts += " each"
    _write(draw, 4, scene.height + 14, f"{name}: {parts}, {plate.fill:.0%} of the bed", INK, 16, _WIDTH - 8)
    for index in range(min(len(plate.bodies), 2 * lines)):
        x = 4 + index // lines * half
        y = scene.height + 40 + index % lines * _LINE
        if index == len(listed):
            _write(draw, x, y, f"and {len(plate.bodies) - index:,} more", FAINT, 13, half)
            continue
        body = listed[index]
        draw.rounded_rectangle((x, y - 5, x + 10, y + 5), 2, colours[body.name])
        count = f" ({len(body.placements):,})" if len(body.placements) > 1 else ""
        _write(draw, x + 16, y, f"{index + 1}  {body.name}", FAINT, 13, half - 28, count)
    return image


def _scene(plate: PlateView, bed: Bed, colours: dict[str, Colour], width: int, labelled: bool) -> Image.Image:
    copies = [_copies(body) for body in plate.bodies]
    zoom = (width - 8) / max(bed.size[0], bed.size[1] / 1.25)
    middle = np.append(bed.corner + np.array(bed.size[:2]) / 2, 0)
    canvas = Canvas((width, math.ceil(bed.size[1] * zoom) + 8), _FROM_ABOVE, middle, zoom, 2)
    _draw_bed(canvas, bed)
    for name, room in sorted(plate.rooms, key=lambda pair: -pair[1].envelope.area):  # one may lie in a hole
        red, green, blue = ((part + 2 * 255) // 3 for part in colours[name])
        _fill(canvas, room, (red, green, blue))
    pairs = list(zip(plate.bodies, copies, strict=True))
    canvas.solids([Drawn(each.reshape(-1, 3, 3), colours[body.name]) for body, each in pairs])
    if labelled and len(pairs) > 1:
        every = sum(map(len, copies)) <= _MOST_LABELS
        for number, (_, each) in enumerate(pairs[: 2 * _MOST_LINES], 1):
            for triangles in each if every else each[:1]:
                canvas.label(_label_place(triangles), str(number), INK, 11)
    return canvas.finish()


def _fill(canvas: Canvas, area: Outline, colour: Colour) -> None:
    for polygon in shapely.get_parts(area):
        for ring, tint in ((polygon.exterior, colour), *((hole, _BED) for hole in polygon.interiors)):
            canvas.polygon(shapely.get_coordinates(shapely.force_3d(ring), include_z=True), tint)


def _draw_bed(canvas: Canvas, bed: Bed) -> None:
    assert bed.outline is not None
    _fill(canvas, bed.outline, _BED)
    step = 10 ** round(math.log10(max(bed.size[:2]) / 20))
    box = np.reshape(bed.outline.bounds, (2, 2))
    for axis in (0, 1):
        for at in np.arange(math.floor(box[0, axis] / step) + 1, box[1, axis] / step) * step:
            line = shapely.LineString(np.where(np.arange(2) == axis, at, box)) & bed.outline
            for piece in (piece for piece in shapely.get_parts(line) if piece.length):
                canvas.line(np.append(piece.coords[0], 0), np.append(piece.coords[-1], 0), _GRID)
    for area in bed.keep_clear([]):
        _fill(canvas, polygons_of(area & bed.outline), _EXCLUDED)
    for start, end in edges_of(bed.outline):
        canvas.line(np.append(start, 0), np.append(end, 0), _RIM)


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
