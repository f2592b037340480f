"""Say in words why a pose won and what to watch for when printing it."""

from __future__ import annotations

from meshrot.orientation.body import Body
from meshrot.orientation.cost import WEIGHTS, terms
from meshrot.orientation.options import Options
from meshrot.orientation.ranking import Ranking
from meshrot.orientation.survey import Survey

# Smaller patches of cantilever droop a little, and the print goes on.
NOTABLE_STRANDED_MM2 = 2.0
NOTABLE_SUPPORT_SHARE = 0.01  # of the surface
NOTABLE_GAIN = 0.02  # in cost
SLENDER = 7.0  # height of the centre of mass over its clearance, from which a brim is wise
SMALL_CONTACT_SHARE = 0.005  # of the surface
TINY_MODEL_MM = 1.0

# In the order of `Terms`, after the base.
ADVANTAGES = (
    "less overhang",
    "less cantilever",
    "fewer slopes that show layer steps",
    "a steadier stance",
)


def reason(body: Body, options: Options, ranking: Ranking, pick: int) -> str:
    """One sentence on why pose number `pick` is the result."""
    pose = ranking.poses[pick - 1]
    measures = pose.survey.measures
    if options.down is not None:
        return "The direction that faces the bed was given."
    if pick > 1:
        return f"This is pose {pick} of the ranking, as asked."
    if pose.kept:
        return "The model was already in a good pose, and no other is clearly better."
    among = "the poses that fit the bed" if ranking.too_big else "the poses tried"
    if ranking.goal == "height":
        return f"Of {among}, this is the lowest, at {_figure(measures.height)} mm."
    if ranking.goal == "footprint":
        return f"Of {among}, this has the most area on the bed, {_figure(measures.contact_area)} mm²."
    if ranking.goal == "support":
        start = "Of" if options.goal == "support" else "The model has no flat base, and of"
        if measures.support_volume == 0:
            return f"{start} {among}, this is the best that needs no support."
        volume = _figure(measures.support_volume)
        return f"{start} {among}, this is the easiest to support, with about {volume} mm³."
    return _balanced_reason(body, pose.survey, ranking.widest or pose.survey, among)


def _balanced_reason(body: Body, chosen: Survey, widest: Survey, among: str) -> str:
    """Compare the winner with the obvious choice, the pose with the largest base."""
    contact = f"{_figure(chosen.footing.contact_area)} mm² on the bed"
    ours, theirs = (terms(body, pose.footing, pose.hanging) for pose in (chosen, widest))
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


def warnings(body: Body, chosen: Survey) -> tuple[str, ...]:
    """The faults of the mesh, then what the chosen pose needs."""
    footing, hanging = chosen.footing, chosen.hanging
    found = list(body.faults)
    if body.size < TINY_MODEL_MM:
        found.append(f"the model is only about {body.size:.2g} mm across; are its units millimetres?")
    if (
        hanging.stranded_area > NOTABLE_STRANDED_MM2
        or hanging.support.area > NOTABLE_SUPPORT_SHARE * body.area
    ):
        where = (
            ", mostly standing on the model"
            if hanging.support.volume_on_model > hanging.support.volume / 2
            else ""
        )
        found.append(
            f"needs support: about {_figure(hanging.support.volume)} mm³ under "
            f"{_figure(hanging.support.area)} mm² of overhang{where}"
        )
    if footing.clearance <= 0:
        found.append("needs a brim or support to stay up: its centre of mass is not over its base")
    elif footing.mass_height > SLENDER * footing.clearance:
        found.append(f"needs a brim: it is {_figure(footing.height)} mm tall on a narrow base")
    elif footing.contact_area < SMALL_CONTACT_SHARE * body.area:
        area = f"{_figure(footing.contact_area)} mm²" if footing.contact_area else "a point or an edge"
        found.append(f"needs a brim: only {area} touches the bed")
    return tuple(found)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
