"""What `orient` has decided for one file: a pose for the whole, or one for each item."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from meshrot.arrays import Floats
from meshrot.formats.facets import Reader
from meshrot.operations.posing import pose_fields
from meshrot.orientation import Orientation, PoseMeasures


@dataclass(frozen=True, eq=False)
class ItemPose:
    """One item of a project, or one part of a file that was split."""

    number: int  # from 1, in the order of the output's items
    name: str
    orientation: Orientation  # its matrix is the item's whole move
    plate: int | None = None  # from 1, in a project that stores a bed
    moves_with: int | None = None  # the number of the item whose orientation it shares, as part of one model

    def as_json(self) -> dict[str, Any]:
        """An entry of the JSON field `items`."""
        names = {"item": self.number, "name": self.name, "plate": self.plate, "moves_with": self.moves_with}
        return {**names, **pose_fields(self.orientation), "matrix": self.orientation.matrix.tolist()}


@dataclass(frozen=True, eq=False)
class Layout:
    """What is to be written, and why: `model` after `matrix`."""

    model: Reader
    matrix: Floats
    before: PoseMeasures
    after: PoseMeasures
    whole: Orientation | None = None  # where the file moves as one part
    items: tuple[ItemPose, ...] = ()
    item_triangles: Sequence[Floats] = ()  # if pictures are wanted, those of each item before its move

    @classmethod
    def of_one(cls, model: Reader, found: Orientation) -> Layout:
        """The layout of a file that is one part."""
        return cls(model, found.matrix, found.before, found.after, found)


def total(each: Sequence[PoseMeasures]) -> PoseMeasures:
    """The measures of several parts together."""
    totals: dict[str, Any] = {key: sum(getattr(one, key) for one in each) for key in vars(each[0])}
    totals.update(height=max(one.height for one in each), stands=all(one.stands for one in each))
    return replace(each[0], **totals)
