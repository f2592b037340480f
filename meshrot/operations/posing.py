"""From the options of `orient` and `arrange` to those of the search for a pose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshrot.arrays import unit_vectors
from meshrot.errors import MeshrotError
from meshrot.operations.kinds import DIRECTION
from meshrot.operations.options import ORIENTING, POSING, RANKING, OrientOptions, Values, checked
from meshrot.orientation.choose import check_pose_options
from meshrot.orientation.options import PoseOptions

POSES_SHOWN = 4  # on a review page


def orient_options(given: Values) -> OrientOptions:
    """The options for `orient` that were given, checked one by one and against each other."""
    pose_options(options := OrientOptions(**checked(given, ORIENTING)))
    if options.as_one and options.split:
        raise MeshrotError("--as-one and --split exclude each other")
    return options


def pose_options(options: OrientOptions, listed: int = 1) -> PoseOptions:
    """Checked options as the search takes them, with at least `listed` poses to list."""
    values = {option.name: getattr(options, option.name) for option in (*POSING, *RANKING)}
    for option in POSING:
        if isinstance(value := values[option.name], tuple):
            values[option.name] = unit_vectors(value, "") if option.kind is DIRECTION else np.array(value)
    return check_pose_options(replace(PoseOptions(**values), top=max(options.top, listed)))
