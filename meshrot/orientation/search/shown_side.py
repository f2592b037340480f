"""The side of a model that will be looked at, and how much of it the bed and support would mark."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.shape.rays import first_above
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import across, scatter

SAMPLES = 1500
# A surface turned further from the viewer is seen edge on. Half a degree keeps a hexagon's flanks in.
FACING_COS = math.cos(math.radians(60.5))
ON_BED_COS = math.cos(math.radians(10.0))


@dataclass(frozen=True)
class ShownSide:
    """Points that a distant viewer sees, spread evenly over the view."""

    solid: Solid
    points: Floats  # (3, p)
    normals: Floats  # (3, p)
    overhang_limit: float
    known: dict[bytes, float] = field(default_factory=dict)  # marked shares, by down direction

    def underside_share(self, down: Floats) -> float:
        """The share that faces the bed steeply enough to lie on it or on support."""
        return float(np.mean(down @ self.normals > min(self.overhang_limit, ON_BED_COS)))

    def marked_share(self, down: Floats) -> float:
        """The same, and the share that support for an overhang above would stand on."""
        key = down.tobytes()
        if key not in self.known:
            self.known[key] = self.underside_share(down) + self._stood_on(down) / self.points.shape[1]
        return self.known[key]

    def _stood_on(self, down: Floats) -> int:
        floors = self.points[:, down @ self.normals < -0.1]
        roofs = self.solid.corners[:, down @ self.solid.normals > self.overhang_limit]
        if floors.size == 0 or roofs.size == 0:
            return 0
        frame = _looking_along(self.solid, down)
        placed = frame @ self.solid.vertices
        floors = frame @ floors
        gap = self.solid.first_layer
        nearest = first_above(placed, self.solid.corners[:, down @ self.solid.normals > 0], floors, gap)
        return int(np.sum(np.isfinite(nearest) & (first_above(placed, roofs, floors, gap) <= nearest)))


def find_shown_side(solid: Solid, show: Floats, overhang_limit: float) -> ShownSide:
    """The surface that faces the unit vector `show` and is not hidden behind another."""
    facing = show @ solid.normals
    # A model with no surface that faces the viewer, such as a spike, shows whatever comes nearest to it.
    weights = solid.areas * facing * (facing >= min(FACING_COS, facing.max() / 2))
    if not weights.sum() > 0:  # a sheet, seen edge on or from behind
        return ShownSide(solid, np.zeros((3, 1)), show[:, None], overhang_limit)
    facets, points = scatter(solid.vertices, solid.corners, weights, SAMPLES)
    frame = _looking_along(solid, -show)
    seen = np.isinf(first_above(frame @ solid.vertices, solid.corners, frame @ points, solid.first_layer))
    seen |= not seen.any()
    return ShownSide(solid, points[:, seen], solid.normals[:, facets[seen]], overhang_limit)


def _looking_along(solid: Solid, down: Floats) -> Floats:
    return np.vstack([across(solid.axes @ down) @ solid.axes, -down])
