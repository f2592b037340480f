"""The entry points: choose a print pose, and classify the facets of one."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats
from meshrot.errors import MeshrotError
from meshrot.mesh.load import Model, load_triangles
from meshrot.orientation import explain
from meshrot.orientation.bed import DOWN, bed_matrix
from meshrot.orientation.body import NoSurfaceError, prepare
from meshrot.orientation.options import Triple, check_options, check_rank, read_options
from meshrot.orientation.placement import place
from meshrot.orientation.ranking import rank
from meshrot.orientation.results import Orientation, Pose
from meshrot.orientation.survey import survey


def orient(
    model: Model,
    *,
    goal: str = "balanced",
    overhang_angle: float = 45.0,
    down: Triple | None = None,
    bed: Triple | None = None,
    top: int = 1,
    pick: int = 1,
) -> Orientation:
    """Find the best way to print `model`, and the transform that puts it on the bed that way.

    Args:
        model: a path, (n, 3, 3) triangles, a Trimesh or a numpy-stl Mesh, in mm. It is not changed.
        goal: "balanced", the least "support", the least "height" or the largest "footprint" on the bed.
        overhang_angle: degrees from vertical, 0 to 90, past which a surface overhangs.
        down: a direction in the model's axes that must face the bed.
        bed: width, depth and height in mm. The model is centred on (width / 2, depth / 2).
        top: how many of the best distinct poses to list in `alternatives`, at most.
        pick: which of the ranked poses to take, from 1.

    Raises:
        DoesNotFitError: no pose fits `bed`.
        MeshrotError: an argument is bad, or the model has no surface.
    """
    options = read_options(goal, overhang_angle, down, bed)
    check_rank("top", top)
    check_rank("pick", pick)
    body = prepare(load_triangles(model))
    ranking = rank(body, options, max(top, pick))
    if pick > len(ranking.poses):
        found = (
            "is only 1 pose" if len(ranking.poses) == 1 else f"are only {len(ranking.poses)} distinct poses"
        )
        raise MeshrotError(f"cannot pick pose {pick}: there {found} to choose from")

    poses = [
        Pose(bed_matrix(body, entry.survey.footing.down, options.bed), entry.survey.measures, entry.cost)
        for entry in ranking.poses
    ]
    return Orientation(
        matrix=poses[pick - 1].matrix,
        before=(ranking.as_given or survey(body, DOWN, options.overhang_angle)).measures,
        after=poses[pick - 1].measures,
        alternatives=tuple(poses[:top]),
        reason=explain.reason(body, options, ranking, pick),
        warnings=explain.warnings(body, ranking.poses[pick - 1].survey),
    )


def classify_facets(triangles: Floats, overhang_angle: float = 45.0) -> tuple[Bools, Bools]:
    """Masks (n,) of the `triangles` (n, 3, 3) that touch the bed and that overhang, as the model lies.

    These are the facets that `contact_area` and `overhang_area` add up.
    """
    check_options(overhang_angle=overhang_angle)
    contact, overhang = np.zeros(len(triangles), bool), np.zeros(len(triangles), bool)
    try:
        body = prepare(np.asarray(triangles, dtype=np.float64))
    except NoSurfaceError:
        return contact, overhang
    placement = place(body, DOWN, overhang_angle)
    contact[body.sources] = placement.contact[: len(body.sources)]
    overhang[body.sources] = placement.overhang[: len(body.sources)]
    return contact, overhang
