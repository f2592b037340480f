"""One plate, as it is filled a part at a time."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import cast

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.mesh.outlines import Outline
from meshrot.plates.footprint import EDGE_SLACK_MM
from meshrot.plates.nest.clearance import Clearance, Preference
from meshrot.plates.nest.prepared import PreparedFootprint
from meshrot.plates.nest.sliding import Points, corners_of, keep_out_zone, resting_places

NUDGE_CELLS = 3
MOST_PROPOSALS = 8
SLIDE_WORK = 150_000


@dataclass(frozen=True, eq=False)
class TrialPlacement:
    """Where a footprint lies."""

    footprint: PreparedFootprint
    spin: int  # an index into the footprint's spins
    place: Floats  # (2,) of its anchor
    outline: Outline


class OpenPlate:
    """A plate and the footprints on it, no two of which are nearer than `gap`."""

    def __init__(self, size: Floats, gap: float, cell: float, preference: Preference) -> None:
        self.size, self.gap = size, gap
        self.placed: list[TrialPlacement] = []
        self.free_area = float((size + gap + EDGE_SLACK_MM).prod())
        self.clearance = Clearance(size, cell, preference)
        self._edges: Points = np.empty((3, 0), complex)
        self._boxes = np.empty((0, 4))
        self._taken: list[tuple[Outline, float]] = []  # each outline, with the gap to keep from it

    def find(self, footprint: PreparedFootprint) -> TrialPlacement | None:
        """The best place found for `footprint`. On an empty plate that it fits there always is one."""
        if self._taken and footprint.area > self.free_area:
            return None
        for surely in (False, True):  # pockets that are just too small must not hide an open space
            tried = 0
            for spin, place in islice(self.clearance.proposals(footprint, surely), MOST_PROPOSALS):
                tried += 1
                if trial := self._slide(footprint, spin, place):
                    return trial
            if tried < MOST_PROPOSALS:
                break
        if self._taken or (np.ptp(footprint.bounds[0], axis=0) > self.size + 1.01 * EDGE_SLACK_MM).any():
            return None
        return TrialPlacement(
            footprint, 0, -footprint.bounds[0, 0], footprint.spun(0, -footprint.bounds[0, 0])
        )

    def take(self, trial: TrialPlacement) -> None:
        """Put a footprint in a place that is known to be free."""
        self.placed.append(trial)
        self.free_area -= trial.footprint.area
        self.block(trial.outline, self.gap)

    def block(self, outline: Outline, gap: float) -> None:
        """Keep all later footprints `gap` away from an outline."""
        zone = keep_out_zone(outline, gap)
        self._taken.append((outline, gap))
        self.clearance.block(zone)
        self._edges = np.concatenate([self._edges, corners_of(zone)], axis=1)
        self._boxes = np.vstack([self._boxes, zone.bounds])

    def _slide(self, footprint: PreparedFootprint, spin: int, place: Floats) -> TrialPlacement | None:
        """The best place near `place` that truly keeps the gap and stays on the bed."""
        self.clearance.work += SLIDE_WORK
        nudge = NUDGE_CELLS * self.clearance.cell
        edges = footprint.corners * complex(*footprint.turns[spin, :, 0]) + complex(*place)
        low = np.maximum(-footprint.bounds[spin, 0] - place, -nudge)
        high = self.size - footprint.bounds[spin, 1] - place
        moves = resting_places(edges, self._edges, low, np.minimum(high, nudge))
        if not len(moves) and (high < nudge).any():
            moves = resting_places(edges, self._edges, low, np.minimum(high + EDGE_SLACK_MM, nudge))
        if not len(moves):
            return None
        scores = self.clearance.score(footprint, spin, place + moves)
        for best in np.argsort(-scores, kind="stable")[:3]:
            outline = footprint.spun(spin, place + moves[best])
            if self._keeps_gap(outline):
                return TrialPlacement(footprint, spin, place + moves[best], outline)
        return None

    def _keeps_gap(self, outline: Outline) -> bool:
        """The last word, which also sees a part that lies wholly over another."""
        box = np.array(outline.bounds)
        near = np.flatnonzero(((self._boxes[:, :2] <= box[2:]) & (self._boxes[:, 2:] >= box[:2])).all(axis=1))
        shapely.prepare(outline)
        others, gaps = [self._taken[i][0] for i in near], np.array([self._taken[i][1] for i in near])
        return not shapely.dwithin(outline, others, cast(float, gaps)).any()
