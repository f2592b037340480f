"""Say in words why a pose won and what to watch for when printing it."""

from __future__ import annotations

from meshrot.orientation.filament.cost import WEIGHTS, terms
from meshrot.orientation.filament.measures import Hanging, Survey
from meshrot.orientation.shape.solid import Solid
from meshrot.orientation.wording import figure

# Smaller patches of cantilever droop a little, and the print goes on.
NOTABLE_STRANDED_MM2 = 2.0
NOTABLE_SUPPORT_SHARE = 0.01  # of the surface
NOTABLE_GAIN = 0.02  # in cost
SLENDER = 7.0  # height of the centre of mass over its clearance, from which a brim is wise
SMALL_CONTACT_SHARE = 0.005  # of the surface

# In the order of `Terms`, after the base.
ADVANTAGES = (
    "less overhang",
    "less cantilever",
    "fewer slopes that show layer steps",
    "a steadier stance",
)


def goal_reason(goal: str, asked: str, chosen: Survey, among: str) -> str:
    """Why `chosen` won under a `goal` with one measure. `asked` is the goal that the user gave."""
    measures = chosen.measures
    if goal == "height":
        return f"Of {among}, this is the lowest, at {figure(measures.height)} mm."
    if goal == "footprint":
        return f"Of {among}, this has the most area on the bed, {figure(measures.contact_area)} mm²."
    start = "Of" if asked == "support" else "The model has no flat base, and of"
    if measures.support_volume == 0:
        return f"{start} {among}, this is the best that needs no support."
    return (
        f"{start} {among}, this is the easiest to support, with about {figure(measures.support_volume)} mm³."
    )


def balanced_reason(solid: Solid, chosen: Survey, widest: Survey, among: str) -> str:
    """Compare the winner with the obvious choice, the pose with the largest base."""
    contact = f"{figure(chosen.footing.contact_area)} mm² on the bed"
    ours, theirs = (terms(solid, pose.footing, pose.hanging) for pose in (chosen, widest))
    gains = [weight * (other - own) for weight, own, other in zip(WEIGHTS, ours, theirs, strict=True)][1:]
    if max(gains) < NOTABLE_GAIN:
        if chosen.footing.overhang_area == 0:
            return f"Of {among}, this has the largest base, with {contact}, and nothing overhangs."
        return f"Of {among}, this has the largest base, with {contact}, and no smaller one prints better."
    ranked = sorted(zip(gains, ADVANTAGES, strict=True), reverse=True)
    advantages = " and ".join(words for gain, words in ranked[:2] if gain > max(gains) / 3)
    rival = (
        "another with as large a base"
        if ours.base - theirs.base < NOTABLE_GAIN
        else "the one with the largest base"
    )
    return f"With {contact}, this pose has {advantages} than {rival}."


def needs_support(solid: Solid, hanging: Hanging) -> bool:
    """Whether the pose fails without support."""
    return (
        hanging.stranded_area > NOTABLE_STRANDED_MM2
        or hanging.support.area > NOTABLE_SUPPORT_SHARE * solid.area
    )


def warnings(solid: Solid, chosen: Survey) -> list[str]:
    """What the chosen pose needs."""
    footing, hanging = chosen.footing, chosen.hanging
    found = []
    if needs_support(solid, hanging):
        where = (
            ", mostly standing on the model"
            if hanging.support.volume_on_model > hanging.support.volume / 2
            else ""
        )
        found.append(
            f"needs support: about {figure(hanging.support.volume)} mm³ under "
            f"{figure(hanging.support.area)} mm² of overhang{where}"
        )
    if footing.clearance <= 0:
        found.append("needs a brim or support to stay up: its centre of mass is not over its base")
    elif footing.mass_height > SLENDER * footing.clearance:
        found.append(f"needs a brim: it is {figure(footing.height)} mm tall on a narrow base")
    elif footing.contact_area < SMALL_CONTACT_SHARE * solid.area:
        area = f"{figure(footing.contact_area)} mm²" if footing.contact_area else "a point or an edge"
        found.append(f"needs a brim: only {area} touches the bed")
    return found
