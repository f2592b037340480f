"""What a printing process hands to the search."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation import GOALS
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.results import Cup, PoseMeasures
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.shape.solid import Solid


@dataclass(frozen=True)
class Trial:
    """A measured pose. A process extends it with whatever its explanations need."""

    down: Floats  # (3,) the unit vector, in the input's axes, that faces the bed
    measures: PoseMeasures
    cost: float  # lower is better


class Outlook(NamedTuple):
    """What is known of a pose's cost before it is measured."""

    least: float
    likely: float


T = TypeVar("T", bound=Trial)


class PoseCost(ABC, Generic[T]):
    """What the poses of one model cost in one process.

    The search takes care of the bed, of `down`, `show`, `load` and `square`, and of poses that symmetry
    makes equal. A process sees them only through `constraints`, when it looks for candidates.
    """

    goals: ClassVar[tuple[str, ...]] = GOALS
    most_trials: float = math.inf  # how many candidates to measure, the most promising first

    def __init__(self, solid: Solid, options: PoseOptions, constraints: Constraints) -> None:
        self.solid, self.options, self.constraints = solid, options, constraints

    @abstractmethod
    def candidates(self) -> Floats:
        """Directions (k, 3) to measure. `find_valleys` gives ones that suit the constraints."""

    def further_candidates(self, best: T) -> Floats:
        """More directions (k, 3), given the `best` of the first ones."""
        return np.empty((0, 3))

    def outlook(self, down: Floats) -> Outlook:
        """Lets the search skip candidates that cannot win."""
        return Outlook(-math.inf, 0.0)

    @abstractmethod
    def measure(self, down: Floats) -> T:
        """Measure and price one pose."""

    def present_down(self) -> Floats:
        """The direction to keep if the model is in a good pose already."""
        return DOWN

    @abstractmethod
    def keep_margin(self, present: T, best: T) -> float:
        """How much cheaper `best` must be to replace the pose that the model is in."""

    @abstractmethod
    def reason(self, chosen: T, among: str) -> str:
        """A sentence on why `chosen` won `among`, a phrase such as "the poses that fit the bed"."""

    @abstractmethod
    def sacrifices(self, chosen: T, free: T) -> list[str]:
        """Phrases such as "12 mm more height" for how `chosen` is worse than the unconstrained `free`."""

    @abstractmethod
    def needs_support(self, chosen: T) -> bool:
        """Whether the slicer's supports must be on."""

    @abstractmethod
    def warnings(self, chosen: T, matrix: Floats) -> list[str]:
        """What to watch for. The 4x4 `matrix` takes the input to its place on the bed."""

    def cups(self, chosen: T, matrix: Floats) -> tuple[Cup, ...]:
        """The suction cups of the pose that `matrix` gives, in a process that has them."""
        return ()
