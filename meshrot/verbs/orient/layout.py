"""What `orient` has decided for one file: a pose for the whole, or one for each part."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from meshrot.arrays import Floats, Selection
from meshrot.formats.mover import Mover
from meshrot.formats.reader import Reader
from meshrot.options.table import Orienting
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.results import Orientation, PoseMeasures
from meshrot.verbs.orient.results import OrientedItem
from meshrot.verbs.posing import pose_on_bed


class Layout(NamedTuple):
    """What is to be written, and why. Poses are of the model in mm with +Z up."""

    model: Reader  # with its items moved, unless it moves as one part
    frames: Sequence[Floats | None]  # what took each item, or the whole, to the size that is printed
    before: PoseMeasures
    after: PoseMeasures
    whole: Orientation | None = None  # where the file moves as one part
    items: tuple[OrientedItem, ...] = ()
    triangles: Mapping[int, Callable[[], Floats]] = {}  # of each part before its move, by its first item
    facets: Sequence[Selection] = ()  # which of the input's each item has, where the items move apart
    modifiers: Sequence[int] = ()  # the indices of the items that are not printed

    @classmethod
    def of_one(
        cls,
        model: Reader,
        frame: Floats | None,
        asked: PoseOptions,
        options: Orienting,
        triangles: Floats | None = None,
    ) -> Layout:
        """The layout of a file that is one part, and has no place to keep. `triangles` save reading it."""
        found = pose_on_bed(
            framed_triangles(model, frame) if triangles is None else triangles, asked, options
        )
        for warning in found.warnings:
            model.warn(warning)
        return cls(model, [frame], found.before, found.after, found)


def framed_triangles(model: Reader, frame: Floats | None) -> Floats:
    """The corners of the model at the size that is printed."""
    triangles = model.triangles_for("orient")
    return triangles if frame is None else Mover(frame).triangles(triangles)
