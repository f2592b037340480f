"""Points on a pose's overhangs: what holds each, and what lies under it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.orientation.filament.bridges import LONGEST_BRIDGE_MM, spans
from meshrot.orientation.filament.undersides import Undersides, plan_view
from meshrot.orientation.shape.rays import drop
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import scatter

LEDGE_MM = 1.0  # about two strands: this much can stick out from a wall unsupported
RESTING_GAP_MM = 0.15  # less than a layer: an overhang this close to what is below is laid on it
SAMPLE_MM2 = 0.5
FEWEST_SAMPLES, MOST_SAMPLES = 256, 2000


@dataclass(frozen=True)
class OverhangSamples:
    """Points (p,) spread evenly over the overhangs. Lengths are in mm."""

    each: float  # the mm² that one stands for
    facets: Ints
    regions: Ints  # the connected patch of overhang
    steepness: Floats
    bridges: Floats  # as `spans` gives them
    ledges: Floats
    falls: Floats  # to the bed or the model; 0 for a point that rests on either
    on_model: Bools

    @property
    def unbridged(self) -> Bools:
        """Over air, and on no bridge."""
        return (self.bridges > LONGEST_BRIDGE_MM) & (self.falls > 0)

    @property
    def supported(self) -> Bools:
        """Support goes under the whole of a cantilever, root included, once any of it is too far out."""
        too_far = np.bincount(self.regions, self.unbridged & (self.ledges > LEDGE_MM)) > 0
        return np.asarray(self.unbridged & too_far[self.regions])


def sample_overhangs(solid: Solid, under: Undersides) -> OverhangSamples:
    """Measure the overhangs of a pose that has some."""
    placed = np.vstack([plan_view(solid, under) @ solid.vertices, under.heights])
    facets = np.flatnonzero(under.overhang)
    area = float(solid.areas[facets].sum())
    count = int(np.clip(area / SAMPLE_MM2, FEWEST_SAMPLES, MOST_SAMPLES))
    chosen, points = scatter(placed, solid.corners[:, facets], solid.areas[facets], count)
    facets = facets[chosen]
    bridges, ledges, regions = spans(solid, placed, -under.down, under.overhang, facets, points)
    not_walls = solid.corners.compress(np.abs(under.steepness) > 1e-4, axis=1)
    falls, on_model = drop(placed, not_walls, points, min(RESTING_GAP_MM, solid.first_layer * 1.5))
    falls[points[2] < solid.near_bed] = 0
    steepness = np.minimum(under.steepness[facets], 1)
    return OverhangSamples(area / count, facets, regions, steepness, bridges, ledges, falls, on_model)
