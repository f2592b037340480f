"""Still pictures: a turn step by step, a print pose before and after, and thumbnails of either."""

from __future__ import annotations

import io
import math
from typing import Any

from PIL import Image, ImageOps

from meshrot.formats.mover import Mover
from meshrot.orientation.results import ResinMeasures
from meshrot.preview.figures import figures_of
from meshrot.preview.picture.canvas import FAINT, PAPER, Canvas, Drawn, camera_axes
from meshrot.preview.picture.scenes import CONTACT, CUP, ISLAND, OVERHANG, BedScene, TurnScene
from meshrot.preview.picture.sheet import Panel, sheet
from meshrot.preview.subject import AXIS_COLOURS, Subject

AXES_KEY = (
    (FAINT, "X Y Z: global axes"),
    *zip(AXIS_COLOURS, ("", "", "x y z: the model's own axes"), strict=True),
)
_THUMBNAIL = (200, 170)


def picture(subjects: list[Subject], each_step: bool) -> bytes:
    """A PNG with one sheet for each model."""
    sheets = [_sheet_of(subject, each_step) for subject in subjects]
    return _encoded(_joined(sheets, across=False), "PNG", compress_level=4)


def thumbnails(subject: Subject) -> tuple[bytes, ...]:
    """Small JPEGs of the model before and, if it moves, after."""
    if subject.overhang_angle is None:
        scene = TurnScene(subject)
        images = [
            scene.draw(matrix[:3, :3], colour, _THUMBNAIL, axes=False)
            for _, matrix, colour in subject.stages(False)
        ]
    else:
        scenes, zoom = _bed_scenes(subject, _THUMBNAIL)
        views = [
            [bed.draw(_THUMBNAIL, zoom, below, compass=False) for below in (False, True)] for bed in scenes
        ]
        images = [_joined(pair, across=True) for pair in views]
    return tuple(_encoded(image, "JPEG", quality=85, subsampling=0) for image in images)


def _sheet_of(subject: Subject, each_step: bool) -> Image.Image:
    if subject.bands:
        return _band_sheet(subject)
    if subject.overhang_angle is None:
        return _turn_sheet(subject, each_step)
    return _bed_sheet(subject)


def _turn_sheet(subject: Subject, each_step: bool) -> Image.Image:
    scene = TurnScene(subject)
    stages = subject.stages(each_step)
    side = 600 if len(stages) <= 2 else 400
    images = [scene.draw(matrix[:3, :3], colour, (side, side)) for _, matrix, colour in stages]
    lowest = max((ImageOps.invert(image).getbbox() or (0, 0, side, side))[3] for image in images)
    box = 0, 0, side, min(side, lowest + 16)
    panels = [Panel(image.crop(box), stage[0]) for image, stage in zip(images, stages, strict=True)]
    return sheet(
        subject.name,
        f"{subject.note} {subject.caption or 'as it is in the file'}".strip(),
        panels,
        4,
        AXES_KEY,
    )


def _band_sheet(subject: Subject) -> Image.Image:
    low, high = subject.triangles.min(axis=(0, 1)), subject.triangles.max(axis=(0, 1))
    panels = []
    zoom = 540 / (math.dist(low, high) or 1)
    for title, view in (("from above", (-58, 26)), ("from behind and below", (122, -30))):
        canvas = Canvas((560, 560), camera_axes(*view), (low + high) / 2, zoom, 2)
        canvas.solids([Drawn(band.triangles, band.colour) for band in subject.bands])
        panels.append(Panel(canvas.finish(), title))
    return sheet(
        subject.name, subject.caption, panels, 2, [(band.colour, band.label) for band in subject.bands]
    )


def _bed_scenes(subject: Subject, size: tuple[int, int]) -> tuple[list[BedScene], float]:
    """Before and after, and the one zoom at which both fit."""
    after = Mover(subject.matrix).triangles(subject.triangles) if subject.result is None else subject.result
    scenes = [
        BedScene(one, subject.overhang_angle or 0, _in_resin(subject)) for one in (subject.triangles, after)
    ]
    return scenes, min(scene.zoom_to_fit(size) for scene in scenes)


def _bed_sheet(subject: Subject) -> Image.Image:
    size = (580, 360)
    scenes, zoom = _bed_scenes(subject, size)
    moments = list(zip(("before", "after"), scenes, subject.measures, strict=True))
    panels = [Panel(scene.draw(size, zoom, False), name) for name, scene, _ in moments]
    for name, scene, measures in moments:
        note = ", ".join(f"{figure.label.lower()} {figure.value}" for figure in figures_of(measures))
        panels.append(Panel(scene.draw(size, zoom, True), f"{name}, seen through the bed", note))
    key = ((CONTACT, "on the bed"), (OVERHANG, f"overhangs by more than {subject.overhang_angle:g}°"))
    resin_key = ((ISLAND, "island"), (CUP, "suction cup, with a dot where to drain it"))
    return sheet(subject.name, subject.caption, panels, 2, resin_key if _in_resin(subject) else key)


def _in_resin(subject: Subject) -> bool:
    return isinstance(subject.measures[0], ResinMeasures)


def _joined(images: list[Image.Image], across: bool) -> Image.Image:
    widths, heights = zip(*(image.size for image in images), strict=True)
    joined = Image.new("RGB", (sum(widths), max(heights)) if across else (max(widths), sum(heights)), PAPER)
    for index, image in enumerate(images):
        joined.paste(image, (sum(widths[:index]), 0) if across else (0, sum(heights[:index])))
    return joined


def _encoded(image: Image.Image, format: str, **options: Any) -> bytes:
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()
