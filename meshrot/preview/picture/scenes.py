"""The two kinds of view: a model among its axes, and a model on the bed."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meshrot.arrays import Floats
from meshrot.formats.mover import Mover
from meshrot.preview.picture.canvas import FAINT, Canvas, Drawn, camera_axes
from meshrot.preview.shapes import arrow, arrow_matrix
from meshrot.preview.subject import AXIS_COLOURS, Colour, Subject

BODY: Colour = (186, 196, 210)
OVERHANG: Colour = (232, 52, 48)
CONTACT: Colour = (46, 196, 92)
ISLAND: Colour = (245, 130, 32)
CUP: Colour = (36, 132, 232)
_BED, _GRID = (241, 243, 246), (212, 217, 224)
TURN_AXIS: Colour = (196, 40, 176)
Paint = tuple[NDArray[np.uint8], dict[Colour, Floats]]  # each facet's colour, and points to mark
_CAMERA = camera_axes(-27, 31)
_ABOVE, _BELOW = camera_axes(-58, 26), camera_axes(-58, -30)


def _oversample(size: tuple[int, int], facets: int) -> int:
    return 3 if facets < 30_000 and size[0] <= 480 else 2


def _radius(points: Floats) -> float:
    return float(np.sqrt(np.einsum("...i,...i->...", points, points).max())) or 1.0


class TurnScene:
    """A model that turns about an anchor, on which the camera stays centred.

    The anchor is the pivot if that lies within the model's reach, and otherwise the model's centre. So the
    pictures show how a model is turned, not where it went.
    """

    def __init__(self, subject: Subject) -> None:
        points = subject.triangles.reshape(-1, 3)
        anchor = (points.min(axis=0) + points.max(axis=0)) / 2
        if subject.pivot is not None and np.linalg.norm(subject.pivot - anchor) < 0.3 * _radius(
            points - anchor
        ):
            anchor = subject.pivot
        self._triangles = subject.triangles - anchor
        stretch = max(1.0, float(np.linalg.norm(subject.matrix[:3, :3], 2)))
        self._largest = _radius(self._triangles) * stretch
        self._own_axes = np.eye(3) if subject.pose is None else subject.pose[:3, :3]

    def draw(
        self,
        linear: Floats,
        colour: Colour,
        size: tuple[int, int],
        turn_axis: Floats | None = None,
        axes: bool = True,
    ) -> Image.Image:
        """The model after a 3x3 transform, with the global axes thin and its own as arrows."""
        reach = self._largest
        origin = np.zeros(3)
        zoom = min(size) / (2 * reach * (1.26 if axes else 1.04))
        canvas = Canvas(size, _CAMERA, origin, zoom, _oversample(size, len(self._triangles)))
        solids = [Drawn((self._triangles.reshape(-1, 3) @ linear.T).reshape(-1, 3, 3), colour)]
        if not axes:
            canvas.solids(solids)
            return canvas.finish()
        own = (linear @ self._own_axes).T
        own = own / np.linalg.norm(own, axis=1, keepdims=True)
        for direction, tint in zip(own, AXIS_COLOURS, strict=True):
            solids.append(
                Drawn(Mover(arrow_matrix(origin, direction, 1.13 * reach)).triangles(arrow(0.009)), tint)
            )
        canvas.solids(solids)
        text = max(12, min(size) // 30)
        if turn_axis is not None:
            canvas.line(-1.3 * reach * turn_axis, 1.3 * reach * turn_axis, TURN_AXIS, 2.5, dash=7)
        for name, direction in zip("XYZ", np.eye(3), strict=True):
            rim = reach * direction / np.linalg.norm(_CAMERA[:2] @ direction)  # beyond the model on screen
            canvas.line(origin, 1.13 * rim, FAINT, 1)
            canvas.label(1.2 * rim, name, FAINT, text)
        for name, direction, tint in zip("xyz", own, AXIS_COLOURS, strict=True):
            sideways = np.cross(
                _CAMERA[2], direction
            )  # beside the tip, clear of a global axis in line with it
            aside = sideways / (np.linalg.norm(sideways) or 1) * text / zoom
            canvas.label(1.1 * reach * direction + aside, name, tint, text + 1)
        return canvas.finish()


def _filament_paint(triangles: Floats, overhang_angle: float) -> Paint:
    from meshrot.orientation.choose import classify_facets

    contact, overhang = classify_facets(triangles, overhang_angle)
    return np.array([BODY, OVERHANG, CONTACT], np.uint8)[np.where(contact, 2, overhang)], {}


def _resin_paint(triangles: Floats) -> Paint:
    from meshrot.preview.figures import hazards_of

    (found,) = hazards_of(triangles, [np.eye(4)])
    colours = np.array([BODY, ISLAND, CUP], np.uint8)[np.where(found.cup_facets, 2, found.island_facets)]
    return colours, {ISLAND: found.islands, CUP: np.reshape([cup.drains[0] for cup in found.cups], (-1, 3))}


class BedScene:
    """A model on the bed, with its overhangs and contact painted, or for resin its islands and cups."""

    def __init__(self, triangles: Floats, overhang_angle: float, resin: bool = False) -> None:
        self._colours, dots = _resin_paint(triangles) if resin else _filament_paint(triangles, overhang_angle)
        points = triangles.reshape(-1, 3)
        low, high = points.min(axis=0), points.max(axis=0)
        foot = np.array([*(low + high)[:2] / 2, low[2]])
        self._triangles = triangles - foot
        self._dots = {colour: places - foot for colour, places in dots.items()}
        size = np.maximum(high - low, 1e-9)
        self._half = size[:2] / 2 + 0.08 * size.max()
        self._plate = np.array([(x, y, 0) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]) * [
            *self._half,
            0,
        ]
        self._frames = []  # for each camera, the centre and the extent of what it sees
        for camera in (_ABOVE, _BELOW):
            seen = camera @ np.concatenate([self._triangles.reshape(-1, 3), self._plate]).T
            self._frames.append(
                ((seen.min(axis=1) + seen.max(axis=1)) / 2 @ camera, np.ptp(seen, axis=1)[:2])
            )

    def zoom_to_fit(self, size: tuple[int, int]) -> float:
        """Pixels a millimetre at which both views fit."""
        return float(min((0.9 * np.array(size) / extent).min() for _, extent in self._frames))

    def draw(self, size: tuple[int, int], zoom: float, below: bool, compass: bool = True) -> Image.Image:
        """The view from above, or from below through the bed, where contact and overhangs are."""
        oversample = _oversample(size, len(self._triangles))
        canvas = Canvas(size, _BELOW if below else _ABOVE, self._frames[below][0], zoom, oversample)
        canvas.polygon(self._plate, _BED)
        spacing = 10 ** np.round(np.log10(self._half.max() / 4))
        for axis in (0, 1):
            lines = int(self._half[axis] / spacing)
            for offset in spacing * np.arange(-lines, lines + 1):
                ends = self._plate[[0, 2]]
                ends[:, axis] = offset
                canvas.line(ends[0], ends[1], _GRID)
        if not below:
            canvas.silhouette(self._triangles * (1, 1, 0), 0.16)
        canvas.solids([Drawn(self._triangles, self._colours)])
        for start, end in zip(self._plate, np.roll(self._plate, 1, axis=0), strict=True):
            canvas.line(start, end, FAINT, 0.8)
        for colour, places in self._dots.items():
            canvas.dots(places, colour, 5 if compass else 3.5)
        if compass:
            canvas.compass(AXIS_COLOURS, 30)
        return canvas.finish()
