"""Search all the directions that the constraints allow for the cheapest ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.search.constraints import Constraints
from meshrot.rotation.sampling import across, spread_directions

Objective = Callable[[Floats], float]
"""A quick cost of a down direction: a unit vector (3,) in the input's axes."""


@dataclass(frozen=True)
class Sweep:
    """How hard to search."""

    directions: int = 400  # about 10 degrees apart
    starts: int = 6  # how many of the best are followed downhill
    apart_deg: float = 15.0  # the least angle between two starts
    steps_deg: tuple[float, ...] = (5.0, 2.5, 1.2, 0.6)
    most_moves: int = 4  # at each step size


def find_valleys(objective: Objective, constraints: Constraints, sweep: Sweep) -> Floats:
    """Down directions (k, 3) at the bottoms of the deepest valleys of `objective`.

    Directions are laid out in the model's own axes, so the pose that it starts in plays no part.
    """
    constrained = _with_penalty(objective, constraints)
    directions = _allowed_directions(constraints, sweep.directions)
    starts = np.empty((0, 3))
    apart = math.cos(math.radians(sweep.apart_deg))
    for down in directions[np.argsort([constrained(down) for down in directions], kind="stable")]:
        if len(starts) < sweep.starts and not (starts @ down > apart).any():
            starts = np.vstack([starts, down])
    return np.array([descend(objective, constraints, down, sweep) for down in starts])


def descend(objective: Objective, constraints: Constraints, down: Floats, sweep: Sweep) -> Floats:
    """From `down`, move to the best neighbour while that helps, then take the next smaller step."""
    constrained = _with_penalty(objective, constraints)
    least = constrained(down)
    for step in np.radians(sweep.steps_deg):
        for _ in range(sweep.most_moves):
            neighbours = math.cos(step) * down + math.sin(step) * _ways_on(constraints, down)
            values = [constrained(neighbour) for neighbour in neighbours]
            if min(values) >= least:
                break
            least, down = min(values), neighbours[np.argmin(values)]
    return np.asarray(down / np.linalg.norm(down))


def _with_penalty(objective: Objective, constraints: Constraints) -> Objective:
    return lambda down: objective(down) + constraints.rough_penalty(down)


def _ring(constraints: Constraints, normal: Floats, count: int) -> Floats:
    """`count` unit vectors (count, 3) evenly round `normal`, at right angles to it."""
    axes = constraints.solid.axes
    turns = np.arange(count) * 2 * math.pi / count
    return np.asarray(np.stack([np.cos(turns), np.sin(turns)], axis=1) @ across(axes @ normal) @ axes)


def _allowed_directions(constraints: Constraints, count: int) -> Floats:
    load = constraints.options.load
    if load is None:
        return spread_directions(count) @ constraints.solid.axes
    # Only one circle of directions keeps a load level, so it can be searched more finely.
    return _ring(constraints, load, math.ceil(4 * math.sqrt(count)))


def _ways_on(constraints: Constraints, down: Floats) -> Floats:
    load = constraints.options.load
    if load is None:
        return _ring(constraints, down, 6)
    along = np.cross(load, down)
    return np.asarray(np.stack([along, -along]) / np.linalg.norm(along))
