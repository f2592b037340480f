"""The directions worth trying as a resin print's way down."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.resin.pricing import Pricer
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.directions import Sweep, descend, find_valleys
from meshrot.orientation.shape import flat_sides
from meshrot.orientation.shape.solid import Solid

# Coarse layers show cups and areas well enough to sweep all directions. Only fine ones show the islands.
ROUGH_PIXELS, FINE_PIXELS = 12_000, 300_000
DIRECTIONS = 200  # about 14 degrees apart
FINE_EFFORT = 6_000_000  # pixels to spend on the best of those
FEWEST_STARTS, MOST_STARTS = 14, 30
POLISH_STEPS_DEG = (7.0, 3.5)
INTO_BOUNDS = Sweep(steps_deg=(8.0, 4.0, 2.0, 1.0, 0.5))
MOST_SIDES = 6


def search_directions(fine: Pricer, constraints: Constraints) -> Floats:
    """The best directions (k, 3) of a rough sweep, and the one that `fine` prefers followed downhill."""
    rough = Pricer(constraints.solid, constraints.options, ROUGH_PIXELS)
    count = int(np.clip(FINE_EFFORT / fine.slicer.effort, FEWEST_STARTS, MOST_STARTS))
    swept = find_valleys(rough.cost, constraints, Sweep(DIRECTIONS, count, apart_deg=10.0, steps_deg=()))
    # With a tight bed or a side to show, the few directions that are allowed may lie between those swept.
    starts = [
        descend(lambda _: 0.0, constraints, down, INTO_BOUNDS) if constraints.rough_penalty(down) else down
        for down in swept
    ]
    best = min(starts, key=lambda down: fine.cost(down) + constraints.rough_penalty(down))
    polish = Sweep(steps_deg=POLISH_STEPS_DEG, most_moves=2 if count == MOST_STARTS else 1)
    return np.array([*starts, descend(fine.cost, constraints, best, polish)])


def flat_downs(constraints: Constraints) -> Floats:
    """The largest and the lowest flat sides (k, 3), if the goal or a tight bed may call for one."""
    solid, options = constraints.solid, constraints.options
    tight = options.bed is not None and solid.size > options.bed.min()
    if not (tight or solid.flat or options.goal == "height"):
        return np.empty((0, 3))
    normals = flat_sides.hull_normals(solid, constraints.outer)
    faces = np.vstack([normals[:MOST_SIDES], flat_sides.lowest_faces(constraints.outer, normals)])
    sides = np.array([flat_sides.snap_to_axis(solid, down) for down in flat_sides.find_bases(solid, faces)])
    return np.vstack([sides, -sides])


def level_hole_downs(solid: Solid) -> Floats:
    """For an open mesh, the two directions (k, 3) in which the rim is level, so that few layers cross it."""
    if len(solid.rims) == 0:
        return np.empty((0, 3))
    normal = np.linalg.eigh(np.cov(solid.rims.reshape(-1, 3).T))[1][:, 0]
    return np.stack([normal, -normal])
