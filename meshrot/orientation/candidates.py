"""The directions worth trying as a body's way down."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation import bases
from meshrot.orientation.bed import DOWN
from meshrot.orientation.body import Body
from meshrot.orientation.options import Options
from meshrot.orientation.search import Objective, least_support, support_objective

MOST_BASES, MOST_BASES_WHEN_BIG = 40, 24
BIG_FACETS = 300_000
FLAT_FACE_SHARE = 0.003  # of the surface: a model with no level base this large is free-form
SAME_POSE_COS = math.cos(math.radians(5.0))


@dataclass(frozen=True)
class Candidates:
    """Unit vectors in the input's axes, and what to rank them on."""

    downs: Floats  # (k, 3)
    present: Floats  # (3,) the way the model lies now, with its base levelled
    outer: Floats  # (3, p) as `bases.outer_points` gives them
    goal: str  # for a free-form model, "balanced" becomes "support"
    free_form: bool
    estimate: Objective | None  # a quick support cost, under that goal


def is_flat_base(body: Body, down: Floats) -> bool:
    """Whether `body` has a true flat side facing `down`."""
    return bases.level_area(body, down) >= FLAT_FACE_SHARE * body.area


def find_candidates(body: Body, options: Options) -> Candidates:
    """The largest faces of the convex hull, and whatever else the goal calls for."""
    outer = bases.outer_points(body)
    normals = bases.hull_normals(body, outer)
    faces = normals[: MOST_BASES if len(body.areas) < BIG_FACETS else MOST_BASES_WHEN_BIG]
    if options.goal == "height":
        faces = np.vstack([faces, bases.lowest_faces(outer, normals)])
    downs = bases.find_bases(body, faces)
    free_form = not any(is_flat_base(body, down) for down in downs)
    goal = "support" if free_form and options.goal == "balanced" else options.goal

    estimate = None
    if not body.flat and (goal == "support" or (free_form and options.bed is not None)):
        estimate = support_objective(body, outer, options.overhang_angle, options.bed)
        if free_form:
            downs = np.vstack([downs, least_support(body, estimate)])
    downs = np.array([bases.square_up(body, down) for down in downs])
    return Candidates(
        downs, _present_down(body, downs), outer, goal, free_form, estimate if goal == "support" else None
    )


def tilted_downs(body: Body, found: Candidates) -> Floats:
    """For a model with flat sides, the directions (k, 3) of least support that are none of those sides."""
    if found.estimate is None or found.free_form:
        return np.empty((0, 3))
    tilted = least_support(body, found.estimate)
    # Tipping a flat base slightly off the bed is never an improvement.
    flat = np.array([down for down in found.downs if is_flat_base(body, down)])
    return np.asarray(tilted[(tilted @ flat.T).max(axis=1, initial=-1) < SAME_POSE_COS])


def _present_down(body: Body, downs: Floats) -> Floats:
    nearest: Floats = downs[(downs @ DOWN).argmax()]
    if nearest @ DOWN > bases.SAME_PLANE_COS and is_flat_base(body, nearest):
        return nearest
    settled = bases.square_up(body, bases.settle(body, DOWN))
    return settled if is_flat_base(body, settled) else DOWN
