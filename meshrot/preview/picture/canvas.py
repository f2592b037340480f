"""One view of a scene: a camera, shaded solids, and lines and labels that the solids hide."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw, ImageFont

from meshrot.arrays import Floats
from meshrot.formats.facets import unit_normals
from meshrot.preview.picture.raster import rasterise
from meshrot.preview.subject import Colour

PAPER: Colour = (255, 255, 255)
INK: Colour = (33, 39, 48)
FAINT: Colour = (108, 116, 128)
_FONTS = ("DejaVuSans.ttf", "segoeui.ttf", "Arial Unicode.ttf", "Arial.ttf", "LiberationSans-Regular.ttf")
_KEY_LIGHT = np.array([-0.38, 0.62, 0.69])  # in the camera's axes: right, up, towards the eye
_FILL_LIGHT = np.array([0.8, -0.2, 0.56])
_CREASE_COSINE = 0.82  # facets that meet at more than 35 degrees get a line between them


@functools.cache
def font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """A system font, which covers more scripts in file names than Pillow's own, or else that one."""
    for name in _FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)


def drawable(text: str) -> str:
    """One line of text in characters that `font` has. Pillow's own has no accents or superscripts."""
    if not isinstance(getattr(font(12), "path", None), str | bytes):
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(character if character.isprintable() else "?" for character in text)


def camera_axes(azimuth: float, elevation: float) -> Floats:
    """Rows: right, up and towards the eye, for an eye at these angles in degrees."""
    around, up = np.radians([azimuth, elevation])
    eye = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    right = np.array([-np.sin(around), np.cos(around), 0])
    return np.array([right, np.cross(eye, right), eye])


class Drawn(NamedTuple):
    """Triangles (n, 3, 3) with one colour or one each."""

    triangles: Floats
    colours: Colour | NDArray[np.uint8]


