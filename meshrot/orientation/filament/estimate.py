"""A quick cost for any direction, to find the few that are worth measuring."""

from __future__ import annotations

import math

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament.cost import support_cost
from meshrot.orientation.filament.support import build_support
from meshrot.orientation.filament.undersides import torn_share
from meshrot.orientation.options import overhang_limit
from meshrot.orientation.search.directions import Objective
from meshrot.orientation.shape.sampling import across, scatter
from meshrot.orientation.shape.solid import Solid

SURFACE_SAMPLES = 20_000
SAMPLES_A_COLUMN = 3  # on a level floor, so that few columns miss it


def support_estimate(solid: Solid, tips: Floats, overhang_angle: float) -> Objective:
    """A support cost from fixed points on the surface, whose time does not grow with the mesh.

    The points are sorted into upright columns. Support runs from each overhanging point to the next
    point below it that faces up, or else to the bed.
    """
    facets, points = scatter(solid.vertices, solid.corners, solid.areas, SURFACE_SAMPLES)
    points, normals = solid.axes @ points, solid.axes @ solid.normals[:, facets]
    tips = solid.axes @ tips
    each = solid.area / SURFACE_SAMPLES
    width = math.sqrt(each * SAMPLES_A_COLUMN)
    columns = math.ceil(solid.size / width) + 2
    limit = overhang_limit(overhang_angle)

    def estimate(down: Floats) -> float:
        down = solid.axes @ down
        steepness = down @ normals
        places = across(down) @ points
        x, y = np.floor(places / width)
        depths = down @ points
        heights = max((down @ tips).max(), depths.max()) - depths
        keys = (x * columns + y) * (3 * solid.size) + heights
        roofs = np.flatnonzero((steepness > limit) & (heights > solid.first_layer))
        floors = np.sort(np.append(keys[steepness < 0], -np.inf))
        gaps = keys[roofs] - floors[np.searchsorted(floors, keys[roofs]) - 1]
        falls = np.minimum(gaps, heights[roofs])
        support = build_support(places[:, roofs], falls, gaps < heights[roofs], steepness[roofs], each)
        return support_cost(solid, support, torn_share(solid, down @ solid.axes, float(heights.max())))

    return estimate
