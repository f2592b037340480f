"""The arguments of `orient`, checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from meshrot.arrays import Floats, unit_vectors
from meshrot.errors import MeshrotError

GOALS = ("balanced", "support", "height", "footprint")
# Designers draw chamfers at exactly the limit, and rounding must not tip them over it.
ANGLE_SLACK_DEG = 0.5
# A load this far out of the layers pulls them apart with 3% of its stress. The slack lets a part stay on a
# flat side that is nearly right.
LOAD_SLACK_DEG = 10.0

Triple = Sequence[float] | Floats


@dataclass(frozen=True)
class Options:
    """Checked arguments. Directions are unit vectors in the model's axes; `bed` is three sides in mm."""

    goal: str = "balanced"
    overhang_angle: float = 45.0
    down: Floats | None = None
    bed: Floats | None = None
    show: Floats | None = None
    load: Floats | None = None
    square: bool = False


def read_options(
    goal: str,
    overhang_angle: float,
    down: Triple | None,
    bed: Triple | None,
    show: Triple | None,
    load: Triple | None,
    square: bool,
) -> Options:
    """Check the arguments and bring them to one form."""
    if goal not in GOALS:
        raise MeshrotError(f"unknown goal {goal!r}: choose from {', '.join(GOALS)}")
    if not isinstance(overhang_angle, Real) or not 0 <= float(overhang_angle) <= 90:
        raise MeshrotError(
            f"the overhang angle must be 0 to 90 degrees from vertical, not {overhang_angle!r}"
        )
    sides = None if bed is None else _three_numbers(bed, "the bed size", open_ended=True)
    if sides is not None and sides.min() <= 0:
        raise MeshrotError(f"the bed's width, depth and height must all be above 0, not {sides.tolist()}")
    if not isinstance(square, bool | np.bool_):
        raise MeshrotError(f"square must be True or False, not {square!r}")
    options = Options(
        goal=goal,
        overhang_angle=float(overhang_angle),
        down=_direction(down, "the down direction"),
        bed=sides,
        show=_direction(show, "the direction to show"),
        load=_direction(load, "the direction of the load"),
        square=bool(square),
    )
    _refuse_contradictions(options)
    return options


def load_slope(load: Floats, down: Floats) -> float:
    """By how many degrees `load` leaves the layers when `down` faces the bed."""
    return math.degrees(math.asin(min(abs(float(load @ down)), 1.0)))


def _refuse_contradictions(options: Options) -> None:
    if options.down is None:
        return
    if options.load is not None and (slope := load_slope(options.load, options.down)) > LOAD_SLACK_DEG:
        raise MeshrotError(
            f"--down leaves the direction of --load {slope:.0f} degrees out of the layers; "
            "give directions at right angles, or only one of the two"
        )
    if options.show is not None and options.show @ options.down > min(
        overhang_limit(options.overhang_angle), 1 - 1e-9
    ):
        raise MeshrotError("--down turns the side of --show towards the bed; give only one of the two")


def _direction(given: Triple | None, name: str) -> Floats | None:
    if given is None:
        return None
    numbers = _three_numbers(given, name)
    if not numbers.any():
        raise MeshrotError(f"{name} cannot be 0 0 0")
    return unit_vectors(numbers, name)


def overhang_limit(overhang_angle: float) -> float:
    """The steepness beyond which a facet overhangs."""
    if overhang_angle >= 90:
        return math.inf
    return math.sin(math.radians(min(overhang_angle + ANGLE_SLACK_DEG, (overhang_angle + 90) / 2)))


def check_rank(name: str, rank: object) -> None:
    """Refuse a `top` or `pick` that is not a whole number from 1."""
    if not isinstance(rank, Integral) or int(rank) < 1:
        raise MeshrotError(f"{name} must be a whole number, 1 or more, not {rank!r}")


def _three_numbers(given: Triple, name: str, open_ended: bool = False) -> Floats:
    """With `open_ended`, the last may be infinite."""
    problem = f"{name} must be three finite numbers, not {given!r}"
    try:
        numbers = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise MeshrotError(problem) from error
    if numbers.shape != (3,) or not (np.isfinite(numbers) | [False, False, open_ended] & (numbers > 0)).all():
        raise MeshrotError(problem)
    return numbers
