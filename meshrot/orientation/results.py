"""What `orient` returns."""

from __future__ import annotations

from dataclasses import dataclass

from meshrot.arrays import Floats
from meshrot.notebook import Shown


@dataclass(frozen=True)
class PoseMeasures:
    """How a model prints one way up, with its lowest point on the bed."""

    contact_area: float
    """mm² of surface on the bed."""
    overhang_area: float
    """mm² of surface that leans past the overhang angle, bridges included."""
    support_volume: float
    """mm³ of space under the overhangs that are neither bridges nor short ledges. An estimate."""
    height: float
    """mm from the bed to the top."""
    stands: bool
    """Whether the centre of mass is over the base."""


@dataclass(frozen=True)
class ResinMeasures(PoseMeasures):
    """How a model prints one way up in resin, hanging on supports."""

    islands: int
    """How many regions start in mid-air. Each needs a support of its own."""
    cup_volume: float
    """mm³ of air that is sealed in when its layer is peeled, and so sucks on the film."""
    peak_area: float
    """mm² of the largest layer, which sets the peel force."""
    peak_growth: float
    """The most mm² that one layer adds beyond the reach of the one before."""


@dataclass(frozen=True, eq=False)
class Cup:
    """A suction cup that is large enough to need a drain hole. Points are in the pose's coordinates."""

    volume: float
    """mm³ of air."""
    drains: Floats
    """(k, 3) where holes should meet its inside: its lowest point, then any other dips."""
    top: Floats
    """(3,) its highest point."""
    sealed: bool
    """Whether it is a hollow that no opening leads to."""
    unavoidable: bool = False
    """Whether every pose that was tried has a cup."""


@dataclass(frozen=True, eq=False)
class Pose:
    """One way to print a model."""

    matrix: Floats
    """4x4 transform from the input to its place on the bed."""
    measures: PoseMeasures
    cost: float
    """Lower is better. Comparable only among the poses of one result."""


@dataclass(frozen=True, eq=False, repr=False)
class Orientation(Shown):
    """The chosen print pose, and why."""

    matrix: Floats
    """4x4 transform from the input to its place on the bed; exactly the identity if nothing moves."""
    before: PoseMeasures
    after: PoseMeasures
    alternatives: tuple[Pose, ...]
    """The best poses, best first."""
    reason: str
    warnings: tuple[str, ...]
    needs_support: bool = False
    """Whether the slicer's supports must be switched on for this pose."""
    cups: tuple[Cup, ...] = ()
    """For resin, the suction cups that need a drain hole, the largest first."""

    def __repr__(self) -> str:
        support = "needs support" if self.needs_support else "no support"
        height, base = self.after.height, self.after.contact_area
        return f"<Orientation: {height:.1f} mm tall, {base:,.0f} mm² on the bed, {support}>"
