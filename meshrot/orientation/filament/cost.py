"""What makes one pose better than another. See docs/contributing/poses.md."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshrot.orientation.filament.forecast import Forecast
from meshrot.orientation.filament.measures import Footing, Hanging
from meshrot.orientation.shape.solid import Solid


class Terms(NamedTuple):
    """The parts of the balanced cost, or their weights."""

    base: float
    overhang: float
    cantilever: float
    stepping: float
    time: float
    wobble: float


# scripts/fit_orientation.py fits the first four. The last two are set by choice: designers all but never
# publish a slow or a shaky pose, so their parts show where these terms start and not how fast they rise.
WEIGHTS = Terms(base=0.92, overhang=3.43, cantilever=1.57, stepping=4.03, time=4.0, wobble=4.0)

# Areas that hardly matter, as multiples of the square root of the surface area, in mm. They keep a first
# speck of overhang from counting as much as a doubling.
SLIGHT_BASE_MM = 0.01
SLIGHT_OVERHANG_MM = 0.5
SLIGHT_CANTILEVER_MM = 0.05
STEADY_TAN = math.tan(math.radians(5.0))  # a part that survives this tilt survives the nozzle's drag
GRIP_SHARE = 0.4  # sticking to the bed is worth this share of the base's width in extra clearance
LEANING_RISK = 0.25  # the least risk for a part that only its grip on the bed holds up
SLOW = 1.25  # times the quickest pose's minutes, from which time counts
SLENDER = 3.0  # height over the root of the area on the bed, from which a print starts to sway
WIDE_TAN = math.tan(math.radians(15.0))  # a stance that survives this tilt makes up for a small area
RECKLESS = 4 / 3  # times both those limits: no designer publishes a pose beyond this
RECKLESS_EXTRA = 3.0

SLIGHT_FILAMENT = 0.015  # mm of support that hardly matter, for each mm² of surface
STEADY_DEG, FALLING_DEG = 19.0, 9.0  # the tilts that a print on support survives, at no risk and at full risk
FALLING_COST = 0.7  # as bad as twice the support
PEDESTAL_CREDIT = 0.25  # another pose must be about this share cheaper than the one on a figure's own base
GRIP_CREDIT = 0.1  # the same for one that grips as much of the bed with a curved side
PEDESTAL_SHARES = (0.01, 0.02)  # of the surface: the flat area that earns none of that credit, and all of it

TIE_BREAK = 0.002  # how much the balanced cost counts under the other goals
# How much better another pose must be to replace a good one that the model is already in.
KEEP_MARGINS = {"balanced": 1.6, "figure": 0.1, "support": 0.1, "height": 0.01, "footprint": 0.02}
CURVED_CONTACT_MARGIN = 0.7  # on a curved underside, contact area is an accident of how the facets are cut


def toppling(footing: Footing) -> float:
    """From 0 for a steady pose to 1 for one that falls over although it sticks to the bed."""
    reach = footing.clearance + GRIP_SHARE * math.sqrt(footing.grip_area)
    needed = footing.mass_height * STEADY_TAN
    if reach <= 0:
        return 1.0
    risk = 1 - reach / needed if needed > reach else 0.0
    return risk if footing.clearance > 0 else max(risk, LEANING_RISK)


def sway(solid: Solid, footing: Footing) -> float:
    """How much too tall a pose is for both its grip and its stance, as a logarithm; 0 if it is not."""
    slender = footing.height / math.sqrt(footing.grip_area + _slight_base(solid)) / SLENDER
    narrow = WIDE_TAN * footing.mass_height / footing.clearance if footing.clearance > 0 else math.inf
    excess = max(min(slender, narrow), 1.0)
    return math.log(excess) + RECKLESS_EXTRA * math.log(max(excess / RECKLESS, 1.0))


def _slight_base(solid: Solid) -> float:
    return SLIGHT_BASE_MM * min(math.sqrt(solid.area), solid.area)


def base_term(solid: Solid, footing: Footing) -> float:
    """How small the base is, both in the area that sticks and in the outline that it spans."""
    slight = _slight_base(solid)
    grip = (footing.grip_area + slight) * (footing.stance_area + slight)
    return math.log((solid.area + slight) * (solid.size**2 + slight) / grip)


def terms(solid: Solid, footing: Footing, hanging: Hanging, quickest: float) -> Terms:
    """The unweighted terms of the balanced cost, where the `quickest` pose takes so many minutes."""
    scale = math.sqrt(solid.area)
    return Terms(
        base=base_term(solid, footing),
        overhang=math.log1p(hanging.drooping_area / (SLIGHT_OVERHANG_MM * scale)),
        cantilever=math.log1p(hanging.unheld_area / (SLIGHT_CANTILEVER_MM * scale)),
        stepping=footing.stepped_share,
        time=math.log(max(footing.minutes / (SLOW * quickest), 1.0)),
        wobble=sway(solid, footing) + toppling(footing),
    )


def balanced_cost(values: Terms) -> float:
    """The weighted sum of the terms."""
    return sum(weight * value for weight, value in zip(WEIGHTS, values, strict=True))


def keep_margin(present: Terms) -> float:
    """The benefit of the doubt that a part's present pose gets. A slow or shaky one was hardly meant."""
    return max(KEEP_MARGINS["balanced"] - WEIGHTS.time * present.time - WEIGHTS.wobble * present.wobble, 0.0)


def height_cost(solid: Solid, footing: Footing) -> float:
    """The cost under the goal "height"."""
    return math.log1p(footing.height / solid.first_layer)


def footprint_cost(solid: Solid, footing: Footing) -> float:
    """The cost under the goal "footprint"."""
    slight = 1e-6 * solid.area
    return math.log((solid.area + slight) / (footing.contact_area + slight))


def support_cost(solid: Solid, filament: float, tilt: float) -> float:
    """0 for a steady pose without support, and about 0.69 more for each doubling of its `filament`."""
    risk = max(STEADY_DEG - tilt, 0.0) / (STEADY_DEG - FALLING_DEG)
    return math.log1p(filament / (SLIGHT_FILAMENT * solid.area)) + FALLING_COST * risk


def figure_cost(solid: Solid, forecast: Forecast) -> float:
    """The balanced cost of a figure: a share more support is as bad as the same share more time."""
    return support_cost(solid, forecast.filament, forecast.tilt) + math.log(forecast.minutes)


def seat_credit(solid: Solid, footing: Footing, flat_area: float) -> float:
    """What a figure gains by gripping the bed, and more by standing on a base: a sure, unscarred start."""
    grip = GRIP_CREDIT * min(footing.grip_area / solid.area / PEDESTAL_SHARES[1], 1.0)
    if footing.clearance <= 0:
        return grip
    return max(grip, float(np.interp(flat_area / solid.area, PEDESTAL_SHARES, (0, PEDESTAL_CREDIT))))
