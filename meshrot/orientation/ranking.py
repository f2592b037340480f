"""Gather the candidate poses of a body and put them in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation import bases
from meshrot.orientation.bed import DOWN, Fit, does_not_fit, fit_bed
from meshrot.orientation.body import Body
from meshrot.orientation.cost import KEEP_MARGINS, base_term, cost, toppling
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
    widest: Survey | None = None  # the pose with the largest base: the obvious choice, to compare with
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
    footings = [measure_footing(body, down, angle) for down in fitting]
    surveys: dict[bytes, Survey] = {}

    def complete(footing: Footing) -> Survey:
        key = (footing.down + 0.0).tobytes()
        if key not in surveys:
            surveys[key] = Survey(footing, measure_hanging(body, footing, angle))
        return surveys[key]

    poses = _best(body, goal, footings, complete, count)
    if options.bed is None or _fit(body, outer, present, options.bed).excess(options.bed) <= body.noise:
        poses = _keep_if_good(body, goal, complete(measure_footing(body, present, angle)), poses)
    return Ranking(
        poses=poses[:count],
        goal=goal,
        too_big=len(downs) - len(fitting),
        widest=complete(min(footings, key=lambda footing: base_term(body, footing))),
        as_given=surveys.get(DOWN.tobytes()),
    )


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


def _best(
    body: Body, goal: str, footings: list[Footing], complete: Callable[[Footing], Survey], count: int
) -> list[Ranked]:
    """The best `count` distinct poses. Rays are cast only for those whose footing leaves them a chance."""

    def nudge(footing: Footing) -> float:
        return SYMMETRY_NUDGE * (1 + float(footing.down @ body.axes[0]))

    bounds = [cost(goal, body, footing, None) + nudge(footing) for footing in footings]
    measured: list[Ranked] = []
    best: list[Ranked] = []
    for index in np.argsort(bounds):
        if len(best) >= count and bounds[index] >= best[count - 1].cost:
            break
        pose = complete(footings[index])
        measured.append(Ranked(pose, cost(goal, body, pose.footing, pose.hanging) + nudge(pose.footing)))
        best = _distinct(body, measured)
    return best[:count]


def _keep_if_good(body: Body, goal: str, present: Survey, poses: list[Ranked]) -> list[Ranked]:
    """Put the pose that the model is in first, if it is a good one and none is clearly better."""
    if _is_flat_base(body, present.footing.down):
        good = toppling(present.footing) < 1
    else:
        # Without a flat base, a pose is good only where the winner has none either.
        good = not _is_flat_base(body, poses[0].survey.footing.down)
    credited = cost(goal, body, present.footing, present.hanging) - KEEP_MARGINS[goal]
    if np.array_equal(present.footing.down, poses[0].survey.footing.down) or (
        good and credited < poses[0].cost
    ):
        return _distinct(body, [Ranked(present, credited, kept=True), *poses])
    return poses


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
