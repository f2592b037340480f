"""The arguments of `orient`, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from meshrot.arrays import Floats, unit_vectors
from meshrot.errors import MeshrotError

GOALS = ("balanced", "support", "height", "footprint")

Triple = Sequence[float] | Floats


@dataclass(frozen=True)
class Options:
    """Checked arguments: `down` is a unit vector, and `bed` is width, depth and height in mm."""

    goal: str
    overhang_angle: float
    down: Floats | None
    bed: Floats | None


def check_options(
    goal: str = "balanced",
    overhang_angle: float = 45.0,
    down: Triple | None = None,
    bed: Triple | None = None,
) -> None:
    """Raise `MeshrotError` if `orient` would refuse these arguments, whatever the model."""
    read_options(goal, overhang_angle, down, bed)


def read_options(goal: str, overhang_angle: float, down: Triple | None, bed: Triple | None) -> Options:
    """Check the arguments and bring them to one form."""
    if goal not in GOALS:
        raise MeshrotError(f"unknown goal {goal!r}: choose from {', '.join(GOALS)}")
    if not isinstance(overhang_angle, Real) or not 0 <= float(overhang_angle) <= 90:
        raise MeshrotError(
            f"the overhang angle must be 0 to 90 degrees from vertical, not {overhang_angle!r}"
        )
    direction = None if down is None else _three_numbers(down, "the down direction")
    if direction is not None:
        if not direction.any():
            raise MeshrotError("the down direction cannot be 0 0 0")
        direction = unit_vectors(direction, "the down direction")
    sides = None if bed is None else _three_numbers(bed, "the bed size")
    if sides is not None and sides.min() <= 0:
        raise MeshrotError(f"the bed's width, depth and height must all be above 0, not {sides.tolist()}")
    return Options(goal, float(overhang_angle), direction, sides)


def check_rank(name: str, rank: object) -> None:
    """Refuse a `top` or `pick` that is not a whole number from 1."""
    if not isinstance(rank, Integral) or int(rank) < 1:
        raise MeshrotError(f"{name} must be a whole number, 1 or more, not {rank!r}")


def _three_numbers(given: Triple, name: str) -> Floats:
    problem = f"{name} must be three finite numbers, not {given!r}"
    try:
        numbers = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise MeshrotError(problem) from error
    if numbers.shape != (3,) or not np.isfinite(numbers).all():
        raise MeshrotError(problem)
    return numbers
