"""The entry points: choose a print pose, and classify the facets of one."""

from __future__ import annotations

from typing import Any

import numpy as np

from meshrot.arrays import Bools, Floats
from meshrot.errors import MeshrotError
from meshrot.orientation import explain
from meshrot.orientation.filament.process import FilamentCost
from meshrot.orientation.filament.undersides import find_undersides
from meshrot.orientation.options import PoseOptions, refuse_contradictions
from meshrot.orientation.resin.process import ResinCost
from meshrot.orientation.results import Orientation, Pose
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.process import PoseCost
from meshrot.orientation.search.ranking import Ranking
from meshrot.orientation.shape.solid import NoSurfaceError, prepare

_COSTS: dict[str, type[PoseCost[Any]]] = {"filament": FilamentCost, "resin": ResinCost}


def choose_pose(triangles: Floats, options: PoseOptions) -> Orientation:
    """The best way to print (n, 3, 3) triangles. Raises `DoesNotFitError` if no pose fits the bed."""
    solid = prepare(triangles)
    top = options.top
    pick = options.pick
    constraints = Constraints(solid, options)
    cost = _COSTS[options.process](solid, options, constraints)
    ranking = Ranking(cost, max(top, pick))
    if pick > len(ranking.poses):
        found = (
            "is only 1 pose" if len(ranking.poses) == 1 else f"are only {len(ranking.poses)} distinct poses"
        )
        raise MeshrotError(f"cannot pick pose {pick}: there {found} to choose from")

    poses = [
        Pose(constraints.matrix(pose.trial.down), pose.trial.measures, pose.cost) for pose in ranking.poses
    ]
    chosen = ranking.poses[pick - 1].trial
    matrix = poses[pick - 1].matrix
    return Orientation(
        matrix=matrix,
        reason=explain.reason(ranking, pick),
        before=ranking.trial(DOWN).measures,
        after=chosen.measures,
        alternatives=tuple(poses[:top]),
        warnings=(*explain.warnings(ranking, chosen), *cost.warnings(chosen, matrix)),
        needs_support=cost.needs_support(chosen),
        cups=cost.cups(chosen, matrix),
    )


def check_pose_options(options: PoseOptions) -> PoseOptions:
    """Refuse options that contradict each other, whatever the model."""
    goals = _COSTS[options.process].goals
    if options.goal not in goals:
        raise MeshrotError(
            f"the goal {options.goal!r} does not apply to {options.process}: choose from {', '.join(goals)}"
        )
    refuse_contradictions(options)
    return options


def classify_facets(triangles: Floats, overhang_angle: float) -> tuple[Bools, Bools]:
    """Masks (n,) of the `triangles` (n, 3, 3) that touch the bed and that overhang, as the model lies.

    These are the facets that `contact_area` and `overhang_area` add up.
    """
    contact, overhang = np.zeros(len(triangles), bool), np.zeros(len(triangles), bool)
    try:
        solid = prepare(np.asarray(triangles, dtype=np.float64))
    except NoSurfaceError:
        return contact, overhang
    under = find_undersides(solid, DOWN, overhang_angle)
    contact[solid.sources] = under.contact[: len(solid.sources)]
    overhang[solid.sources] = under.overhang[: len(solid.sources)]
    return contact, overhang
