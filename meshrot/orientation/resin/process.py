"""The resin printer's side of the search: which poses to try, and what each costs."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament.measures import survey
from meshrot.orientation.options import Options
from meshrot.orientation.resin import explain
from meshrot.orientation.resin.cost import KEEP_MARGINS, WEIGHTS
from meshrot.orientation.resin.hazards import locate_cups
from meshrot.orientation.resin.pricing import Pricer
from meshrot.orientation.resin.slicer import Sliced, exact_slicer
from meshrot.orientation.results import ResinMeasures
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.directions import Sweep, descend, find_valleys
from meshrot.orientation.search.process import Outlook, PoseCost, Trial
from meshrot.orientation.shape import flat_sides
from meshrot.orientation.shape.solid import Solid

# Coarse layers show cups and areas well enough to sweep all directions. Only fine ones show the islands.
ROUGH_PIXELS, FINE_PIXELS = 12_000, 300_000
DIRECTIONS = 200  # about 14 degrees apart
FINE_EFFORT = 6_000_000  # pixels to spend on the best of those
FEWEST_STARTS, MOST_STARTS = 12, 30
POLISH = Sweep(steps_deg=(7.0, 3.5), most_moves=2)
INTO_BOUNDS = Sweep(steps_deg=(8.0, 4.0, 2.0, 1.0, 0.5))
MOST_SIDES = 6


@dataclass(frozen=True)
class ResinTrial(Trial):
    """A pose, with its layers."""

    measures: ResinMeasures
    sliced: Sliced


class ResinCost(PoseCost[ResinTrial]):
    """Search every direction: a model hangs on supports, so it needs no side to stand on."""

    goals = tuple(WEIGHTS)

    def __init__(self, solid: Solid, options: Options, constraints: Constraints) -> None:
        super().__init__(solid, options, constraints)
        self._fine = Pricer(solid, options, FINE_PIXELS)
        self._trials: dict[bytes, ResinTrial] = {}

    def candidates(self) -> Floats:
        rough, constraints = Pricer(self.solid, self.options, ROUGH_PIXELS), self.constraints
        count = int(np.clip(FINE_EFFORT / self._fine.slicer.effort, FEWEST_STARTS, MOST_STARTS))
        starts = find_valleys(rough.cost, constraints, Sweep(DIRECTIONS, count, 10.0, steps_deg=()))
        # With a tight bed or a side to show, the few directions that are allowed may lie between those swept.
        starts = np.array(
            [
                descend(lambda _: 0.0, constraints, down, INTO_BOUNDS)
                if constraints.rough_penalty(down)
                else down
                for down in starts
            ]
        )
        return np.vstack([starts, self._special_downs()])

    def _special_downs(self) -> Floats:
        """Directions (k, 3) that are good only if they are exact."""
        solid, options, downs = self.solid, self.options, [np.empty((0, 3))]
        if (
            options.goal == "height"
            or solid.flat
            or (options.bed is not None and solid.size > options.bed.min())
        ):
            normals = flat_sides.hull_normals(solid, self.constraints.outer)
            faces = np.vstack(
                [normals[:MOST_SIDES], flat_sides.lowest_faces(self.constraints.outer, normals)]
            )
            sides = np.array(
                [flat_sides.snap_to_axis(solid, down) for down in flat_sides.find_bases(solid, faces)]
            )
            downs += [sides, -sides]
        if len(solid.rims):  # with the plane of a hole level, the fewest layers cross it
            ends = solid.rims.reshape(-1, 3)
            normal = np.linalg.eigh(np.cov(ends.T))[1][:, 0]
            downs.append(np.stack([normal, -normal]))
        return np.vstack(downs)

    def further_candidates(self, best: ResinTrial) -> Floats:
        return descend(self._fine.cost, self.constraints, best.down, POLISH)[None]

    def outlook(self, down: Floats) -> Outlook:
        cost = self._fine.cost(down)
        return Outlook(cost, cost)

    def measure(self, down: Floats) -> ResinTrial:
        key = (down + 0.0).tobytes()
        if key not in self._trials:
            sliced = exact_slicer(self.solid).slice(down)
            measures = ResinMeasures(
                **asdict(survey(self.solid, down, self.options.overhang_angle).measures),
                islands=sliced.islands.count,
                cup_volume=float(sliced.cups.volumes.sum()),
                peak_area=sliced.peak_area,
                peak_growth=sliced.peak_growth,
            )
            self._trials[key] = ResinTrial(down, measures, self._fine.cost(down), sliced)
        return self._trials[key]

    def keep_margin(self, present: ResinTrial, best: ResinTrial) -> float:
        needless_cup = len(present.sliced.cups.notable) > len(best.sliced.cups.notable)
        return 0.0 if needless_cup else KEEP_MARGINS[self.options.goal]

    def reason(self, chosen: ResinTrial, among: str) -> str:
        return explain.reason(self.options.goal, chosen.measures, self.measure(DOWN).measures, among)

    def sacrifices(self, chosen: ResinTrial, free: ResinTrial) -> list[str]:
        return explain.excesses(chosen.measures, free.measures)

    def needs_support(self, chosen: ResinTrial) -> bool:
        return True  # every pose is priced as hanging on supports

    def warnings(self, chosen: ResinTrial, matrix: Floats) -> list[str]:
        unavoidable = self.options.down is None and not self._fine.met_pose_without_cups
        return [
            *explain.torn_warnings(self._fine.torn_height(chosen.down)),
            *explain.cup_warnings(locate_cups(self.solid, chosen.sliced, matrix), unavoidable),
        ]
