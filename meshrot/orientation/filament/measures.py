"""Measure one pose: first what is quick to know, then what its overhangs need."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.orientation.filament.forecast import print_minutes, workload
from meshrot.orientation.filament.overhangs import LEDGE_MM, OverhangSamples, sample_overhangs
from meshrot.orientation.filament.undersides import feet, find_undersides, grip_area
from meshrot.orientation.results import PoseMeasures
from meshrot.orientation.shape.outline import area_and_clearance, outline
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import across

STRANDED_MM = 3.0  # from the nearest wall, beyond which a strand has nothing to cling to
SHALLOW_MM = 1.0  # a strand that falls no further still lands about where it belongs
FULL_DROOP_DEG = 30.0  # past the overhang angle, over which a slope gets to be as bad as a ceiling
LEVEL_BRIDGE_SHARE = 0.5  # taut, level strands come out better than the roof of an arch
AMPLE_BRIDGE_MM = 8.0  # times the root of the surface area: beyond this, more bridge is little worse
SQUARE_SIN = math.sin(math.radians(1.5))  # a facet this close to upright or level shows no layer steps
LEVEL_COS = math.sqrt(1 - SQUARE_SIN**2)
CURVED_SHARE = 0.7  # of the surface: with this much neither upright nor level, a model is a figure


@dataclass(frozen=True)
class Footing:
    """The measures of a pose that need no rays. Areas are in mm² and lengths in mm."""

    down: Floats
    height: float
    contact_area: float
    grip_area: float  # the same, with a share of what is only near the bed
    overhang_area: float
    stance_area: float  # inside the convex outline of what touches the bed
    clearance: float  # of the centre of mass inside that outline; negative outside it
    mass_height: float
    stepped_share: float  # of the surface that is neither upright nor level
    minutes: float  # to print it without support


@dataclass(frozen=True)
class Hanging:
    """What a pose's overhangs need. The first four areas count a slope by how badly it droops."""

    drooping_area: float = 0.0  # mm² printed over air
    unheld_area: float = 0.0  # mm² of that which is not a bridge
    sagging_area: float = 0.0  # mm² of cantilever with room to fall
    stranded_area: float = 0.0  # mm² of that, in the worst patch, too far from any wall to print at all
    far_area: float = 0.0  # the same with gentle slopes counted in full
    island: bool = False  # whether some patch starts in mid-air
    support_area: float = 0.0  # mm² held up, as seen from below
    support_volume: float = 0.0
    volume_on_model: float = 0.0  # the part that stands on the model and not on the bed
    bridges: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # the facets of level bridges


@dataclass(frozen=True)
class PoseSurvey:
    """Everything measured about one pose."""

    footing: Footing
    hanging: Hanging

    @property
    def measures(self) -> PoseMeasures:
        """The part of the survey that users see."""
        return PoseMeasures(
            contact_area=self.footing.contact_area,
            overhang_area=self.footing.overhang_area,
            support_volume=self.hanging.support_volume,
            height=self.footing.height,
            stands=self.footing.clearance > 0,
        )


def measure_footing(solid: Solid, down: Floats, overhang_angle: float) -> Footing:
    """Measure how `solid` meets the bed with the unit vector `down` facing it."""
    under = find_undersides(solid, down, overhang_angle)
    axes = across(down)
    stance = outline(axes @ solid.vertices[:, feet(solid, under)])
    stance_area, clearance = area_and_clearance(stance, axes @ solid.mass_centre)
    lean = np.abs(under.steepness)
    height = float(under.heights.max())
    return Footing(
        down=down,
        height=height,
        contact_area=float(solid.areas @ under.contact),
        grip_area=grip_area(solid, under),
        overhang_area=float(solid.areas @ under.overhang),
        stance_area=stance_area,
        clearance=clearance - solid.noise,
        mass_height=float(under.heights[0] + down @ (solid.vertices[:, 0] - solid.mass_centre)),
        stepped_share=_stepped_share(solid, lean),
        minutes=print_minutes(workload(solid.areas, lean, solid.volume), height, 0.0),
    )


def _stepped_share(solid: Solid, lean: Floats) -> float:
    return float(solid.areas @ ((lean > SQUARE_SIN) & (lean < LEVEL_COS)) / solid.area)


def is_curved(solid: Solid) -> bool:
    """Whether most of the surface slopes even along the axis of an extrusion, or on the largest facet."""
    lengthwise = np.linalg.eigh((solid.normals * solid.areas) @ solid.normals.T)[1][:, 0]
    ways = (lengthwise, solid.normals[:, solid.areas.argmax()])
    return all(_stepped_share(solid, np.abs(way @ solid.normals)) > CURVED_SHARE for way in ways)


def measure_hanging(solid: Solid, footing: Footing, overhang_angle: float) -> Hanging:
    """Sample the overhangs of a pose, and add up what they need."""
    if footing.overhang_area == 0:
        return Hanging()
    samples = sample_overhangs(solid, find_undersides(solid, footing.down, overhang_angle))
    past_limit = np.degrees(np.arcsin(samples.steepness)) - overhang_angle
    droops = samples.each * (samples.falls > 0)
    droops *= np.minimum(past_limit / min(FULL_DROOP_DEG, 90 - overhang_angle), 1)
    unbridged, supported = samples.unbridged, samples.supported
    level_bridges = ~unbridged & (samples.steepness > LEVEL_COS)
    sagging = supported & (samples.falls > SHALLOW_MM)
    far = sagging & (samples.ledges > STRANDED_MM)
    shadows = samples.each * samples.steepness * supported
    return Hanging(
        drooping_area=float(droops @ ~level_bridges) + _bridge_worth(solid, float(droops @ level_bridges)),
        unheld_area=float((droops * unbridged) @ np.minimum(samples.ledges / LEDGE_MM, 1)),
        sagging_area=float(droops @ sagging),
        stranded_area=float(np.bincount(samples.regions, droops * far).max()),
        far_area=float(samples.each * np.bincount(samples.regions, far).max()),
        island=bool((sagging & _unanchored(samples)).any()),
        support_area=float(shadows.sum()),
        support_volume=float(shadows @ samples.falls),
        volume_on_model=float(shadows @ (samples.falls * samples.on_model)),
        bridges=np.setdiff1d(samples.facets[level_bridges], samples.facets[supported]),
    )


def _bridge_worth(solid: Solid, area: float) -> float:
    """The mm² of ordinary overhang that are as bad as `area` mm² of level bridge."""
    return LEVEL_BRIDGE_SHARE * area / (1 + area / (AMPLE_BRIDGE_MM * math.sqrt(solid.area)))


def _unanchored(samples: OverhangSamples) -> Bools:
    """The samples of patches in which no point has a wall to build out from."""
    return np.asarray((np.bincount(samples.regions, np.isfinite(samples.ledges)) == 0)[samples.regions])


def survey(solid: Solid, down: Floats, overhang_angle: float) -> PoseSurvey:
    """Measure everything about `solid` with the unit vector `down` facing the bed."""
    footing = measure_footing(solid, down, overhang_angle)
    return PoseSurvey(footing, measure_hanging(solid, footing, overhang_angle))
