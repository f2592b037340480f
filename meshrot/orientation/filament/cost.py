"""What makes one pose better than another. docs/print-cost.md explains each term."""

from __future__ import annotations

import math
from typing import NamedTuple

from meshrot.orientation.filament.measures import Footing, Hanging
from meshrot.orientation.filament.support import Support
from meshrot.orientation.shape.solid import Solid


class Terms(NamedTuple):
    """The parts of the balanced cost, or their weights."""

    base: float
    overhang: float
    cantilever: float
    stepping: float
    toppling: float


# scripts/fit_orientation.py fits the first four. Toppling is set by choice: the poses that fall are nearly
# all ruled out by their base already, so designers' parts say little about it.
WEIGHTS = Terms(base=1.43, overhang=2.15, cantilever=1.86, stepping=4.14, toppling=4.0)

# Areas that hardly matter, as multiples of the square root of the surface area, in mm. They keep a first
# speck of overhang from counting as much as a doubling.
SLIGHT_BASE_MM = 0.01
SLIGHT_OVERHANG_MM = 0.5
SLIGHT_CANTILEVER_MM = 0.05
STEADY_TAN = math.tan(math.radians(5.0))  # a part that survives this tilt survives the nozzle's drag
GRIP_SHARE = 0.4  # sticking to the bed is worth this share of the base's width in extra clearance
LEANING_RISK = 0.25  # the least risk for a part that only its grip on the bed holds up

# Support is mostly air. These turn its dense parts into the volume of it that takes as much filament.
ROOF_MM = 17.0
WALL_MM = 7.0
ON_MODEL_EXTRA = 0.25  # support that stands on the model scars it twice and is harder to remove
TORN_EXTRA = 3.0  # for each mm³ of the model in layers that a hole breaks
SLIGHT_SUPPORT = 0.05  # side of a cube of support that hardly matters, as a share of the model's size
PROP = 0.5  # the same for the support that it takes to hold up a pose that would fall

TIE_BREAK = 0.002  # how much the balanced cost counts under the other goals
# How much better another pose must be to replace a good one that the model is already in.
KEEP_MARGINS = {"balanced": 1.8, "support": 0.1, "height": 0.01, "footprint": 0.02}
CURVED_CONTACT_MARGIN = 0.7  # on a curved underside, contact area is an accident of how the facets are cut


def toppling(footing: Footing) -> float:
    """From 0 for a steady pose to 1 for one that falls over although it sticks to the bed."""
    reach = footing.clearance + GRIP_SHARE * math.sqrt(footing.contact_area)
    needed = footing.mass_height * STEADY_TAN
    if reach <= 0:
        return 1.0
    risk = 1 - reach / needed if needed > reach else 0.0
    return risk if footing.clearance > 0 else max(risk, LEANING_RISK)


def base_term(solid: Solid, footing: Footing) -> float:
    """How small the base is, both in the area that sticks and in the outline that it spans."""
    slight = SLIGHT_BASE_MM * min(math.sqrt(solid.area), solid.area)
    grip = (footing.contact_area + slight) * (footing.stance_area + slight)
    return math.log((solid.area + slight) * (solid.size**2 + slight) / grip)


def terms(solid: Solid, footing: Footing, hanging: Hanging) -> Terms:
    """The unweighted terms of the balanced cost. None is negative."""
    scale = math.sqrt(solid.area)
    return Terms(
        base=base_term(solid, footing),
        overhang=math.log1p(hanging.drooping_area / (SLIGHT_OVERHANG_MM * scale)),
        cantilever=math.log1p(hanging.unheld_area / (SLIGHT_CANTILEVER_MM * scale)),
        stepping=footing.stepped_share,
        toppling=toppling(footing),
    )


def support_cost(solid: Solid, support: Support, torn_share: float, falls_over: bool = False) -> float:
    """The cost of `support`: 0 for none, and about 0.69 more for each doubling of its filament."""
    amount = support.volume + ROOF_MM * support.area + WALL_MM * support.wall_area
    amount += ON_MODEL_EXTRA * support.volume_on_model
    # A slicer drops a layer whose outline it cannot close, and then has to support all that is above it.
    amount += TORN_EXTRA * torn_share * solid.volume
    amount += falls_over * (PROP * solid.size) ** 3
    return math.log1p(amount / (SLIGHT_SUPPORT * solid.size) ** 3)


def cost(goal: str, solid: Solid, footing: Footing, hanging: Hanging | None) -> float:
    """The cost of a pose under `goal`. Without `hanging`, the least that it can turn out to be."""
    hanging = hanging or Hanging(propped=True)
    balanced = sum(
        weight * term for weight, term in zip(WEIGHTS, terms(solid, footing, hanging), strict=True)
    )
    if goal == "balanced":
        return balanced
    if goal == "height":
        main = math.log1p(footing.height / solid.first_layer)
    elif goal == "footprint":
        slight = 1e-6 * solid.area
        main = math.log((solid.area + slight) / (footing.contact_area + slight))
    else:
        falls_over = footing.clearance <= 0 and not hanging.propped
        main = support_cost(solid, hanging.support, footing.torn_share, falls_over)
    return main + TIE_BREAK * balanced
