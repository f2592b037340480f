"""The resin printer's side of the search: which poses to try, and what each costs."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament.measures import survey
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.resin import explain
from meshrot.orientation.resin.candidates import FINE_PIXELS, flat_downs, level_hole_downs, search_directions
from meshrot.orientation.resin.cost import KEEP_MARGINS, WEIGHTS
from meshrot.orientation.resin.hazards import locate_cups
from meshrot.orientation.resin.pricing import Pricer
from meshrot.orientation.resin.slicer import Sliced, exact_slicer
from meshrot.orientation.results import Cup, ResinMeasures
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.process import Outlook, PoseCost, Trial
from meshrot.orientation.shape.solid import Solid


@dataclass(frozen=True)
class ResinTrial(Trial):
    """A pose, with its layers."""

    measures: ResinMeasures
    sliced: Sliced


class ResinCost(PoseCost[ResinTrial]):
    """Search every direction: a model hangs on supports, so it needs no side to stand on."""

    goals = tuple(WEIGHTS)

    def __init__(self, solid: Solid, options: PoseOptions, constraints: Constraints) -> None:
        super().__init__(solid, options, constraints)
        self._fine = Pricer(solid, options, FINE_PIXELS)
        self._trials: dict[bytes, ResinTrial] = {}

    def candidates(self) -> Floats:
        searched = search_directions(self._fine, self.constraints)
        return np.vstack([searched, flat_downs(self.constraints), level_hole_downs(self.solid)])

    def outlook(self, down: Floats) -> Outlook:
        cost = self._fine.cost(down)
        return Outlook(cost, cost)

    def measure(self, down: Floats) -> ResinTrial:
        key = (down + 0.0).tobytes()
        if key not in self._trials:
            sliced = exact_slicer(self.solid).report(down)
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

    def cups(self, chosen: ResinTrial, matrix: Floats) -> tuple[Cup, ...]:
        unavoidable = self.options.down is None and not self._fine.met_pose_without_cups
        cups = locate_cups(self.solid, chosen.sliced, matrix)
        return tuple(replace(cup, unavoidable=unavoidable or cup.sealed) for cup in cups)

    def warnings(self, chosen: ResinTrial, matrix: Floats) -> list[str]:
        torn = explain.torn_warnings(self.solid.torn_height(chosen.down))
        return torn + explain.cup_warnings(self.cups(chosen, matrix))  # last, for `explain.with_matrix`
