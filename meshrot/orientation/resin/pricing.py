"""Price the poses of one model at one level of detail."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.options import PoseOptions, overhang_limit
from meshrot.orientation.resin.cost import cost, terms
from meshrot.orientation.resin.slicer import quick_slicer
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import scatter

SURFACE_SAMPLES = 4000
LIFT_MM = 5.0  # by which a slicer raises the model on its supports


class Pricer:
    """The cost of any down direction, from layers with about `pixels` in the model's surface."""

    def __init__(self, solid: Solid, options: PoseOptions, pixels: int) -> None:
        self.slicer = quick_slicer(solid, pixels)
        self.met_pose_without_cups = False
        self._solid, self._options = solid, options
        facets, self._points = scatter(solid.vertices, solid.corners, solid.areas, SURFACE_SAMPLES)
        self._normals = solid.normals[:, facets]
        self._costs: dict[bytes, float] = {}

    def cost(self, down: Floats) -> float:
        """The cost of the pose in which the unit vector `down` faces the build plate."""
        key = (down + 0.0).tobytes()
        if key not in self._costs:
            sliced = self.slicer.slice(down)
            self.met_pose_without_cups |= not len(sliced.cups.notable)
            height = float(np.ptp(down @ self.slicer.vertices))
            pose = terms(sliced, height, self._solid.torn_height(down), self._space_below(down))
            self._costs[key] = cost(self._options.goal, pose)
        return self._costs[key]

    def _space_below(self, down: Floats) -> float:
        """An overhang counts twice: a slicer puts supports under every underside, and more under these."""
        steepness, depths = down @ self._normals, down @ self._points
        shadows = np.maximum(steepness, 0) * (1 + (steepness > overhang_limit(self._options.overhang_angle)))
        return float(shadows @ (depths.max() - depths + LIFT_MM)) * self._solid.area / SURFACE_SAMPLES
