"""Say in words why a pose won and what to watch for when printing it."""

from __future__ import annotations

from meshrot.orientation.filament.cost import WEIGHTS, Terms
from meshrot.orientation.filament.forecast import Bill, Forecast
from meshrot.orientation.filament.measures import Footing, Hanging, PoseSurvey
from meshrot.orientation.shape.solid import Solid
from meshrot.orientation.wording import figure

# Smaller patches of cantilever droop a little, and the print goes on.
NOTABLE_STRANDED_MM2 = 5.0
NOTABLE_FAR_MM2 = 50.0
NOTABLE_SAGGING_SHARE = 0.02  # of the surface
NOTABLE_FILAMENT_MM = 150.0
NOTABLE_GAIN = 0.02  # in cost
NOTABLE_LOSS = 0.03  # as a share of a measure
TOP_HEAVY = 7.0  # height of the centre of mass over its clearance, from which a brim is wise
SMALL_CONTACT_SHARE = 0.005  # of the surface

# In the order of `Terms`, after the base.
ADVANTAGES = (
    "less overhang",
    "less cantilever",
    "fewer slopes that show layer steps",
    "a shorter print time",
    "a steadier stance",
)


def goal_reason(goal: str, chosen: PoseSurvey, among: str) -> str:
    """Why `chosen` won under a `goal` with one measure."""
    measures = chosen.measures
    if goal == "height":
        return f"Of {among}, this is the lowest, at {figure(measures.height)} mm."
    if goal == "footprint":
        return f"Of {among}, this has the most area on the bed, {figure(measures.contact_area)} mm²."
    if measures.support_volume == 0:
        return f"Of {among}, this is the best that needs no support."
    return f"Of {among}, this is the easiest to support, with about {figure(measures.support_volume)} mm³."


def figure_reason(forecast: Forecast, among: str, on_base: bool, has_base: bool) -> str:
    """Why a pose won on support and time together."""
    metres = forecast.filament / 1000
    support = f"about {metres:,.1f} m of support filament" if metres >= 0.1 else "next to no support"
    bill = f"{support} and {_minutes(forecast.minutes)}"
    if on_base:
        return f"The model stands on its flat base, for {bill}: of {among}, none is clearly cheaper."
    start = "A flat side down would cost clearly more" if has_base else "The model has no flat base to use"
    return f"{start}. Of {among}, this is the best for support, time and steadiness: {bill}."


def _minutes(minutes: float) -> str:
    return f"{max(minutes, 2):.0f} minutes" if minutes < 600 else f"{minutes / 60:,.0f} hours"


def balanced_reason(chosen: Footing, ours: Terms, widest: Terms, among: str) -> str:
    """Compare the winner's terms with those of the obvious choice, the pose with the largest base."""
    contact = f"{figure(chosen.contact_area)} mm² on the bed"
    if chosen.contact_area < 1 and chosen.grip_area > 2 * chosen.contact_area:
        contact = "only edges or points on the bed"
    elif chosen.grip_area > 1.2 * chosen.contact_area:
        contact += " and more within reach of the first layers"
    gains = [weight * (other - own) for weight, own, other in zip(WEIGHTS, ours, widest, strict=True)][1:]
    if max(gains) < NOTABLE_GAIN:
        if chosen.overhang_area == 0:
            return f"Of {among}, this has the largest base, with {contact}, and nothing overhangs."
        return f"Of {among}, this has the largest base, with {contact}, and no smaller one prints better."
    ranked = sorted(zip(gains, ADVANTAGES, strict=True), reverse=True)
    advantages = " and ".join(words for gain, words in ranked[:2] if gain > max(gains) / 3)
    rival = (
        "another with as large a base"
        if ours.base - widest.base < NOTABLE_GAIN
        else "the one with the largest base"
    )
    return f"With {contact}, this pose has {advantages} than {rival}."


def sacrifices(ours: Footing, our_bill: Bill, free: Footing, free_bill: Bill) -> list[str]:
    """The ways in which our pose is notably worse than the `free` one."""
    supported = our_bill.filament > 0
    losses = [
        (our_bill.filament, free_bill.filament, "mm more support filament")
        if supported
        else (ours.overhang_area, free.overhang_area, "mm² more overhang"),
        (our_bill.minutes, free_bill.minutes, "more minutes"),
        (ours.height, free.height, "mm more height"),
        (free.contact_area, ours.contact_area, "mm² less on the bed"),
    ]
    return [
        f"{more - less:,.0f} {words}"
        for more, less, words in losses
        if more - less >= max(1.5, NOTABLE_LOSS * less)
    ]


def needs_support(solid: Solid, hanging: Hanging, filament: float) -> bool:
    """Whether a pose fails without support. `filament` is what a slicer would put under a curved surface."""
    return (
        hanging.island
        or hanging.stranded_area > NOTABLE_STRANDED_MM2
        or hanging.far_area > NOTABLE_FAR_MM2
        or hanging.sagging_area > NOTABLE_SAGGING_SHARE * solid.area
        or filament > NOTABLE_FILAMENT_MM
    )


def support_warning(hanging: Hanging) -> str:
    """How much support a pose needs, and where."""
    if hanging.support_volume < 1:
        return "needs support: a little, under small tips and ridges"
    on_model = hanging.volume_on_model > hanging.support_volume / 2
    where = ", mostly standing on the model" if on_model else ""
    return (
        f"needs support: about {figure(hanging.support_volume)} mm³ under "
        f"{figure(hanging.support_area)} mm² of overhang{where}"
    )


def brim_warnings(solid: Solid, footing: Footing) -> list[str]:
    """Why a pose needs a brim, if it does."""
    if footing.clearance <= 0:
        return ["needs a brim or support to stay up: its centre of mass is not over its base"]
    if footing.mass_height > TOP_HEAVY * footing.clearance:
        return [f"needs a brim: it is {figure(footing.height)} mm tall on a narrow base"]
    if footing.grip_area < SMALL_CONTACT_SHARE * solid.area:
        area = (
            f"{figure(footing.contact_area)} mm²"
            if footing.contact_area > 1e-6 * solid.area
            else "a point or an edge"
        )
        return [f"needs a brim: only {area} touches the bed"]
    return []
