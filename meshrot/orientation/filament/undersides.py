"""A model set down on the bed one way up: which facets touch, and which hang."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats
from meshrot.orientation.options import overhang_limit
from meshrot.orientation.shape.solid import Solid

CONTACT_COS = math.cos(math.radians(10.0))  # steeper than this, a low facet is the side of the first layer


@dataclass(frozen=True)
class Undersides:
    """A solid with one direction facing the bed and its lowest point at z = 0."""

    down: Floats  # (3,) unit vector in the input's axes
    heights: Floats  # (v,) of each vertex
    steepness: Floats  # (n,) sine of each facet's lean from vertical: 1 for a ceiling, -1 for a floor
    contact: Bools  # (n,)
    overhang: Bools  # (n,)


def find_undersides(solid: Solid, down: Floats, overhang_angle: float) -> Undersides:
    """Set `solid` down with the unit vector `down` facing the bed."""
    depths = down @ solid.vertices
    heights = depths.max() - depths
    steepness = down @ solid.normals
    if solid.flat:
        steepness = np.abs(steepness)  # a sheet has no inside, so either side is its underside
    on_bed = heights < solid.first_layer
    low = on_bed[solid.corners[0]]
    few = np.flatnonzero(low)  # few facets have even one corner on the bed
    low[few] = on_bed[solid.corners[1][few]] & on_bed[solid.corners[2][few]]
    contact = low & (steepness > CONTACT_COS)
    overhang = ~low & (steepness > overhang_limit(overhang_angle))
    return Undersides(down, heights, steepness, contact, overhang)


def plan_view(solid: Solid, under: Undersides) -> Floats:
    """The X and Y axes (2, 3) to measure a pose in, with X square to the largest upright wall.

    Bridges mostly run along or across the walls, and this spin does not depend on the starting pose.
    """
    down = under.down
    # Of equal walls, the first in the file wins, rather than whichever rounding favours.
    walls = solid.areas * (np.abs(under.steepness) < 0.02)
    hint = solid.normals[:, (walls >= 0.999 * walls.max()).argmax()]
    if walls.max() == 0:
        hint = solid.axes[np.abs(solid.axes @ down).argmin()]
    x = hint - down * (hint @ down)
    x /= np.linalg.norm(x)
    y = x[[1, 2, 0]] * down[[2, 0, 1]] - x[[2, 0, 1]] * down[[1, 2, 0]]
    return np.stack([x, y])


def torn_share(solid: Solid, down: Floats, height: float) -> float:
    """The share of a pose's `height` at which a layer's outline is broken by a hole in the mesh."""
    if len(solid.rims) == 0 or height == 0:
        return 0.0
    ends = solid.rims @ down
    lows, highs = np.sort(ends.min(axis=1)), np.sort(ends.max(axis=1))
    return float((highs - np.maximum(lows, np.append(-np.inf, highs[:-1]))).sum() / height)
