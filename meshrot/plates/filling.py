"""One plate, as it is filled a part at a time."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.plates.clearance import Clearance, Taste
from meshrot.plates.footprint import Outline
from meshrot.plates.shape import Shape
from meshrot.plates.sliding import Points, corners_of, keep_out_zone, resting_places

EDGE_SLACK_MM = 2e-4  # a part that is drawn to fit may be rounded to more; slicers allow half at each edge
NUDGE_CELLS = 3
MOST_PROPOSALS = 8
SLIDE_WORK = 150_000


@dataclass(frozen=True, eq=False)
class Seat:
    """Where a shape lies."""

    shape: Shape
    spin: int  # an index into the shape's spins
    place: Floats  # (2,) of its anchor
    outline: Outline


class Filling:
    """A plate and the shapes on it, no two of which are nearer than `gap`."""

    def __init__(self, room: Floats, gap: float, cell: float, taste: Taste) -> None:
        self.room, self.gap = room, gap
        self.seats: list[Seat] = []
        self.free_area = float((room + gap + EDGE_SLACK_MM).prod())
        self.clearance = Clearance(room, cell, taste)
        self._edges: Points = np.empty((3, 0), complex)
        self._boxes = np.empty((0, 4))

    def find(self, shape: Shape) -> Seat | None:
        """The best place found for `shape`. On an empty plate that it fits there always is one."""
        if self.seats and shape.area > self.free_area:
            return None
        for surely in (False, True):  # pockets that are just too small must not hide an open space
            tried = 0
            for spin, place in islice(self.clearance.proposals(shape, surely), MOST_PROPOSALS):
                tried += 1
                if seat := self._slide(shape, spin, place):
                    return seat
            if tried < MOST_PROPOSALS:
                break
        if self.seats or (np.ptp(shape.bounds[0], axis=0) > self.room + 1.01 * EDGE_SLACK_MM).any():
            return None
        return Seat(shape, 0, -shape.bounds[0, 0], shape.spun(0, -shape.bounds[0, 0]))

    def take(self, seat: Seat) -> None:
        """Put a shape in a place that is known to be free."""
        zone = keep_out_zone(seat.outline, self.gap)
        self.seats.append(seat)
        self.free_area -= seat.shape.area
        self.clearance.block(zone)
        self._edges = np.concatenate([self._edges, corners_of(zone)], axis=1)
        self._boxes = np.vstack([self._boxes, zone.bounds])

    def _slide(self, shape: Shape, spin: int, place: Floats) -> Seat | None:
        """The best place near `place` that truly keeps the gap and stays on the bed."""
        self.clearance.work += SLIDE_WORK
        nudge = NUDGE_CELLS * self.clearance.cell
        edges = shape.corners * complex(*shape.turns[spin, :, 0]) + complex(*place)
        low = np.maximum(-shape.bounds[spin, 0] - place, -nudge)
        high = self.room - shape.bounds[spin, 1] - place
        moves = resting_places(edges, self._edges, low, np.minimum(high, nudge))
        if not len(moves) and (high < nudge).any():
            moves = resting_places(edges, self._edges, low, np.minimum(high + EDGE_SLACK_MM, nudge))
        if not len(moves):
            return None
        scores = self.clearance.score(shape, spin, place + moves)
        for best in np.argsort(-scores, kind="stable")[:3]:
            outline = shape.spun(spin, place + moves[best])
            if self._keeps_gap(outline):
                return Seat(shape, spin, place + moves[best], outline)
        return None

    def _keeps_gap(self, outline: Outline) -> bool:
        """The last word, which also sees a part that lies wholly over another."""
        box = np.array(outline.bounds)
        near = ((self._boxes[:, :2] <= box[2:]) & (self._boxes[:, 2:] >= box[:2])).all(axis=1)
        shapely.prepare(outline)
        others = [self.seats[index].outline for index in np.flatnonzero(near)]
        return not shapely.dwithin(outline, others, self.gap).any()
