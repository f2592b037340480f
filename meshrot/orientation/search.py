"""Search all directions for the ones that need least support."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.body import Body
from meshrot.orientation.cost import support_cost
from meshrot.orientation.placement import overhang_limit, scatter, torn_share
from meshrot.orientation.support import build_support

DIRECTIONS = 400  # about 10 degrees apart
SURFACE_SAMPLES = 20_000
SAMPLES_A_COLUMN = 3  # on a level floor, so that few columns miss it
STARTS = 6
APART_COS = math.cos(math.radians(15.0))
STEPS_DEG = (5.0, 2.5, 1.2, 0.6)
MOST_MOVES = 4  # at each step size
SPINS = 45  # over half a turn, at which a direction is tried on the bed
BED_ROOM = 0.003  # of the size, because the points that stand for the outline fall a little short of it
OUTSIDE_BED_COST = 1000.0  # for each model size of excess: far more than any support

Objective = Callable[[Floats], float]


def spread_directions(count: int) -> Floats:
    """`count` unit vectors (count, 3) spread evenly along a Fibonacci spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z], axis=1)


def support_objective(body: Body, outer: Floats, overhang_angle: float, bed: Floats | None) -> Objective:
    """A quick support cost for any down direction, which rises steeply where the pose oversteps `bed`.

    `outer` (3, p) spans the model. All work is in the body's own axes, so the start pose plays no part.
    """
    outer = body.axes @ outer
    tips = outer[:, np.unique([(direction @ outer).argmax() for direction in spread_directions(DIRECTIONS)])]
    support = _support_estimate(body, tips, overhang_angle)

    def objective(down: Floats) -> float:
        down = body.axes @ down
        if bed is None or body.size <= bed.min():
            return support(down)
        return support(down) + OUTSIDE_BED_COST * max(_excess(tips, down, bed) / body.size + BED_ROOM, 0)

    return objective


def least_support(body: Body, objective: Objective) -> Floats:
    """Down directions (k, 3) at the bottoms of the deepest valleys of `objective`."""

    def in_own_axes(down: Floats) -> float:
        return objective(down @ body.axes)

    directions = spread_directions(DIRECTIONS)
    starts = np.empty((0, 3))
    for down in directions[np.argsort([in_own_axes(down) for down in directions], kind="stable")]:
        if len(starts) < STARTS and not (starts @ down > APART_COS).any():
            starts = np.vstack([starts, down])
    return np.array([_descend(in_own_axes, down) for down in starts]) @ body.axes


def _across(down: Floats) -> Floats:
    """Two unit vectors (2, 3) square to `down` and to each other."""
    x, y, z = down.tolist()
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    return np.array([[1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]])


def _descend(objective: Objective, down: Floats) -> Floats:
    """Move to the best of six neighbours while that helps, then halve the step."""
    turns = np.arange(6) * math.pi / 3
    ring = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    least = objective(down)
    for step in np.radians(STEPS_DEG):
        for _ in range(MOST_MOVES):
            neighbours = math.cos(step) * down + math.sin(step) * ring @ _across(down)
            values = [objective(neighbour) for neighbour in neighbours]
            if min(values) >= least:
                break
            least, down = min(values), neighbours[np.argmin(values)]
    return np.asarray(down / np.linalg.norm(down))


def _excess(tips: Floats, down: Floats, bed: Floats) -> float:
    """Roughly by how many mm `tips` (3, p) resting on `down` overstep `bed` at their best spin."""
    turns = np.arange(2 * SPINS) * math.pi / (2 * SPINS)
    widths = np.ptp(np.stack([np.cos(turns), np.sin(turns)], axis=1) @ _across(down) @ tips, axis=1)
    sideways = np.maximum(widths - bed[0], np.roll(widths, SPINS) - bed[1]).min()
    return float(max(sideways, np.ptp(down @ tips) - bed[2]))


def _support_estimate(body: Body, tips: Floats, overhang_angle: float) -> Objective:
    """A support cost from fixed points on the surface, whose time does not grow with the mesh.

    The points are sorted into upright columns. Support runs from each overhanging point to the next
    point below it that faces up, or else to the bed.
    """
    facets, points = scatter(body.vertices, body.corners, body.areas, SURFACE_SAMPLES)
    points, normals = body.axes @ points, body.axes @ body.normals[:, facets]
    each = body.area / SURFACE_SAMPLES
    width = math.sqrt(each * SAMPLES_A_COLUMN)
    columns = math.ceil(body.size / width) + 2
    limit = overhang_limit(overhang_angle)

    def estimate(down: Floats) -> float:
        steepness = down @ normals
        places = _across(down) @ points
        x, y = np.floor(places / width)
        depths = down @ points
        heights = max((down @ tips).max(), depths.max()) - depths
        keys = (x * columns + y) * (3 * body.size) + heights
        roofs = np.flatnonzero((steepness > limit) & (heights > body.first_layer))
        floors = np.sort(np.append(keys[steepness < 0], -np.inf))
        gaps = keys[roofs] - floors[np.searchsorted(floors, keys[roofs]) - 1]
        falls = np.minimum(gaps, heights[roofs])
        support = build_support(places[:, roofs], falls, gaps < heights[roofs], steepness[roofs], each)
        return support_cost(body, support, torn_share(body, down @ body.axes, float(heights.max())))

    return estimate
