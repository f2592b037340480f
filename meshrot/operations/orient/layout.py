"""What `orient` has decided for one file: a pose for the whole, or one for each part."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from meshrot.arrays import Floats
from meshrot.formats.reader import Reader
from meshrot.operations.orient.results import OrientedItem
from meshrot.orientation.choose import choose_pose
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.results import Orientation, PoseMeasures


class Layout(NamedTuple):
    """What is to be written, and why: `model` after `matrix`."""

    model: Reader
    matrix: Floats
    before: PoseMeasures
    after: PoseMeasures
    whole: Orientation | None = None  # where the file moves as one part
    items: tuple[OrientedItem, ...] = ()
    triangles: Mapping[int, Callable[[], Floats]] = {}  # of each part before its move, by its first item

    @classmethod
    def of_one(cls, model: Reader, triangles: Floats, options: PoseOptions) -> Layout:
        """The layout of a file that is one part, and has no place to keep."""
        found = choose_pose(triangles, options)
        for warning in found.warnings:
            model.warn(warning)
        return cls(model, found.matrix, found.before, found.after, found)
