"""Gather the candidate poses of a body and put them in order."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation import bases
from meshrot.orientation.bed import DOWN, Fit, does_not_fit, fit_bed
from meshrot.orientation.body import Body
from meshrot.orientation.cost import KEEP_MARGINS, cost
from meshrot.orientation.options import Options
from meshrot.orientation.search import least_support
from meshrot.orientation.survey import Footing, Survey, measure_footing, measure_hanging, survey

FLAT_FACE_SHARE = 0.003  # of the surface: a model with no level base this large is free-form
SAME_POSE_COS = math.cos(math.radians(5.0))
ALIKE_SHARE = 1e-3  # poses whose measures all agree this closely are one pose of a symmetric part
# Orders poses of equal cost by the model's own axes. Larger than rounding, smaller than any real difference.
SYMMETRY_NUDGE = 1e-4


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
    goal: str  # what they were ranked on, which for a free-form model is never "balanced"
    too_big: int  # how many candidates did not fit the bed
    as_given: Survey | None = None  # of the model exactly as it lay, if that was measured on the way


def rank(body: Body, options: Options, count: int) -> Ranking:
    """The best `count` distinct poses that fit the bed, or as many as there are."""
    angle = options.overhang_angle
    if options.down is not None:
        _fitting(body, body.vertices, options.down[None], options.bed)
        only = survey(body, options.down, angle)
        return Ranking([Ranked(only, cost(options.goal, body, only.footing, only.hanging))], options.goal, 0)

    outer = bases.outer_points(body)
    normals = bases.hull_normals(body, outer)
    faces = normals[: bases.MOST_BASES]
    if options.goal == "height":
        faces = np.vstack([faces, bases.lowest_faces(outer, normals)])
    downs = bases.find_bases(body, faces)
    free_form = not any(_is_flat_base(body, down) for down in downs)
    goal = "support" if free_form and options.goal == "balanced" else options.goal
    if goal == "support" and not body.flat:
        downs = np.vstack([downs, _searched(body, outer, options, downs, free_form)])

    downs = np.array([bases.square_up(body, down) for down in downs])
    present = _present_down(body, downs)
    fitting = _fitting(body, outer, downs, options.bed)
    others = [down for down in fitting if not np.array_equal(down, present)]
    poses, as_given = _best(body, goal, angle, others, count), None
    if options.bed is None or _fit(body, outer, present, options.bed).excess(options.bed) <= body.noise:
        now = survey(body, present, angle)
        poses = _with_present(body, goal, now, poses, listed=len(others) < len(fitting))
        as_given = now if np.array_equal(present, DOWN) else None
    return Ranking(poses[:count], goal, len(downs) - len(fitting), as_given)


def _is_flat_base(body: Body, down: Floats) -> bool:
    return bases.level_area(body, down) >= FLAT_FACE_SHARE * body.area


def _searched(body: Body, outer: Floats, options: Options, downs: Floats, free_form: bool) -> Floats:
    """Directions of least support, without those that only tip a flat base slightly off the bed."""
    found = least_support(body, outer, options.overhang_angle, options.bed)
    if free_form:
        return found
    flat = np.array([down for down in downs if _is_flat_base(body, down)])
    return found[(found @ flat.T).max(axis=1) < SAME_POSE_COS]


def _present_down(body: Body, downs: Floats) -> Floats:
    """The direction that the model rests on now, corrected if its base is slightly off level."""
    nearest = downs[(downs @ DOWN).argmax()]
    if nearest @ DOWN > bases.SAME_PLANE_COS:
        return np.asarray(nearest)
    settled = bases.square_up(body, bases.settle(body, DOWN))
    return settled if _is_flat_base(body, settled) else DOWN


def _fit(body: Body, outer: Floats, down: Floats, bed: Floats) -> Fit:
    """Try the few outer points first: if they do not fit, the rest need not be looked at."""
    fit = fit_bed(outer, down, bed, body.noise)
    if outer is body.vertices or fit.excess(bed) > body.noise:
        return fit
    return fit_bed(body.vertices, down, bed, body.noise)


def _fitting(body: Body, outer: Floats, downs: Floats, bed: Floats | None) -> Floats:
    """Those of `downs` (k, 3) that fit `bed`. Raises `DoesNotFitError` if there are none."""
    if bed is None:
        return downs
    excesses = np.array([_fit(body, outer, down, bed).excess(bed) for down in downs])
    if excesses.min() > body.noise:
        raise does_not_fit(fit_bed(body.vertices, downs[excesses.argmin()], bed, body.noise), bed)
    return downs[excesses <= body.noise]


def _best(body: Body, goal: str, angle: float, downs: list[Floats], count: int) -> list[Ranked]:
    """The best `count` distinct poses. Rays are cast only for those whose footing leaves them a chance."""

    def nudge(footing: Footing) -> float:
        return SYMMETRY_NUDGE * (1 + float(footing.down @ body.axes[0]))

    footings = [measure_footing(body, down, angle) for down in downs]
    bounds = [cost(goal, body, footing, None) + nudge(footing) for footing in footings]
    measured: list[Ranked] = []
    best: list[Ranked] = []
    for index in np.argsort(bounds):
        if len(best) >= count and bounds[index] >= best[count - 1].cost:
            break
        footing = footings[index]
        hanging = measure_hanging(body, footing, angle)
        measured.append(Ranked(Survey(footing, hanging), cost(goal, body, footing, hanging) + nudge(footing)))
        best = _distinct(body, measured)
    return best[:count]


def _with_present(body: Body, goal: str, present: Survey, poses: list[Ranked], listed: bool) -> list[Ranked]:
    """Rank the pose that the model is in among the others, with a head start if it is a good one."""
    entry = Ranked(present, cost(goal, body, present.footing, present.hanging))
    if _is_flat_base(body, present.footing.down):
        good = present.measures.stands
    else:
        # Without a flat base, a pose is good only where the winner has none either.
        good = not poses or not _is_flat_base(body, poses[0].survey.footing.down)
    if good and (not poses or entry.cost - KEEP_MARGINS[goal] <= poses[0].cost):
        return _distinct(body, [*poses, replace(entry, cost=entry.cost - KEEP_MARGINS[goal], kept=True)])
    return _distinct(body, [*poses, entry]) if listed else poses


def _distinct(body: Body, poses: list[Ranked]) -> list[Ranked]:
    """`poses` by cost, each once."""
    distinct: list[Ranked] = []
    for pose in sorted(poses, key=lambda pose: pose.cost):
        if not any(_alike(body, pose.survey.footing, other.survey.footing) for other in distinct):
            distinct.append(pose)
    return distinct


def _alike(body: Body, one: Footing, other: Footing) -> bool:
    """Whether two poses differ by only a slight tilt, or by a symmetry of the part."""
    if one.down @ other.down > SAME_POSE_COS:
        return True
    return all(
        math.isclose(a, b, rel_tol=ALIKE_SHARE, abs_tol=body.noise)
        for a, b in (
            (one.height, other.height),
            (one.mass_height, other.mass_height),
            (one.contact_area, other.contact_area),
            (one.overhang_area, other.overhang_area),
        )
    )
