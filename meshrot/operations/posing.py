"""Choosing one part's print pose from `OrientOptions`, and that pose as JSON."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from meshrot.arrays import Floats
from meshrot.errors import CheckFailedError, MeshrotError
from meshrot.operations.orient_options import OrientOptions
from meshrot.orientation import DoesNotFitError, Orientation, ResinMeasures, check_options, orient
from meshrot.rotation.euler import euler_angles


def check_orient_options(options: OrientOptions) -> OrientOptions:
    """Refuse options that no model could satisfy."""
    if options.as_one and options.split:
        raise MeshrotError("--as-one and --split exclude each other")
    check_options(**_keywords(options, "top", "pick"))
    return options


def choose_pose(triangles: Floats, options: OrientOptions, label: str = "", listed: int = 1) -> Orientation:
    """The pose, with at least `listed` alternatives if there are so many. `label` starts any error."""
    try:
        return orient(triangles, **_keywords(replace(options, top=max(options.top, listed))))
    except DoesNotFitError as error:
        raise TooLargeError(f"{label}{error}") from None


class TooLargeError(DoesNotFitError, CheckFailedError):
    """`DoesNotFitError` as a failed check, for which the command exits with 1."""


def pose_fields(found: Orientation) -> dict[str, Any]:
    """The JSON fields of an oriented file or item, but for its matrix."""
    alternatives = [
        {
            "rank": rank,
            "matrix": pose.matrix.tolist(),
            "angles": euler_angles(pose.matrix).tolist(),
            "cost": pose.cost,
            **asdict(pose.measures),
        }
        for rank, pose in enumerate(found.alternatives, 1)
    ]
    cups = [{**vars(cup), "drains": cup.drains.tolist(), "top": cup.top.tolist()} for cup in found.cups]
    return {
        "angles": euler_angles(found.matrix).tolist(),
        "order": "xyz",
        "frame": "global",
        "before": asdict(found.before),
        "after": asdict(found.after),
        "reason": found.reason,
        "needs_support": found.needs_support,
        "alternatives": alternatives,
    } | ({"cups": cups} if isinstance(found.after, ResinMeasures) else {})


def _keywords(options: OrientOptions, *without: str) -> dict[str, Any]:
    return {key: value for key, value in vars(options).items() if key not in ("as_one", "split", *without)}
