"""The entry points: choose a print pose, and classify the facets of one."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats
from meshrot.errors import MeshrotError
from meshrot.mesh.load import Model, load_triangles
from meshrot.orientation import explain
from meshrot.orientation.filament.undersides import find_undersides
from meshrot.orientation.options import Triple, check_rank, read_options
from meshrot.orientation.processes import find_process
from meshrot.orientation.results import Orientation, Pose
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.ranking import Ranking
from meshrot.orientation.shape.solid import NoSurfaceError, prepare


def orient(
    model: Model,
    *,
    goal: str = "balanced",
    overhang_angle: float = 45.0,
    down: Triple | None = None,
    bed: Triple | None = None,
    top: int = 1,
    pick: int = 1,
    process: str = "filament",
    show: Triple | None = None,
    load: Triple | None = None,
    square: bool = False,
) -> Orientation:
    """Find the best way to print `model`, and the transform that puts it on the bed that way.

    Args:
        model: a path, (n, 3, 3) triangles, a Trimesh or a numpy-stl Mesh, in mm. It is not changed.
        goal: "balanced", the least "support", the least "height" or the largest "footprint" on the bed.
        overhang_angle: degrees from vertical, 0 to 90, past which a surface overhangs.
        down: a direction in the model's axes that must face the bed.
        bed: width, depth and height in mm. The model is centred on (width / 2, depth / 2).
            An infinite height sets no limit.
        top: how many of the best distinct poses to list in `alternatives`, at most.
        pick: which of the ranked poses to take, from 1.
        process: "filament" or "resin".
        show: keep the bed and support off the side that faces this direction of the model.
        load: a direction of the model that bears tension, and so must lie within the layers.
        square: also spin the model about Z, so that its sides follow the bed's axes.

    Raises:
        DoesNotFitError: no pose fits `bed`.
        MeshrotError: an argument is bad, or the model has no surface.
    """
    options = read_options(goal, overhang_angle, down, bed, show, load, square)
    cost_of = find_process(process, goal)
    check_rank("top", top)
    check_rank("pick", pick)
    solid = prepare(load_triangles(model, "orient"))
    constraints = Constraints(solid, options)
    cost = cost_of(solid, options, constraints)
    ranking = Ranking(cost, max(top, pick))
    if pick > len(ranking.poses):
        found = (
            "is only 1 pose" if len(ranking.poses) == 1 else f"are only {len(ranking.poses)} distinct poses"
        )
        raise MeshrotError(f"cannot pick pose {pick}: there {found} to choose from")

    poses = [
        Pose(constraints.matrix(pose.trial.down), pose.trial.measures, pose.cost) for pose in ranking.poses
    ]
    chosen, matrix = ranking.poses[pick - 1].trial, poses[pick - 1].matrix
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


def check_options(
    goal: str = "balanced",
    overhang_angle: float = 45.0,
    down: Triple | None = None,
    bed: Triple | None = None,
    *,
    process: str = "filament",
    show: Triple | None = None,
    load: Triple | None = None,
    square: bool = False,
) -> None:
    """Raise `MeshrotError` if `orient` would refuse these arguments, whatever the model."""
    read_options(goal, overhang_angle, down, bed, show, load, square)
    find_process(process, goal)


def classify_facets(triangles: Floats, overhang_angle: float = 45.0) -> tuple[Bools, Bools]:
    """Masks (n,) of the `triangles` (n, 3, 3) that touch the bed and that overhang, as the model lies.

    These are the facets that `contact_area` and `overhang_area` add up.
    """
    check_options(overhang_angle=overhang_angle)
    contact, overhang = np.zeros(len(triangles), bool), np.zeros(len(triangles), bool)
    try:
        solid = prepare(np.asarray(triangles, dtype=np.float64))
    except NoSurfaceError:
        return contact, overhang
    under = find_undersides(solid, DOWN, overhang_angle)
    contact[solid.sources] = under.contact[: len(solid.sources)]
    overhang[solid.sources] = under.overhang[: len(solid.sources)]
    return contact, overhang
