"""The filament printer's side of the search: which poses to try, and which cost to rank them on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament import explain
from meshrot.orientation.filament.cost import CURVED_CONTACT_MARGIN, KEEP_MARGINS, base_term, cost, toppling
from meshrot.orientation.filament.estimate import support_estimate
from meshrot.orientation.filament.measures import Footing, Hanging, Survey, measure_footing, measure_hanging
from meshrot.orientation.options import Options
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.directions import Objective, Sweep, find_valleys
from meshrot.orientation.search.process import Outlook, PoseCost, Trial
from meshrot.orientation.search.ranking import SAME_POSE_COS, alike, nudge
from meshrot.orientation.shape import flat_sides
from meshrot.orientation.shape.flat_sides import is_flat_side
from meshrot.orientation.shape.solid import Solid
from meshrot.orientation.wording import figure

MOST_BASES, MOST_BASES_WHEN_BIG = 40, 24
BIG_FACETS = 300_000
# Rays are cast for the most promising poses only: about this many facets in all, but never too few poses.
FACET_BUDGET = 3_000_000
FEWEST_TRIALS = 5
WORTH_TILTING_SHARE = 0.005  # of the surface: with less to support than this, a flat side will do


@dataclass(frozen=True)
class FilamentTrial(Trial):
    """A pose, with all that was measured about it."""

    survey: Survey


class FilamentCost(PoseCost[FilamentTrial]):
    """Stand a part on one of its flat sides, and search every direction for a model that has none."""

    def __init__(self, solid: Solid, options: Options, constraints: Constraints) -> None:
        super().__init__(solid, options, constraints)
        self.most_trials = max(FACET_BUDGET // len(solid.areas), FEWEST_TRIALS)
        self._footings: dict[bytes, Footing] = {}

    @cached_property
    def _bases(self) -> Floats:
        """The largest faces (k, 3) of the convex hull, and whatever else the goal calls for."""
        solid, outer = self.solid, self.constraints.outer
        normals = flat_sides.hull_normals(solid, outer)
        faces = normals[: MOST_BASES if len(solid.areas) < BIG_FACETS else MOST_BASES_WHEN_BIG]
        if self.options.goal == "height":
            faces = np.vstack([faces, flat_sides.lowest_faces(outer, normals)])
        return np.array(
            [flat_sides.snap_to_axis(solid, down) for down in flat_sides.find_bases(solid, faces)]
        )

    @cached_property
    def _free_form(self) -> bool:
        constraints = self.constraints
        return self.options.down is None and not any(
            is_flat_side(self.solid, down)
            and constraints.carries_load(down)
            and not constraints.penalty(down)
            for down in self._bases
        )

    @cached_property
    def _goal(self) -> str:
        return "support" if self.options.goal == "balanced" and self._free_form else self.options.goal

    @cached_property
    def _estimate(self) -> Objective:
        return support_estimate(self.solid, self.constraints.tips, self.options.overhang_angle)

    def _footing(self, down: Floats) -> Footing:
        key = down.tobytes()
        if key not in self._footings:
            self._footings[key] = measure_footing(self.solid, down, self.options.overhang_angle)
        return self._footings[key]

    def candidates(self) -> Floats:
        if not self._free_form:
            return self._bases
        return np.vstack([self._bases, find_valleys(self._estimate, self.constraints, Sweep())])

    def further_candidates(self, best: FilamentTrial) -> Floats:
        worth_it = best.survey.hanging.support.area > WORTH_TILTING_SHARE * self.solid.area
        if self._goal != "support" or self._free_form or not worth_it:
            return np.empty((0, 3))
        tilted = find_valleys(self._estimate, self.constraints, Sweep())
        # Tipping a flat base slightly off the bed is never an improvement.
        flat = np.array([down for down in self._bases if is_flat_side(self.solid, down)])
        return np.asarray(tilted[(tilted @ flat.T).max(axis=1, initial=-1) < SAME_POSE_COS])

    def outlook(self, down: Floats) -> Outlook:
        footing = self._footing(down)
        guess = Hanging(footing.overhang_area / 2, footing.overhang_area / 10, propped=True)
        likely = cost(self._goal, self.solid, footing, guess)
        if self._goal == "support":
            likely += self._estimate(down)
        return Outlook(cost(self._goal, self.solid, footing, None), likely)

    def measure(self, down: Floats) -> FilamentTrial:
        footing = self._footing(down)
        survey = Survey(footing, measure_hanging(self.solid, footing, self.options.overhang_angle))
        return FilamentTrial(
            down, survey.measures, cost(self._goal, self.solid, footing, survey.hanging), survey
        )

    def present_down(self) -> Floats:
        solid = self.solid
        nearest: Floats = self._bases[(self._bases @ DOWN).argmax()]
        if nearest @ DOWN > flat_sides.SAME_PLANE_COS and is_flat_side(solid, nearest):
            return nearest
        settled = flat_sides.snap_to_axis(solid, flat_sides.settle(solid, DOWN))
        return settled if is_flat_side(solid, settled) else DOWN

    def keep_margin(self, present: FilamentTrial, best: FilamentTrial) -> float:
        curved = not is_flat_side(self.solid, best.down)
        if alike(self.solid, present, best):
            good = True
        elif is_flat_side(self.solid, present.down):
            good = toppling(present.survey.footing) < 1
        else:
            good = curved  # then neither has a flat base
        if not good:
            return -math.inf
        return CURVED_CONTACT_MARGIN if curved and self._goal == "footprint" else KEEP_MARGINS[self._goal]

    def reason(self, chosen: FilamentTrial, among: str) -> str:
        if self._goal != "balanced":
            return explain.goal_reason(self._goal, self.options.goal, chosen.survey, among)
        rivals = sorted(
            self._footings.values(),
            key=lambda footing: base_term(self.solid, footing) + nudge(self.solid, footing.down),
        )
        widest = next(
            (rival.down for rival in rivals if not self.constraints.penalty(rival.down)), chosen.down
        )
        return explain.balanced_reason(self.solid, chosen.survey, self.measure(widest).survey, among)

    def sacrifices(self, chosen: FilamentTrial, free: FilamentTrial) -> list[str]:
        ours, theirs = chosen.measures, free.measures
        changes = (
            (ours.support_volume - theirs.support_volume, "mm³ more support"),
            (ours.height - theirs.height, "mm more height"),
            (theirs.contact_area - ours.contact_area, "mm² less on the bed"),
        )
        return [f"{figure(change)} {words}" for change, words in changes if change >= 1]

    def needs_support(self, chosen: FilamentTrial) -> bool:
        return explain.needs_support(self.solid, chosen.survey.hanging)

    def warnings(self, chosen: FilamentTrial, matrix: Floats) -> list[str]:
        return explain.warnings(self.solid, chosen.survey)
