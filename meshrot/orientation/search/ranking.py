"""Measure a process's candidate poses and put them in order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.search.process import PoseCost, T, Trial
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
        self.process, self._count = process, count
        self._solid, self._constraints = process.solid, process.constraints
        self._trials: dict[bytes, T] = {}
        self.too_big = False  # whether the bed ruled a candidate out
        down = process.options.down
        if down is None:
            self.poses = self._search()[:count]
        else:
            only = self.trial(self._constraints.keep_fitting(down[None])[0])
            self.poses = [Ranked(only, only.cost)]

    def trial(self, down: Floats) -> T:
        """The pose in which `down` faces the bed, measured once."""
        key = (down + 0.0).tobytes()
        if key not in self._trials:
            self._trials[key] = self.process.measure(down)
        return self._trials[key]

    def _search(self) -> list[Ranked[T]]:
        constraints = self._constraints
        downs = np.vstack([self.process.candidates(), constraints.facing_up()])
        downs = downs[[constraints.carries_load(down) for down in downs]]
        fitting = constraints.keep_fitting(downs)
        self.too_big = len(fitting) < len(downs)
        poses = self._best(list(fitting))
        further = [down for down in self.process.further_candidates(poses[0].trial) if self._allows(down)]
        return self._keep_if_good(self._distinct(poses + self._best(further)))

    def _allows(self, down: Floats) -> bool:
        return self._constraints.carries_load(down) and self._constraints.fits(down)

    def _best(self, downs: list[Floats]) -> list[Ranked[T]]:
        """Only the poses whose outlook leaves them a chance are measured, the most promising first."""
        outlooks = [self.process.outlook(down) for down in downs]
        extras = [self._constraints.least_penalty(down) + nudge(self._solid, down) for down in downs]
        measured: list[Ranked[T]] = []
        best: list[Ranked[T]] = []
        for index in sorted(range(len(downs)), key=lambda index: outlooks[index].likely + extras[index]):
            if len(best) >= self._count and (
                len(measured) >= self.process.most_trials
                or outlooks[index].least + extras[index] >= best[self._count - 1].cost
            ):
                continue
            trial = self.trial(downs[index])
            measured.append(Ranked(trial, self._cost(trial) + nudge(self._solid, trial.down)))
            best = self._distinct(measured)
        return best[: self._count]

    def _cost(self, trial: T) -> float:
        return trial.cost + self._constraints.penalty(trial.down)

    def _keep_if_good(self, poses: list[Ranked[T]]) -> list[Ranked[T]]:
        """Put the pose that the model is in first, unless another is clearly better."""
        down = self.process.present_down()
        if not self._allows(down):
            return poses
        present, best = self.trial(down), poses[0]
        credited = self._cost(present) - self.process.keep_margin(present, best.trial)
        penalty = self._constraints.penalty
        if alike(self._solid, present, best.trial) and penalty(down) <= penalty(best.trial.down) + 1:
            credited = min(credited, best.cost - SYMMETRY_NUDGE)  # it is the winner, but for rounding
        if credited < best.cost:
            return self._distinct([Ranked(present, credited, kept=True), *poses])
        return poses

    def _distinct(self, poses: list[Ranked[T]]) -> list[Ranked[T]]:
        """`poses` by cost, without those that a slight tilt or a symmetry makes of a better one."""
        distinct: list[Ranked[T]] = []
        for pose in sorted(poses, key=lambda pose: pose.cost):
            if not any(same_pose(self._solid, pose.trial, other.trial) for other in distinct):
                distinct.append(pose)
        return distinct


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
