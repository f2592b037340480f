"""The filament printer's side of the search: which poses to try, and which cost to rank them on."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament import cost, explain
from meshrot.orientation.filament.measures import Footing, Hanging
from meshrot.orientation.filament.poses import Poses
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.directions import Sweep, find_valleys
from meshrot.orientation.search.process import Outlook, PoseCost, Trial
from meshrot.orientation.search.ranking import SAME_POSE_COS, alike, nudge
from meshrot.orientation.shape import flat_sides
from meshrot.orientation.shape.solid import Solid

MOST_BASES, MOST_BASES_WHEN_BIG = 40, 24
BIG_FACETS = 300_000
# Rays are cast for the most promising poses only: about this many facets in all, but never too few poses.
FACET_BUDGET = 3_000_000
FEWEST_TRIALS = 5
WORTH_TILTING_SHARE = 0.005  # of the surface: with less to support than this, a flat side will do
BRIDGES_SAVE = 0.05  # the most by which bridges are taken to lower a figure's cost
# A search leans a model until some slope is just short of the overhang angle. Cut into layers, it may not be.
WARY_DEG = 1.5
SWEEP = Sweep(directions=500, starts=8, steps_deg=(5.0, 2.5, 1.2), most_moves=3)


class FilamentCost(PoseCost[Trial]):
    """Stand a part on the flat side that a designer would choose. Try a figure in every direction."""

    def __init__(self, solid: Solid, options: PoseOptions, constraints: Constraints) -> None:
        super().__init__(solid, options, constraints)
        self.most_trials = max(FACET_BUDGET // len(solid.areas), FEWEST_TRIALS)
        self.poses = Poses(constraints)

    @cached_property
    def bases(self) -> Floats:
        """The largest faces (k, 3) of the convex hull, and whatever else the goal calls for."""
        solid, outer = self.solid, self.constraints.outer
        normals = flat_sides.hull_normals(solid, outer)
        faces = normals[: MOST_BASES if len(solid.areas) < BIG_FACETS else MOST_BASES_WHEN_BIG]
        if self.options.goal == "height":
            faces = np.vstack([faces, flat_sides.lowest_faces(outer, normals)])
        return flat_sides.find_bases(solid, faces)

    def _is_usable_side(self, down: Floats) -> bool:
        constraints = self.constraints
        return (
            constraints.carries_load(down)
            and self.poses.flat_area(down) > 0
            and not constraints.penalty(down)
        )

    @cached_property
    def _has_side(self) -> bool:
        """Whether the model has a flat side that `show` and `load` let it stand on."""
        return any(self._is_usable_side(down) for down in self.bases)

    @cached_property
    def _goal(self) -> str:
        """The user's goal, or "figure": what "balanced" means for a model that is printed on support."""
        if self.options.goal != "balanced" or self.options.down is not None:
            return self.options.goal
        if not self._has_side:
            return "figure"
        if not all(self.poses.curved(down) for down in self.bases):
            return "balanced"
        best = min(filter(self._is_usable_side, self.bases), key=lambda down: self._guess(down, "balanced"))
        return "figure" if self.poses.needs_support(best) else "balanced"

    @cached_property
    def quickest(self) -> float:
        """The minutes that the quickest resting pose takes."""
        if self.options.down is not None:
            return math.inf
        return min(self.poses.footing(down).minutes for down in self.bases)

    def candidates(self) -> Floats:
        options = self.options
        constrained = options.bed is not None or options.show is not None or options.load is not None
        if self._goal == "figure" or (not self._has_side and (self._goal == "support" or constrained)):
            return np.vstack([self.bases, self._valleys])
        return self.bases

    def further_candidates(self, best: Trial) -> Floats:
        to_support = self.poses.survey(best.down).hanging.support_area
        if self._goal == "support" and self._has_side and to_support > WORTH_TILTING_SHARE * self.solid.area:
            return self._valleys
        return np.empty((0, 3))

    @cached_property
    def _valleys(self) -> Floats:
        """The cheapest directions (k, 3) of all."""
        found = find_valleys(self._quick_cost, self.constraints, SWEEP)
        # Tipping a flat base slightly off the bed is never an improvement.
        sides = np.array([down for down in self.bases if self._is_usable_side(down)]).reshape(-1, 3)
        return np.asarray(found[(found @ sides.T).max(axis=1, initial=-1) < SAME_POSE_COS])

    def _quick_cost(self, down: Floats) -> float:
        if self._goal == "height":
            return float(np.ptp(down @ self.constraints.tips)) / self.solid.size
        return self._forecast_cost(down, WARY_DEG)

    def _forecast_cost(self, down: Floats, margin: float = 0.0) -> float:
        forecast = self.poses.forecaster(down, margin=margin)
        if self._goal == "figure":
            return cost.figure_cost(self.solid, forecast)
        return cost.support_cost(self.solid, forecast.filament, forecast.tilt)

    def _price(self, goal: str, footing: Footing, hanging: Hanging, forecast_cost: float = 0.0) -> float:
        solid = self.solid
        balanced = cost.balanced_cost(cost.terms(solid, footing, hanging, self.quickest))
        if goal == "balanced":
            return balanced
        if goal == "height":
            main = cost.height_cost(solid, footing)
        elif goal == "footprint":
            main = cost.footprint_cost(solid, footing)
        elif goal == "figure":
            main = forecast_cost - cost.seat_credit(solid, footing, self.poses.flat_area(footing.down))
        else:
            main = forecast_cost
        return main + cost.TIE_BREAK * balanced

    def _guess(self, down: Floats, goal: str) -> float:
        footing = self.poses.footing(down)
        return self._price(goal, footing, Hanging(footing.overhang_area / 2, footing.overhang_area / 10))

    def outlook(self, down: Floats) -> Outlook:
        goal = self._goal
        least = self._price(goal, self.poses.footing(down), Hanging())
        likely = self._guess(down, goal)
        if goal not in ("figure", "support"):
            return Outlook(least, likely)
        forecast = self._forecast_cost(down)
        if self.poses.curved(down) or goal == "figure":
            least += forecast - BRIDGES_SAVE
        return Outlook(least, likely + forecast)

    def measure(self, down: Floats) -> Trial:
        survey = self.poses.survey(down)
        forecast_cost = 0.0
        if self._goal == "figure":
            forecast_cost = cost.figure_cost(self.solid, self.poses.forecast(down))
        elif self._goal == "support":
            forecast = self.poses.forecast(down)
            # A part that has only bridges and short ledges is printed with support switched off.
            unaided = survey.hanging.support_area == 0 and not self.poses.curved(down)
            forecast_cost = cost.support_cost(
                self.solid, 0.0 if unaided else forecast.filament, forecast.tilt
            )
        return Trial(
            down, survey.measures, self._price(self._goal, survey.footing, survey.hanging, forecast_cost)
        )

    def present_down(self) -> Floats:
        return flat_sides.resting_side(self.solid, self.bases)

    def keep_margin(self, present: Trial, best: Trial) -> float:
        curved = self.poses.flat_area(best.down) == 0
        if self._goal == "figure" or alike(self.solid, present, best):
            good = True
        elif self.poses.flat_area(present.down) > 0:
            good = cost.toppling(self.poses.footing(present.down)) < 1
        else:
            good = curved  # then neither has a flat base
        if not good:
            return -math.inf
        if curved and self._goal == "footprint":
            return cost.CURVED_CONTACT_MARGIN
        if self._goal == "balanced":
            return cost.keep_margin(
                cost.terms(self.solid, self.poses.footing(present.down), Hanging(), self.quickest)
            )
        return cost.KEEP_MARGINS[self._goal]

    def reason(self, chosen: Trial, among: str) -> str:
        solid = self.solid
        constraints = self.constraints
        survey = self.poses.survey(chosen.down)
        if self._goal == "figure":
            on_base = self.poses.flat_area(chosen.down) > 0 and survey.footing.clearance > 0
            return explain.figure_reason(self.poses.forecast(chosen.down), among, on_base, self._has_side)
        if self._goal != "balanced":
            return explain.goal_reason(self._goal, survey, among)
        by_base = sorted(
            [chosen.down, *self.bases],
            key=lambda down: cost.base_term(solid, self.poses.footing(down)) + nudge(solid, down),
        )
        widest = next(
            down
            for down in by_base
            if down is chosen.down
            or (constraints.carries_load(down) and constraints.fits(down) and not constraints.penalty(down))
        )
        ours, theirs = (
            cost.terms(solid, pose.footing, pose.hanging, self.quickest)
            for pose in (survey, self.poses.survey(widest))
        )
        return explain.balanced_reason(survey.footing, ours, theirs, among)

    def sacrifices(self, chosen: Trial, free: Trial) -> list[str]:
        footing, bill = self.poses.footing, self.poses.bill
        return explain.sacrifices(
            footing(chosen.down), bill(chosen.down), footing(free.down), bill(free.down)
        )

    def needs_support(self, chosen: Trial) -> bool:
        return self.poses.needs_support(chosen.down)

    def warnings(self, chosen: Trial, matrix: Floats) -> list[str]:
        survey = self.poses.survey(chosen.down)
        brim = explain.brim_warnings(self.solid, survey.footing)
        if not self.needs_support(chosen):
            return brim
        cradled = self.poses.curved(chosen.down) and self.poses.forecast(chosen.down).tilt >= cost.STEADY_DEG
        return [explain.support_warning(survey.hanging), *([] if cradled else brim)]
