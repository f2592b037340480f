"""A body set down on the bed one way up: what touches, what hangs, and whether it stands."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.orientation.body import Body

# Designers draw chamfers at exactly the limit, and rounding must not tip them over it.
ANGLE_SLACK_DEG = 0.5
CONTACT_COS = math.cos(math.radians(10.0))  # steeper than this, a low facet is the side of the first layer


@dataclass(frozen=True)
class Placement:
    """A body with one direction facing the bed and its lowest point at z = 0."""

    down: Floats  # (3,) unit vector in the input's axes
    heights: Floats  # (v,) of each vertex
    steepness: Floats  # (n,) sine of each facet's lean from vertical: 1 for a ceiling, -1 for a floor
    contact: Bools  # (n,)
    overhang: Bools  # (n,)


def overhang_limit(overhang_angle: float) -> float:
    """The steepness beyond which a facet overhangs."""
    if overhang_angle >= 90:
        return math.inf
    return math.sin(math.radians(min(overhang_angle + ANGLE_SLACK_DEG, (overhang_angle + 90) / 2)))


def place(body: Body, down: Floats, overhang_angle: float) -> Placement:
    """Set `body` down with the unit vector `down` facing the bed."""
    depths = down @ body.vertices
    heights = depths.max() - depths
    steepness = down @ body.normals
    if body.flat:
        steepness = np.abs(steepness)  # a sheet has no inside, so either side is its underside
    on_bed = heights < body.first_layer
    low = on_bed[body.corners[0]]
    few = np.flatnonzero(low)  # few facets have even one corner on the bed
    low[few] = on_bed[body.corners[1][few]] & on_bed[body.corners[2][few]]
    contact = low & (steepness > CONTACT_COS)
    overhang = ~low & (steepness > overhang_limit(overhang_angle))
    return Placement(down, heights, steepness, contact, overhang)


def plan_view(body: Body, placement: Placement) -> Floats:
    """The X and Y axes (2, 3) to measure a placement in, with X square to the largest upright wall.

    Bridges mostly run along or across the walls, and this spin does not depend on the starting pose.
    """
    down = placement.down
    # Of equal walls, the first in the file wins, rather than whichever rounding favours.
    walls = body.areas * (np.abs(placement.steepness) < 0.02)
    hint = body.normals[:, (walls >= 0.999 * walls.max()).argmax()]
    if walls.max() == 0:
        hint = body.axes[np.abs(body.axes @ down).argmin()]
    x = hint - down * (hint @ down)
    x /= np.linalg.norm(x)
    y = x[[1, 2, 0]] * down[[2, 0, 1]] - x[[2, 0, 1]] * down[[1, 2, 0]]
    return np.stack([x, y])


def scatter(placed: Floats, corners: Ints, weights: Floats, count: int) -> tuple[Ints, Floats]:
    """Spread `count` points over facets (3, n) by weight. Returns their facets and places (3, count)."""
    steps = np.arange(count) + 0.5
    running = np.cumsum(weights)
    # The odd offset keeps a point from falling exactly between two equal facets.
    facets = np.searchsorted(running, (steps + 0.1181) * running[-1] / count)
    u, v = (steps * 0.7548776662) % 1, (steps * 0.5698402910) % 1  # the R2 low-discrepancy sequence
    u, v = np.where(u + v > 1, [1 - u, 1 - v], [u, v])
    a, b, c = (placed.take(corner, axis=1) for corner in corners[:, facets])
    return facets, a + u * (b - a) + v * (c - a)


def torn_share(body: Body, down: Floats, height: float) -> float:
    """The share of a pose's `height` at which a layer's outline is broken by a hole in the mesh."""
    if len(body.rims) == 0 or height == 0:
        return 0.0
    ends = body.rims @ down
    lows, highs = np.sort(ends.min(axis=1)), np.sort(ends.max(axis=1))
    return float((highs - np.maximum(lows, np.append(-np.inf, highs[:-1]))).sum() / height)
