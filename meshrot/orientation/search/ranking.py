"""Measure a process's candidate poses and put them in order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.search.process import Outlook, PoseCost, T, Trial
from meshrot.orientation.shape.solid import Solid

SAME_POSE_COS = math.cos(math.radians(5.0))
ALIKE_SHARE = 1e-3  # poses whose measures all agree this closely are one pose of a symmetric part
# Orders poses of equal cost by the model's own axes. Larger than rounding, smaller than any real difference.
SYMMETRY_NUDGE = 1e-5


@dataclass(frozen=True)
class Ranked(Generic[T]):
    """A measured pose and its cost. `kept` marks the good pose that the model was in, margin deducted."""

    trial: T
    cost: float
    kept: bool = False


class Ranking(Generic[T]):
    """The best `count` distinct poses that meet the constraints, or as many as there are."""

    def __init__(self, process: PoseCost[T], count: int) -> None:
        self.process = process
        self._solid, self._constraints = process.solid, process.constraints
        self._trials: dict[bytes, T] = {}
        self._waiting: list[tuple[Floats, Outlook]] = []
        self._measured: list[Ranked[T]] = []
        self._budget = 0.0  # how many may have been measured
        self.too_big = False  # whether the bed ruled a candidate out
        down = process.options.down
        if down is None:
            self.poses = self._search(count)
        else:
            only = self.trial(self._constraints.keep_fitting(down[None])[0])
            self.poses = [Ranked(only, only.cost)]

    def trial(self, down: Floats) -> T:
        """The pose in which `down` faces the bed, measured once."""
        key = (down + 0.0).tobytes()
        if key not in self._trials:
            self._trials[key] = self.process.measure(down)
        return self._trials[key]

    def _search(self, count: int) -> list[Ranked[T]]:
        """Places are filled one at a time, so that asking for more never changes the earlier ones."""
        constraints = self._constraints
        downs = np.vstack([self.process.candidates(), constraints.facing_up()])
        downs = downs[[constraints.carries_load(down) for down in downs]]
        fitting = constraints.keep_fitting(downs)
        self.too_big = len(fitting) < len(downs)
        self._enter(list(fitting))
        best = self._next_best([])[0]
        if further := [down for down in self.process.further_candidates(best.trial) if self._allows(down)]:
            self._enter(further)
            best = self._next_best([])[0]
        poses = [self._keep_if_good(best)]
        while len(poses) < count:
            following = self._next_best(poses)
            if not following:
                break
            poses += following
        return poses

    def _allows(self, down: Floats) -> bool:
        return self._constraints.carries_load(down) and self._constraints.fits(down)

    def _enter(self, downs: list[Floats]) -> None:
        """Queue more candidates, the most promising first."""
        for down in downs:
            least, likely = self.process.outlook(down)
            extra = self._constraints.least_penalty(down) + nudge(self._solid, down)
            self._waiting.append((down, Outlook(least + extra, likely + extra)))
        self._waiting.sort(key=lambda entry: entry[1].likely)
        self._budget = len(self._measured) + self.process.most_trials

    def _next_best(self, placed: list[Ranked[T]]) -> list[Ranked[T]]:
        """The best pose, if any is left, that is not a slight tilt or a symmetry of one already `placed`.

        Only candidates whose outlook leaves them a chance are measured.
        """

        def is_new(pose: Ranked[T]) -> bool:
            return not any(same_pose(self._solid, pose.trial, other.trial) for other in placed)

        best = sorted(filter(is_new, self._measured), key=lambda pose: pose.cost)[:1]
        queue, self._waiting = self._waiting, []
        for down, outlook in queue:
            if best and (len(self._measured) >= self._budget or outlook.least >= best[0].cost):
                self._waiting.append((down, outlook))
                continue
            trial = self.trial(down)
            pose = Ranked(trial, self._cost(trial) + nudge(self._solid, down))
            self._measured.append(pose)
            if (not best or pose.cost < best[0].cost) and is_new(pose):
                best = [pose]
        self._budget = max(self._budget, len(self._measured) + 1)  # each further place may measure one more
        return best

    def _cost(self, trial: T) -> float:
        return trial.cost + self._constraints.penalty(trial.down)

    def _keep_if_good(self, best: Ranked[T]) -> Ranked[T]:
        """The pose that the model is in, unless `best` is clearly better."""
        down = self.process.present_down()
        if not self._allows(down):
            return best
        present = self.trial(down)
        penalty = self._constraints.penalty
        credited = self._cost(present) - self.process.keep_margin(present, best.trial)
        if alike(self._solid, present, best.trial) and penalty(down) <= penalty(best.trial.down) + 1:
            credited = min(credited, best.cost - SYMMETRY_NUDGE)  # it is the winner, but for rounding
        return Ranked(present, credited, kept=True) if credited < best.cost else best


def nudge(solid: Solid, down: Floats) -> float:
    """A tiny cost that settles ties the same way from any start."""
    return SYMMETRY_NUDGE * (1 + float(down @ solid.axes[0]))


def same_pose(solid: Solid, one: Trial, other: Trial) -> bool:
    """Whether two poses differ only by a slight tilt or by a symmetry of the model."""
    return bool(one.down @ other.down > SAME_POSE_COS) or alike(solid, one, other)


def alike(solid: Solid, one: Trial, other: Trial) -> bool:
    """Whether two poses measure the same, as those of a symmetric model do."""

    def close(a: float, b: float) -> bool:
        return math.isclose(a, b, rel_tol=ALIKE_SHARE, abs_tol=solid.noise)

    return (
        close(one.measures.height, other.measures.height)
        and close(one.measures.contact_area, other.measures.contact_area)
        and close(one.measures.overhang_area, other.measures.overhang_area)
        and close(solid.mass_height(one.down), solid.mass_height(other.down))
    )
