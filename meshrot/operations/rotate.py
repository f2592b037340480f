"""Rotating, scaling, mirroring or moving one file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from meshrot.arrays import Floats
from meshrot.formats.reader import Reader
from meshrot.mesh.motion import Motion
from meshrot.operations.options import PLACING, Values, checked
from meshrot.operations.pictures import pictures_of_motion
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, Settings, Task


@dataclass(kw_only=True, eq=False, repr=False)
class Rotated(FileResult):
    """A file after a transform."""

    matrix: Floats
    pose: Floats | None = None  # this transform and the one that the model already carried

    def _own_fields(self) -> dict[str, Any]:
        return {"matrix": self.matrix.tolist()} | ({} if self.pose is None else {"pose": self.pose.tolist()})

    def _own_rows(self) -> list[Sequence[str]]:
        rows = zip(("Matrix", "", ""), self.matrix.tolist(), strict=False)
        return [(label, *(f"{round(x, 4) + 0.0:g}" for x in numbers)) for label, numbers in rows]


class Rotate(Action):
    """Write the model after a motion."""

    tag = "_rotated"

    def __init__(self, motion: Motion) -> None:
        self.motion = motion

    def plan(self, reader: Reader, task: Task, settings: Settings) -> tuple[Rotated, Reader, Floats]:
        matrix, pose = self.motion.matrix(reader), self.motion.pose
        result = Rotated(source=task.source, target=task.target, matrix=matrix)
        result.pose = None if pose is None else matrix @ pose
        result.pictures = pictures_of_motion(reader, task, settings, self.motion)
        return result, reader, matrix

    def fingerprint(self) -> str:
        motion = self.motion
        plain = motion.changed(
            pivot="origin" if motion.needs_model else motion.pivot, drop=False, rounded=None
        )
        # Rounded, since another machine's sine may differ in its last bit.
        entries = [f"{round(x, 12) + 0.0:.11g}" for x in plain.matrix().ravel().tolist()]
        return f"rotate {entries} {motion.pivot if motion.pivot != plain.pivot else ''} {motion.drop}"

    def row(self, is_done: bool) -> Values:
        """Only a motion that came from a manifest goes back into one, so it is three angles in degrees."""
        motion = Motion("xyz", (0, 0, 0)) if is_done else self.motion
        row = {f"angle{number}": angle for number, angle in enumerate(motion.angles, 1)}
        placing = {o.name: value for o in PLACING if (value := getattr(motion, o.name)) != o.default}
        return {"action": "rotate", **row, "order": motion.axes, "frame": motion.frame, **placing}


def placed_motion(turn: Motion, given: Values) -> Motion:
    """A rotation with the options that place it, checked and settled."""
    return turn.changed(**checked(given, PLACING)).settled()
