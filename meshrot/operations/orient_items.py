"""Orienting each item of a build on its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.facets import Reader
from meshrot.mesh.mover import Mover
from meshrot.operations.posing import choose_pose, pose_fields
from meshrot.operations.task import OrientOptions
from meshrot.orientation import Orientation, PoseMeasures
from meshrot.orientation.plate import separate
from meshrot.rotation import translation_matrix

if TYPE_CHECKING:
    from meshrot.formats.threemf.reader import ThreeMfReader


@dataclass(frozen=True, eq=False)
class ItemPose:
    """One separately oriented item."""

    number: int  # from 1, in the order of the build
    name: str
    orientation: Orientation  # its matrix is the item's whole move

    def as_json(self) -> dict[str, Any]:
        """An entry of the JSON field `items`."""
        matrix = self.orientation.matrix.tolist()
        return {"item": self.number, "name": self.name, **pose_fields(self.orientation), "matrix": matrix}


@dataclass(frozen=True, eq=False)
class Layout:
    """What is to be written, and why: `model` after `matrix`."""

    model: Reader
    matrix: Floats
    before: PoseMeasures
    after: PoseMeasures
    whole: Orientation | None = None  # where the file moves as one part
    items: tuple[ItemPose, ...] = ()

    @classmethod
    def of_one(cls, model: Reader, found: Orientation) -> Layout:
        """The layout of a file that is one part."""
        return cls(model, found.matrix, found.before, found.after, found)


def orient_items(reader: Reader, options: OrientOptions, listed: int) -> Layout | None:
    """The layout of a file with several parts, or None for a file that is just one."""
    if reader.format != "3mf" or options.as_one:
        return None
    build = cast("ThreeMfReader", reader)
    items = list(build.items())
    if sum(len(triangles) > 0 for _, triangles in items) < 2:
        return None
    matrices, boxes, poses = [np.eye(4)] * len(items), [], []
    for number, (name, triangles) in enumerate(items, 1):
        if len(triangles):
            label = f"item {number} ({name}): " if name else f"item {number}: "
            found = choose_pose(triangles, options, label, listed)
            for warning in found.warnings:
                build.warn(label + warning)
            flat = Mover(found.matrix).points(triangles).reshape(-1, 3)[:, :2]
            boxes.append([flat.min(axis=0), flat.max(axis=0)])
            poses.append(ItemPose(number, name, found))
    for index, (pose, move) in enumerate(zip(poses, separate(np.array(boxes), options.bed), strict=True)):
        matrices[pose.number - 1] = matrix = translation_matrix([*move, 0]) @ pose.orientation.matrix
        poses[index] = replace(pose, orientation=replace(pose.orientation, matrix=matrix))
    build.move_items(matrices)
    before, after = (
        _total([getattr(pose.orientation, moment) for pose in poses]) for moment in ("before", "after")
    )
    return Layout(reader, np.eye(4), before, after, items=tuple(poses))


def _total(each: list[PoseMeasures]) -> PoseMeasures:
    totals: dict[str, Any] = {key: sum(getattr(one, key) for one in each) for key in vars(each[0])}
    totals.update(height=max(one.height for one in each), stands=all(one.stands for one in each))
    return replace(each[0], **totals)
