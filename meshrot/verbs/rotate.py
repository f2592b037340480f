"""Rotating, scaling, mirroring or moving one file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.reader import Reader
from meshrot.mesh.frames import units_warning
from meshrot.mesh.measure import bounds
from meshrot.mesh.motion import Motion
from meshrot.messages import option
from meshrot.options.settings import Settings
from meshrot.options.table import Framing, Placing
from meshrot.run.results import FileResult
from meshrot.run.task import Product, Task, Verb, Work
from meshrot.verbs.pictures import pictures_of_motion


@dataclass(kw_only=True, eq=False, repr=False)
class Rotated(FileResult):
    """A file after a transform."""

    matrix: Floats
    pose: Floats | None = None  # this transform and the one that the model already carried

    def _with_facts_of_all(self) -> Self:
        return replace(self, matrix=np.array([file.matrix for file in self.files]))

    def _own_fields(self) -> dict[str, Any]:
        return {"matrix": self.matrix.tolist()} | ({} if self.pose is None else {"pose": self.pose.tolist()})

    def _own_rows(self) -> list[Sequence[str]]:
        rows = zip(("Matrix", "", ""), self.matrix.tolist(), strict=False)
        return [(label, *(f"{round(x, 4) + 0.0:g}" for x in numbers)) for label, numbers in rows]


class Rotate(Verb):
    """Write the model after a motion."""

    tag = "_rotated"

    def __init__(self, motion: Motion) -> None:
        self.motion = motion

    def work(self, reader: Reader, task: Task, settings: Settings) -> Work:
        motion, matrix = motion_to(self.motion, reader, task, settings)
        pose = motion.pose
        result = Rotated(source=task.source.name, target=task.target, matrix=matrix)
        result.pose = None if pose is None else matrix @ pose
        result.pictures = pictures_of_motion(reader, task, settings, motion)
        return Work(result, [Product(task.target or "", reader, matrix)])

    def fingerprint(self) -> str:
        motion = self.motion
        plain = motion.for_any_model().changed(rounded=None)
        plain = plain.changed(pivot="origin") if motion.drop else plain
        # Rounded, since another machine's sine may differ in its last bit.
        entries = [f"{round(x, 12) + 0.0:.11g}" for x in plain.matrix().ravel().tolist()]
        steps = {"units": motion.units, "up": motion.up, "size": motion.size, "center": motion.center}
        more = "".join(f" {name}={value}" for name, value in steps.items() if value)
        return f"rotate {entries} {motion.pivot if motion.pivot != plain.pivot else ''} {motion.drop}{more}"

    def row(self, is_done: bool) -> Mapping[str, object]:
        """Only a motion that came from a manifest goes back into one, so it is three angles in degrees."""
        motion = Motion("xyz", (0, 0, 0)) if is_done else self.motion
        row = {f"angle{number}": angle for number, angle in enumerate(motion.angles, 1)}
        placing = Placing.of_checked(motion._asdict()).changed()
        return {"action": "rotate", **row, "order": motion.axes, "frame": motion.frame, **placing}


def placed_motion(turn: Motion, options: Framing) -> Motion:
    """A rotation with the other steps of a transform: as many of `Placing` as the `options` have."""
    placing = Placing.of_checked(options.given)
    if placing.aim and turn.turns:
        raise MeshrotError(option("aim") + " is a rotation, and so excludes any other")
    motion = turn.changed(
        units=placing.units,
        up=placing.up,
        scale=placing.scale,
        size=placing.size,
        mirror=placing.mirror,
        aim=placing.aim,
        pivot=placing.pivot,
        center=placing.center,
        translate=placing.translate,
        drop=placing.drop,
    )
    return motion.settled()


def motion_to(motion: Motion, reader: Reader, task: Task, settings: Settings) -> tuple[Motion, Floats]:
    """The motion as it is meant for the task's output, and its matrix."""
    format = settings.writing.format_of(task.target or "", reader.format)
    motion = motion.written_as(format)
    matrix = motion.matrix(reader)
    warn_of_units(reader, format, motion)
    return motion, matrix


def warn_of_units(reader: Reader, format: str | None, motion: Motion) -> bool:
    """Warn if the numbers will mean something else in `format`, or with None, to a printer."""
    if reader.convention and format == reader.format and (motion.units or motion.up):
        reader.warn("still states its old unit and up axis: a move changes only where the model lies")
    if motion.sets_size_or_way_up or reader.compression:
        return False
    with suppress(MeshrotError):  # a model that is empty or unreadable is reported by what comes next
        if warning := units_warning(reader, format, lambda: np.ptp(bounds(reader, motion.start), axis=0)):
            reader.warn(warning)
            return True
    return False
