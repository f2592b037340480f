"""Measure the candidate poses of a body and put them in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from meshrot.arrays import Floats
from meshrot.orientation.bed import DOWN, excess, keep_fitting
from meshrot.orientation.body import Body
from meshrot.orientation.candidates import (
    SAME_POSE_COS,
    Candidates,
    find_candidates,
    is_flat_base,
    tilted_downs,
)
from meshrot.orientation.cost import CURVED_CONTACT_MARGIN, KEEP_MARGINS, base_term, cost, toppling
from meshrot.orientation.options import Options
from meshrot.orientation.survey import Footing, Hanging, Survey, measure_footing, measure_hanging, survey

ALIKE_SHARE = 1e-3  # poses whose measures all agree this closely are one pose of a symmetric part
# Orders poses of equal cost by the model's own axes. Larger than rounding, smaller than any real difference.
SYMMETRY_NUDGE = 1e-5
# Rays are cast for the most promising poses only: about this many facets in all, but never too few poses.
FACET_BUDGET = 3_000_000
FEWEST_SURVEYS = 5
WORTH_TILTING_SHARE = 0.005  # of the surface: with less to support than this, a flat side will do


@dataclass(frozen=True)
class Ranked:
    """A measured pose and its cost. `kept` marks the good pose that the model was in, margin deducted."""

    survey: Survey
    cost: float
    kept: bool = False


@dataclass(frozen=True)
class Ranking:
    """Distinct poses, best first."""

    poses: list[Ranked]
    goal: str  # what they were ranked on
    too_big: int = 0  # how many candidates did not fit the bed
    widest: Survey | None = None  # the pose with the largest base: the obvious choice, to compare with
    as_given: Survey | None = None  # of the model exactly as it lay, if that was measured on the way


def rank(body: Body, options: Options, count: int) -> Ranking:
    """The best `count` distinct poses that fit the bed, or as many as there are."""
    angle, bed = options.overhang_angle, options.bed
    if options.down is not None:
        keep_fitting(body, body.vertices, options.down[None], bed)
        only = survey(body, options.down, angle)
        return Ranking([Ranked(only, cost(options.goal, body, only.footing, only.hanging))], options.goal)

    found = find_candidates(body, options)
    footings = [
        measure_footing(body, down, angle) for down in keep_fitting(body, found.outer, found.downs, bed)
    ]
    surveys: dict[bytes, Survey] = {}

    def complete(footing: Footing) -> Survey:
        key = (footing.down + 0.0).tobytes()
        if key not in surveys:
            surveys[key] = Survey(footing, measure_hanging(body, footing, angle))
        return surveys[key]

    poses = _best(body, found, footings, complete, count)
    too_big = len(found.downs) - len(footings)

    def fits(down: Floats) -> bool:
        return bed is None or excess(body, found.outer, down, bed) <= body.noise

    if poses[0].survey.hanging.support.area > WORTH_TILTING_SHARE * body.area:
        tilted = [measure_footing(body, down, angle) for down in tilted_downs(body, found) if fits(down)]
        poses = _distinct(body, poses + _best(body, found, tilted, complete, count))
    if fits(found.present):
        poses = _keep_if_good(body, found.goal, complete(measure_footing(body, found.present, angle)), poses)
    widest = min(footings, key=lambda footing: base_term(body, footing) + _nudge(body, footing.down))
    return Ranking(
        poses=poses[:count],
        goal=found.goal,
        too_big=too_big,
        widest=complete(widest) if found.goal == "balanced" else None,
        as_given=surveys.get(DOWN.tobytes()),
    )


def _nudge(body: Body, down: Floats) -> float:
    return SYMMETRY_NUDGE * (1 + float(down @ body.axes[0]))


def _best(
    body: Body, found: Candidates, footings: list[Footing], complete: Callable[[Footing], Survey], count: int
) -> list[Ranked]:
    """The best `count` distinct poses. Rays are cast only for those whose footing leaves them a chance."""

    def price(footing: Footing, hanging: Hanging | None) -> float:
        return cost(found.goal, body, footing, hanging) + _nudge(body, footing.down)

    def guess(footing: Footing) -> float:
        rough = price(footing, Hanging(footing.overhang_area / 2, footing.overhang_area / 10, propped=True))
        return rough + (found.estimate(footing.down) if found.estimate else 0.0)

    budget = max(FACET_BUDGET // len(body.areas), FEWEST_SURVEYS)
    measured: list[Ranked] = []
    best: list[Ranked] = []
    for footing in sorted(footings, key=guess):
        if len(best) >= count and (len(measured) >= budget or price(footing, None) >= best[count - 1].cost):
            continue
        pose = complete(footing)
        measured.append(Ranked(pose, price(footing, pose.hanging)))
        best = _distinct(body, measured)
    return best[:count]


def _keep_if_good(body: Body, goal: str, present: Survey, poses: list[Ranked]) -> list[Ranked]:
    """Put the pose that the model is in first, if it is a good one and none is clearly better."""
    winner = poses[0].survey.footing
    if _alike_by_symmetry(body, present.footing, winner):
        good = True
    elif is_flat_base(body, present.footing.down):
        good = toppling(present.footing) < 1
    else:
        good = not is_flat_base(body, winner.down)  # then neither has a flat base
    curved = goal == "footprint" and not is_flat_base(body, winner.down)
    margin = CURVED_CONTACT_MARGIN if curved else KEEP_MARGINS[goal]
    credited = cost(goal, body, present.footing, present.hanging) - margin
    if good and credited < poses[0].cost:
        return _distinct(body, [Ranked(present, credited, kept=True), *poses])
    return poses


def _distinct(body: Body, poses: list[Ranked]) -> list[Ranked]:
    """`poses` by cost, without those that a slight tilt or a symmetry of the part makes of a better one."""
    distinct: list[Ranked] = []
    for pose in sorted(poses, key=lambda pose: pose.cost):
        one, others = pose.survey.footing, [other.survey.footing for other in distinct]
        if not any(
            one.down @ other.down > SAME_POSE_COS or _alike_by_symmetry(body, one, other) for other in others
        ):
            distinct.append(pose)
    return distinct


def _alike_by_symmetry(body: Body, one: Footing, other: Footing) -> bool:
    return all(
        math.isclose(a, b, rel_tol=ALIKE_SHARE, abs_tol=body.noise)
        for a, b in (
            (one.height, other.height),
            (one.mass_height, other.mass_height),
            (one.contact_area, other.contact_area),
            (one.overhang_area, other.overhang_area),
        )
    )
