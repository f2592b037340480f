"""Where the items of a project may stand: on a stored plate, on a bed that was asked for, or anywhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.formats.project import Plate, Project
from meshrot.plates.footprint import Outline, polygons_of

Size = tuple[float, float, float]
SLACK_MM = 0.01  # slicers store places in float32


@dataclass(frozen=True, eq=False)
class Room:
    """One plate, or with no `plate`, all the space beside the plates."""

    plate: Plate | None = None
    avoided: tuple[Outline, ...] = ()
    asked_for: bool = False  # whether the user gave its size, so that what does not fit is a failure

    @cached_property
    def floor(self) -> Outline | None:
        """The outline of the plate."""
        return _area(self.plate.outline) if self.plate else None

    @cached_property
    def size(self) -> Size:
        """Its width, depth and height."""
        if self.plate is None:
            return math.inf, math.inf, math.inf
        width, depth = np.ptp(self.plate.outline, axis=0).tolist()
        return width, depth, self.plate.height

    @property
    def label(self) -> str:
        """What messages call it."""
        return self.plate.label if self.plate and self.plate.number else "the bed"

    @cached_property
    def _slack_floor(self) -> Outline | None:
        return self.floor and shapely.buffer(self.floor, SLACK_MM / 2, join_style="mitre")

    def holds(self, outline: shapely.Geometry) -> bool:
        """Whether an outline lies within the plate's."""
        return self._slack_floor is None or self._slack_floor.covers(outline)

    def keep_clear(self, present: Callable[[], Sequence[Outline]]) -> list[Outline]:
        """The areas to stay off. A prime tower that one of the `present` outlines stands on is not in use."""
        if self.plate is None or self.plate.tower is None:
            return list(self.avoided)
        tower = _area(self.plate.tower)
        # Its depth is a guess, so only a part on the edge that is known tells against it.
        front = shapely.LineString(self.plate.tower[:2] * 0.8 + self.plate.tower[:1:-1] * 0.2)
        return list(self.avoided) if shapely.intersects(front, present()).any() else [*self.avoided, tower]


class Rooms:
    """The rooms of one project, with the size that `--bed` gave, if any."""

    def __init__(self, project: Project, bed: Size | None, warn: Callable[[str], None]) -> None:
        self._stored = project.plates
        plates = [
            plate if bed is None else _resized(plate, bed, len(self._stored) == 1) for plate in self._stored
        ]
        if bed is not None and not plates:
            plates = [Plate(0, _rectangle(np.zeros(2), bed), bed[2])]
        elif bed is not None and not _same_size(self._stored[0], bed):
            width, depth, _ = Room(self._stored[0]).size
            warn(f"its settings are still for a {width:g} x {depth:g} mm bed: --bed does not change them")
        self._rooms = [Room(plate, tuple(map(_area, plate.excluded)), bed is not None) for plate in plates]
        self._boxes = np.array(
            [[p.outline.min(axis=0), p.outline.max(axis=0)] for p in self._stored]
        ).reshape(-1, 2, 2)
        self._beside = Room(avoided=tuple(shapely.box(*box.ravel()) for box in self._boxes))
        self._takes_all = bed is not None and len(plates) == 1

    def assign(self, boxes: Sequence[Floats], listed: Sequence[int | None]) -> list[Room]:
        """The room of each (2, 3) box: the plate that it is `listed` on, unless it meets only others.

        What is on neither was put aside and stays aside, unless that would leave nothing to print.
        """
        numbered = {room.plate.number: room for room in self._rooms if room.plate}
        found = []
        for box, number in zip(boxes, listed, strict=True):
            meets = ((box[0, :2] <= self._boxes[:, 1]) & (box[1, :2] >= self._boxes[:, 0])).all(axis=1)
            own = numbered.get(number or -1)
            at_home = own is not None and self._rooms.index(own) in np.flatnonzero(meets)
            found.append(self._rooms[meets.argmax()] if meets.any() and not at_home else own)
        gather = self._rooms and (self._takes_all or not any(found))
        return [room or (self._rooms[0] if gather else self._beside) for room in found]


def _area(corners: Floats) -> Outline:
    return polygons_of(shapely.make_valid(shapely.Polygon(corners)))


def _rectangle(low: Floats, size: Size) -> Floats:
    corners: Floats = low + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size[:2]
    return corners


def _same_size(plate: Plate, bed: Size) -> bool:
    return bool(np.allclose(np.ptp(plate.outline, axis=0), bed[:2], rtol=0, atol=0.5))


def _resized(plate: Plate, bed: Size, alone: bool) -> Plate:
    """Among several plates none may grow, since its items would then belong to its neighbour."""
    height = bed[2] if math.isfinite(bed[2]) else plate.height
    if _same_size(plate, bed):
        return replace(plate, height=height)
    outline = _rectangle(plate.outline.min(axis=0), bed)
    return replace(
        plate, outline=outline if alone else np.minimum(outline, plate.outline.max(axis=0)), height=height
    )