class Canvas:
    """An orthographic view of `size` pixels, centred on a point. It is drawn larger, then reduced."""

    def __init__(
        self, size: tuple[int, int], axes: Floats, centre: Floats, zoom: float, oversample: int
    ) -> None:
        self.oversample, self.axes, self._centre = oversample, axes, centre
        self._width, self._height = size[0] * oversample, size[1] * oversample
        self._projection = axes * np.array([[1], [-1], [1]]) * zoom * oversample
        self._image = Image.new("RGB", (self._width, self._height), PAPER)
        self._depth = np.full((self._height, self._width), -np.inf)

    def project(self, points: ArrayLike) -> Floats:
        """(..., 3) points as x and y in drawn pixels, and a depth that grows towards the eye."""
        projected: Floats = (np.asarray(points) - self._centre) @ self._projection.T
        projected += (self._width / 2, self._height / 2, 0)
        return projected

    def polygon(self, points: ArrayLike, colour: Colour) -> None:
        """Fill a flat shape, as a backdrop for what is drawn later."""
        ImageDraw.Draw(self._image).polygon(self.project(points)[:, :2].ravel().tolist(), colour)

    def silhouette(self, triangles: Floats, darken: float) -> None:
        """Darken the backdrop wherever these triangles are, as a shadow."""
        covered = rasterise(self._corners(triangles), self._width, self._height)[0] >= 0
        self._image.paste(INK, mask=Image.fromarray(covered.astype(np.uint8) * round(255 * darken)))

    def solids(self, solids: Sequence[Drawn]) -> None:
        """Draw all the solids at once, so that they hide each other correctly."""
        triangles = np.concatenate([solid.triangles for solid in solids])
        colours = np.concatenate(
            [np.broadcast_to(np.asarray(s.colours, np.uint8), (len(s.triangles), 3)) for s in solids]
        )
        nearest, depth = rasterise(self._corners(triangles), self._width, self._height)
        covered = nearest >= 0
        self._depth = np.where(covered, depth, -np.inf)

        seen = np.zeros(len(triangles) + 1, bool)
        seen[nearest] = True
        visible = np.flatnonzero(seen[:-1])
        slots = (np.cumsum(seen) - 1)[nearest]  # the backdrop takes the slot after the last facet
        normals = unit_normals(triangles[visible]) @ self.axes.T
        normals *= np.where(normals[:, 2:] < 0, -1, 1)  # light both sides, for open and inside-out meshes
        side = (1, np.sign(self.axes[2, 2]), 1)  # seen from below, the model is lit from below
        key, fill = (np.maximum(normals @ (light * side), 0) for light in (_KEY_LIGHT, _FILL_LIGHT))
        lit = colours[visible] * (0.5 + 0.5 * key + 0.27 * fill)[:, None] + 26 * key[:, None] ** 24
        palette = np.zeros((len(visible) + 1, 3), np.uint8)
        palette[:-1] = np.clip(lit, 0, 255)
        self._image.paste(Image.fromarray(palette[slots]), mask=Image.fromarray(covered))
        self._outline(slots, np.vstack([normals, (0, 0, 1)]), np.where(covered, depth, depth.min() - 1e4))

    def line(self, start: Floats, end: Floats, colour: Colour, width: float = 1, dash: float = 0) -> None:
        """A line, hidden where a solid is in front of it. `width` and `dash` are in final pixels."""
        first, last = self.project([start, end])
        along = np.arange(0, np.linalg.norm((last - first)[:2]) + 1)
        points = np.linspace(first, last, len(along))
        columns, rows = points[:, :2].T.astype(np.intp)
        shown = (columns >= 0) & (columns < self._width) & (rows >= 0) & (rows < self._height)
        shown[shown] = points[shown, 2] >= self._depth[rows[shown], columns[shown]] - 1
        if dash:
            shown &= along // (dash * self.oversample) % 2 == 0
        draw = ImageDraw.Draw(self._image)
        for begin, stop in np.flatnonzero(np.diff(shown, prepend=False, append=False)).reshape(-1, 2):
            draw.line(
                [*points[begin, :2], *points[stop - 1, :2]], colour, max(1, round(width * self.oversample))
            )

    def label(self, point: ArrayLike, text: str, colour: Colour, size: int) -> None:
        """Text centred on a point, on top of everything."""
        x, y, _ = self.project(point).tolist()
        self._text((x, y), text, colour, size)

    def dots(self, points: Floats, colour: Colour, radius: float) -> None:
        """Round marks with a white rim, on top of everything. `radius` is in final pixels."""
        draw = ImageDraw.Draw(self._image)
        reach = radius * self.oversample
        for x, y, _ in self.project(points).tolist():
            draw.ellipse((x - reach, y - reach, x + reach, y + reach), colour, PAPER, self.oversample)

    def compass(self, colours: Sequence[Colour], length: int) -> None:
        """The directions of X, Y and Z, in the lower left corner."""
        scale = length * self.oversample
        draw = ImageDraw.Draw(self._image)
        origin = np.array([1.5 * scale, self._height - 1.3 * scale])
        for axis, colour in enumerate(colours):
            direction = self.axes[:2, axis] * (1, -1)
            draw.line([*origin, *(origin + direction * scale)], colour, 2 * self.oversample)
            x, y = origin + direction * scale + direction / np.linalg.norm(direction) * scale * 0.3
            self._text((x, y), "XYZ"[axis], colour, length * 2 // 5)

    def finish(self) -> Image.Image:
        """The anti-aliased picture."""
        return self._image.reduce(self.oversample)

    def _text(self, place: tuple[float, float], text: str, colour: Colour, size: int) -> None:
        face = font(size * self.oversample)
        halo = 2 * self.oversample
        ImageDraw.Draw(self._image).text(
            place, text, colour, face, "mm", stroke_width=halo, stroke_fill=PAPER
        )

    def _corners(self, triangles: Floats) -> Floats:
        return np.ascontiguousarray(self.project(triangles.reshape(-1, 3)).reshape(-1, 3, 3).T)

    def _outline(self, slots: NDArray[np.intp], normals: Floats, depth: Floats) -> None:
        """Darken creases and steps in depth; without them, parallel faces would melt into each other."""
        edges = np.zeros(slots.size, bool)
        slots, depth = slots.ravel(), depth.ravel()
        for axis, stride in enumerate((1, self._width)):
            here = np.flatnonzero(slots[stride:] != slots[:-stride])
            ours, theirs = normals[slots[here]], normals[slots[here + stride]]
            slopes = np.maximum(*(np.abs(n[:, axis]) / np.maximum(n[:, 2], 0.02) for n in (ours, theirs)))
            step = np.abs(depth[here] - depth[here + stride]) > 1.5 * slopes + 1.5
            sharp = here[step | (np.abs((ours * theirs).sum(axis=1)) < _CREASE_COSINE)]
            edges[sharp] = edges[sharp + stride] = True
        self._image.paste(INK, mask=Image.fromarray(edges.reshape(self._height, -1).astype(np.uint8) * 105))
