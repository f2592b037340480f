"""Measure one pose: first what is quick to know, then what its overhangs need."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament.bridges import LONGEST_BRIDGE_MM, spans
from meshrot.orientation.filament.support import Support, build_support
from meshrot.orientation.filament.undersides import find_undersides, plan_view, torn_share
from meshrot.orientation.results import PoseMeasures
from meshrot.orientation.shape.outline import area_and_clearance, outline
from meshrot.orientation.shape.rays import drop
from meshrot.orientation.shape.sampling import scatter
from meshrot.orientation.shape.solid import Solid

LEDGE_MM = 1.0  # about two strands: this much can stick out from a wall unsupported
STRANDED_MM = 3.0
RESTING_GAP_MM = 0.15  # less than a layer: an overhang this close to what is below is laid on it
FULL_DROOP_DEG = 30.0  # past the overhang angle, over which a slope gets to be as bad as a ceiling
SQUARE_SIN = math.sin(math.radians(1.5))  # a facet this close to upright or level shows no layer steps
SAMPLE_MM2 = 0.5
FEWEST_SAMPLES, MOST_SAMPLES = 256, 2000


@dataclass(frozen=True)
class Footing:
    """The measures of a pose that need no rays. Areas are in mm² and lengths in mm."""

    down: Floats
    height: float
    contact_area: float
    overhang_area: float
    stance_area: float  # inside the convex outline of what touches the bed
    clearance: float  # of the centre of mass inside that outline; negative outside it
    mass_height: float
    stepped_share: float  # of the surface that is neither upright nor level
    torn_share: float  # of the height, at which layers cut through a hole in the mesh


@dataclass(frozen=True)
class Hanging:
    """What a pose's overhangs need. The areas count a slope by how badly it droops."""

    drooping_area: float = 0.0  # mm² printed over air
    unheld_area: float = 0.0  # mm² of that which is not a bridge
    stranded_area: float = 0.0  # mm² of that which is too far from any wall to print at all
    support: Support = field(default_factory=Support)
    propped: bool = False  # whether base and support together surround the centre of mass


@dataclass(frozen=True)
class Survey:
    """Everything measured about one pose."""

    footing: Footing
    hanging: Hanging

    @property
    def measures(self) -> PoseMeasures:
        """The part of the survey that users see."""
        return PoseMeasures(
            contact_area=self.footing.contact_area,
            overhang_area=self.footing.overhang_area,
            support_volume=self.hanging.support.volume,
            height=self.footing.height,
            stands=self.footing.clearance > 0,
        )


def measure_footing(solid: Solid, down: Floats, overhang_angle: float) -> Footing:
    """Measure how `solid` meets the bed with the unit vector `down` facing it."""
    under = find_undersides(solid, down, overhang_angle)
    axes = plan_view(solid, under)
    feet = outline(axes @ solid.vertices[:, under.heights < solid.first_layer])
    stance_area, clearance = area_and_clearance(feet, axes @ solid.mass_centre)
    lean = np.abs(under.steepness)
    stepped = (lean > SQUARE_SIN) & (lean < math.sqrt(1 - SQUARE_SIN**2))
    return Footing(
        down=down,
        height=float(under.heights.max()),
        contact_area=float(solid.areas @ under.contact),
        overhang_area=float(solid.areas @ under.overhang),
        stance_area=stance_area,
        clearance=clearance - solid.noise,
        mass_height=float(under.heights[0] + down @ (solid.vertices[:, 0] - solid.mass_centre)),
        stepped_share=float(solid.areas @ stepped / solid.area),
        torn_share=torn_share(solid, down, float(under.heights.max())),
    )


def measure_hanging(solid: Solid, footing: Footing, overhang_angle: float) -> Hanging:
    """Sample the overhangs of a pose, and find what holds each sample and what lies under it."""
    if footing.overhang_area == 0:
        return Hanging()
    under = find_undersides(solid, footing.down, overhang_angle)
    axes = plan_view(solid, under)
    placed = np.vstack([axes @ solid.vertices, under.heights])
    facets = np.flatnonzero(under.overhang)
    count = int(np.clip(footing.overhang_area / SAMPLE_MM2, FEWEST_SAMPLES, MOST_SAMPLES))
    chosen, points = scatter(placed, solid.corners[:, facets], solid.areas[facets], count)
    facets = facets[chosen]
    each = footing.overhang_area / count

    bridges, ledges, regions = spans(solid, placed, -footing.down, under.overhang, facets, points)
    not_walls = solid.corners.compress(np.abs(under.steepness) > 1e-4, axis=1)
    falls, on_model = drop(placed, not_walls, points, min(RESTING_GAP_MM, solid.first_layer * 1.5))
    steepness = np.minimum(under.steepness[facets], 1)
    past_limit = np.degrees(np.arcsin(steepness)) - overhang_angle
    droop = (falls > 0) * np.minimum(past_limit / min(FULL_DROOP_DEG, 90 - overhang_angle), 1)
    unbridged = (bridges > LONGEST_BRIDGE_MM) & (falls > 0)
    # Support goes under the whole of a cantilever, root included, once any of it is too far out.
    supported = unbridged & (np.bincount(regions, unbridged & (ledges > LEDGE_MM)) > 0)[regions]
    feet = np.hstack([placed[:2, under.heights < solid.first_layer], points[:2, supported & ~on_model]])
    return Hanging(
        drooping_area=float(each * droop.sum()),
        unheld_area=float(each * (droop * unbridged) @ np.minimum(ledges / LEDGE_MM, 1)),
        stranded_area=float(each * droop @ (unbridged & (ledges > STRANDED_MM))),
        support=build_support(
            points[:2, supported], falls[supported], on_model[supported], steepness[supported], each
        ),
        propped=area_and_clearance(outline(feet), axes @ solid.mass_centre)[1] > 0,
    )


def survey(solid: Solid, down: Floats, overhang_angle: float) -> Survey:
    """Measure everything about `solid` with the unit vector `down` facing the bed."""
    footing = measure_footing(solid, down, overhang_angle)
    return Survey(footing, measure_hanging(solid, footing, overhang_angle))
