"""What is asked of a pose."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.messages import option

# Designers draw chamfers at exactly the limit, and rounding must not tip them over it.
ANGLE_SLACK_DEG = 0.5
# A load this far out of the layers pulls them apart with 3% of its stress. The slack lets a part stay on a
# flat side that is nearly right.
LOAD_SLACK_DEG = 10.0


@dataclass(frozen=True, eq=False)
class PoseOptions:
    """Checked values. Directions are unit vectors in the model's axes; `bed` is three sides in mm."""

    goal: str
    process: str
    overhang_angle: float
    down: Floats | None
    bed: Floats | None
    show: Floats | None
    load: Floats | None
    square: bool
    top: int
    pick: int
    units_in_doubt: bool = False  # whether the user has been told so already

    @property
    def is_directed(self) -> bool:
        """Whether any direction of the model is named, so that a copy that is spun needs its own pose."""
        return any(direction is not None for direction in (self.down, self.show, self.load))

    def as_it_lies(self) -> PoseOptions:
        """The options that leave a model the way up that it is."""
        return replace(self, down=np.array([0.0, 0.0, -1.0]), show=None, load=None, pick=1)


def load_slope(load: Floats, down: Floats) -> float:
    """By how many degrees `load` leaves the layers when `down` faces the bed."""
    return math.degrees(math.asin(min(abs(float(load @ down)), 1.0)))


def refuse_contradictions(options: PoseOptions) -> None:
    """Refuse directions that no model could satisfy together."""
    if options.down is None:
        return
    if options.load is not None:
        slope = load_slope(options.load, options.down)
        if slope > LOAD_SLACK_DEG:
            raise MeshrotError(
                option("down")
                + " leaves the direction of "
                + option("load")
                + f" {slope:.0f} degrees out of the layers; "
                "give directions at right angles, or only one of the two"
            )
    if options.show is not None and options.show @ options.down > min(
        overhang_limit(options.overhang_angle), 1 - 1e-9
    ):
        raise MeshrotError(
            option("down")
            + " turns the side of "
            + option("show")
            + " towards the bed; give only one of the two"
        )


def overhang_limit(overhang_angle: float) -> float:
    """The steepness beyond which a facet overhangs."""
    if overhang_angle >= 90:
        return math.inf
    return math.sin(math.radians(min(overhang_angle + ANGLE_SLACK_DEG, (overhang_angle + 90) / 2)))
