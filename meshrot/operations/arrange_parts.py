"""The work of `arrange` on one file: find its parts, and give each its pose and outline."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.opening import open_model, split_suffix
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.posing import choose_pose
from meshrot.operations.results import FileResult
from meshrot.operations.task import Settings, Task
from meshrot.orientation import DoesNotFitError, Orientation
from meshrot.plates.fitting import fitting_spin
from meshrot.plates.footprint import footprint
from meshrot.plates.nest import Piece
from meshrot.plates.parts import Part, parts_of

if TYPE_CHECKING:
    from meshrot.preview.page.cards import Card

AS_IT_LIES = (0.0, 0.0, -1.0)


@dataclass(frozen=True, kw_only=True)
class PartOptions(OrientOptions):
    """How to pose a file's parts. With `keep_pose` they are only lowered onto the bed."""

    keep_pose: bool = False

    def for_orient(self) -> OrientOptions:
        """The options with which `orient` gives the same pose."""
        options = OrientOptions(**{key: value for key, value in vars(self).items() if key != "keep_pose"})
        return replace(options, down=AS_IT_LIES, show=None, load=None, pick=1) if self.keep_pose else options


@dataclass(frozen=True, eq=False)
class Posed:
    """A part that is ready to be nested."""

    part: Part
    pose: Floats  # 4x4, from the part's body to where `piece` outlines it, on the bed
    piece: Piece
    orientation: Orientation | None  # None if the pose was kept


@dataclass(frozen=True, eq=False)
class Unplaceable:
    """A part that can go on no plate."""

    name: str
    copies: int
    error: str


@dataclass(kw_only=True, eq=False)
class Prepared(FileResult):
    """A file's parts."""

    parts: list[Posed | Unplaceable]
    card: Card | None = None  # for the review page; its parts are the posed ones, then any others


def prepare(task: Task, settings: Settings) -> Prepared:
    """Read the task's file, whose action is `PartOptions`."""
    options = task.action
    assert isinstance(options, PartOptions)
    stem = "part" if task.source == "-" else split_suffix(os.path.basename(task.source))[0]
    directed = any(direction is not None for direction in (options.down, options.show, options.load))
    with open_model(task.source, settings.reading) as reader:
        parts = parts_of(reader, stem, options.as_one, options.split, directed)
    listed = 1
    if settings.page:
        from meshrot.operations.cards import POSES_SHOWN

        listed = POSES_SHOWN
    outcomes = [_posed(part, options, listed) for part in parts]
    card = _card(task.source, parts, outcomes, options) if settings.page else None
    return Prepared(source=task.source, target=None, warnings=reader.warnings, parts=outcomes, card=card)


def _posed(part: Part, options: PartOptions, listed: int) -> Posed | Unplaceable:
    triangles, pose = part.triangles(), np.eye(4)
    try:
        found = None if options.keep_pose else choose_pose(triangles, options.for_orient(), listed=listed)
        if found:
            pose[:3, :3] = found.matrix[:3, :3]
            triangles = triangles @ pose[:3, :3].T
        low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        pose[:3, 3] = -low
        outline = footprint(triangles - low)
        spin = fitting_spin(outline, high[2] - low[2], np.array(options.bed))
    except MeshrotError as error:
        return Unplaceable(part.body.name, len(part.to_first), str(error))
    return Posed(part, pose, Piece(outline, len(part.to_first), spin, options.square), found)


def _card(
    source: str, parts: list[Part], outcomes: list[Posed | Unplaceable], given: PartOptions
) -> Card | None:
    from meshrot.operations import cards

    options, shown = given.for_orient(), []
    for part, outcome in sorted(zip(parts, outcomes, strict=True), key=lambda p: not isinstance(p[1], Posed)):
        triangles = part.triangles()
        if found := (isinstance(outcome, Posed) and outcome.orientation) or _any_pose(triangles, options):
            shown.append(cards.posed_part(part.body.name, triangles, found, options, among=len(parts)))
        elif isinstance(outcome, Posed):
            return None
    return cards.file_card(source, shown, options) if shown else None


def _any_pose(triangles: Floats, options: OrientOptions) -> Orientation | None:
    """A pose to show for a part that was not oriented, on the bed if it fits."""
    try:
        return choose_pose(triangles, options)
    except DoesNotFitError:
        return _any_pose(triangles, replace(options, bed=None))
    except MeshrotError:
        return None  # it has no surface
