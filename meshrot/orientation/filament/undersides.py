"""A model set down on the bed one way up: which facets touch, and which hang."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.orientation.options import overhang_limit
from meshrot.orientation.shape.solid import Solid

CONTACT_COS = math.cos(math.radians(10.0))  # steeper than this, a low facet is the side of the first layer
SOLE_COS = math.cos(math.radians(20.0))  # the same for one that is only near the bed
FAINTEST_GRIP = 0.25  # how much of its area such a facet counts for at the widest gap


@dataclass(frozen=True)
class Undersides:
    """A solid with one direction facing the bed and its lowest point at z = 0."""

    down: Floats  # (3,) unit vector in the input's axes
    heights: Floats  # (v,) of each vertex
    steepness: Floats  # (n,) sine of each facet's lean from vertical: 1 for a ceiling, -1 for a floor
    contact: Bools  # (n,)
    overhang: Bools  # (n,)
    sole: Ints  # the facets that are on the bed or so near it that the first layers close the gap


def find_undersides(solid: Solid, down: Floats, overhang_angle: float) -> Undersides:
    """Set `solid` down with the unit vector `down` facing the bed."""
    depths = down @ solid.vertices
    heights = depths.max() - depths
    steepness = down @ solid.normals
    if solid.flat:
        steepness = np.abs(steepness)  # a sheet has no inside, so either side is its underside
    low = np.flatnonzero((heights < solid.near_bed)[solid.corners[0]])  # few have even one corner so low
    tops = heights[solid.corners[:, low]].max(axis=0)
    contact = np.zeros(len(steepness), bool)
    overhang = steepness > overhang_limit(overhang_angle)
    contact[low] = (tops < solid.first_layer) & (steepness[low] > CONTACT_COS)
    overhang[low[tops < solid.near_bed]] = False
    sole = low[(tops < solid.near_bed) & (steepness[low] > SOLE_COS)]
    return Undersides(down, heights, steepness, contact, overhang, sole)


def grip_area(solid: Solid, under: Undersides) -> float:
    """The mm² that stick to the bed. What is only near it counts for less the further it has to sag."""
    gaps = under.heights[solid.corners[:, under.sole]].mean(axis=0)
    shares = np.interp(gaps, [solid.first_layer / 10, solid.near_bed], [1.0, FAINTEST_GRIP])
    return float(solid.areas[under.sole] @ shares)


def feet(solid: Solid, under: Undersides) -> Bools:
    """The vertices (v,) that the model stands on."""
    standing = under.heights < solid.first_layer
    standing[solid.corners[:, under.sole[under.steepness[under.sole] > CONTACT_COS]]] = True
    return standing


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
