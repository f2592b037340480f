"""What `orient` reports of a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from meshrot.arrays import Floats
from meshrot.orientation.results import Orientation, Pose, PoseMeasures, ResinMeasures
from meshrot.rotation.euler import euler_angles
from meshrot.rotation.matrix import turn_of
from meshrot.run.results import FileResult


@dataclass(frozen=True, eq=False)
class OrientedItem:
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


@dataclass(kw_only=True, eq=False, repr=False)
class Oriented(FileResult):
    """A file in its print pose.

    Where its parts were oriented separately, they are in `items`, `before` and `after` are totals, and the
    file has no `matrix`, `reason` or `alternatives` of its own.
    """

    orientation: Orientation | None
    before: PoseMeasures
    after: PoseMeasures
    items: tuple[OrientedItem, ...] = ()

    @property
    def matrix(self) -> Floats | None:
        """The transform from the input to the output."""
        return self.orientation.matrix if self.orientation else None

    @property
    def reason(self) -> str | None:
        """Why this pose was chosen."""
        return self.orientation.reason if self.orientation else None

    @property
    def alternatives(self) -> tuple[Pose, ...]:
        """The best poses, best first."""
        return self.orientation.alternatives if self.orientation else ()

    def _with_facts_of_all(self) -> Self:
        before = total_measures([file.before for file in self.files])
        after = total_measures([file.after for file in self.files])
        return replace(self, orientation=None, before=before, after=after, items=())

    def _own_fields(self) -> dict[str, Any]:
        if self.orientation:
            return {"matrix": self.orientation.matrix.tolist(), **pose_fields(self.orientation)}
        items = [item.as_json() for item in self.items]
        return {"before": asdict(self.before), "after": asdict(self.after), "items": items}


def pose_fields(found: Orientation) -> dict[str, Any]:
    """The JSON fields of an oriented file or item, but for its matrix."""
    alternatives = [
        {
            "rank": rank,
            "matrix": pose.matrix.tolist(),
            "angles": euler_angles(turn_of(pose.matrix)).tolist(),
            "cost": pose.cost,
            **asdict(pose.measures),
        }
        for rank, pose in enumerate(found.alternatives, 1)
    ]
    cups = [{**vars(cup), "drains": cup.drains.tolist(), "top": cup.top.tolist()} for cup in found.cups]
    return {
        "angles": euler_angles(turn_of(found.matrix)).tolist(),
        "order": "xyz",
        "frame": "global",
        "before": asdict(found.before),
        "after": asdict(found.after),
        "reason": found.reason,
        "needs_support": found.needs_support,
        "alternatives": alternatives,
    } | ({"cups": cups} if isinstance(found.after, ResinMeasures) else {})


def total_measures(each: Sequence[PoseMeasures]) -> PoseMeasures:
    """The measures of several parts together."""
    totals: dict[str, Any] = {key: sum(getattr(one, key) for one in each) for key in vars(each[0])}
    totals.update(height=max(one.height for one in each), stands=all(one.stands for one in each))
    return replace(each[0], **totals)
