"""A GIF of the turns, one after another."""

from __future__ import annotations

import io
from collections.abc import Iterator

import numpy as np
from PIL import Image

from meshrot.arrays import Floats
from meshrot.preview.picture.canvas import PAPER
from meshrot.preview.picture.scenes import TURN_AXIS, TurnScene
from meshrot.preview.picture.sheet import Panel, sheet
from meshrot.preview.picture.still import AXES_KEY
from meshrot.preview.subject import GREY, Colour, Subject
from meshrot.rotation.axis_angle import axis_angle_matrix

_SIZE = (560, 480)
_FRAME_MS = 50
_PAUSE_MS = 700
_END_MS = 2000
_DEGREES_A_FRAME = 4
_FEWEST_FRAMES = 10
_MOST_FRAMES = 45


def animation(subject: Subject) -> bytes:
    """The model turning, with its own axes riding on it and the axis of each turn marked."""
    frames, durations = zip(*_frames(subject), strict=True)
    # One palette for all frames, or the colours would flicker.
    samples = [frame for frame, duration in zip(frames, durations, strict=True) if duration > _FRAME_MS]
    pixels = np.concatenate([np.asarray(frame) for frame in (*samples, *frames[::8])]).reshape(-1, 3)
    strip = Image.fromarray(pixels[None, pixels.min(axis=1) < 255])  # the paper would outweigh all else
    palette = strip.quantize(250, Image.Quantize.MEDIANCUT)
    palette.putpalette([*PAPER, *(palette.getpalette() or [])])
    first, *others = (_indexed(frame, palette) for frame in frames)
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=others, duration=list(durations), loop=0)
    return file.getvalue()


def _indexed(frame: Image.Image, palette: Image.Image) -> Image.Image:
    indexed = frame.quantize(palette=palette, dither=Image.Dither.NONE)
    # Pillow looks colours up coarsely, which would turn the paper a shade of grey.
    indexed.paste(0, mask=frame.convert("L").point(lambda level: 255 if level > 253 else 0))
    return indexed


def _frames(subject: Subject) -> Iterator[tuple[Image.Image, int]]:
    def frame(
        scene: TurnScene, linear: Floats, colour: Colour, axis: Floats | None, title: str
    ) -> Image.Image:
        panel = Panel(scene.draw(linear, colour, _SIZE, axis), title)
        return sheet(subject.name, subject.caption, [panel], 1, (*AXES_KEY, (TURN_AXIS, "this turn")))

    scene = TurnScene(subject)
    yield frame(scene, np.eye(3), GREY, None, "original"), 2 * _PAUSE_MS
    colours = [colour for _, _, colour in subject.stages(each_step=len(subject.steps) > 1)[1:]]
    if subject.result is not None:  # the items went separate ways, so there is no one turn to show
        yield (
            frame(
                TurnScene(subject._replace(triangles=subject.result)), np.eye(3), colours[0], None, "result"
            ),
            _END_MS,
        )
        return
    for number, (step, colour) in enumerate(zip(subject.steps, colours, strict=True), 1):
        title = f"turn {number} of {len(colours)}: {step.turn}" if len(colours) > 1 else step.turn
        count = (
            int(np.clip(abs(step.angle) / _DEGREES_A_FRAME, _FEWEST_FRAMES, _MOST_FRAMES))
            if step.angle
            else 0
        )
        for share in np.linspace(1, 0, count + 1)[::-1]:
            remaining = step.angle * (1 + np.cos(np.pi * share)) / 2  # eases in and out
            linear = axis_angle_matrix(step.axis, -remaining)[:3, :3] @ step.matrix[:3, :3]
            rest = _END_MS if share == 1 and number == len(colours) else _PAUSE_MS
            yield frame(scene, linear, colour, step.axis, title), _FRAME_MS if 0 < share < 1 else rest
