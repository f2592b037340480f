"""Rotating, scaling, mirroring or moving one file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from meshrot.arrays import Floats
from meshrot.formats.facets import Reader
from meshrot.mesh.motion import Motion
from meshrot.operations.output import Output
from meshrot.operations.results import FileResult


@dataclass(kw_only=True, eq=False, repr=False)
class Rotated(FileResult):
    """A file after a transform."""

    matrix: Floats
    pose: Floats | None = None  # this transform and the one that the model already carried

    def _own_fields(self) -> dict[str, Any]:
        return {"matrix": self.matrix.tolist()} | ({} if self.pose is None else {"pose": self.pose.tolist()})


def rotate(reader: Reader, motion: Motion, output: Output) -> Rotated:
    """Write an open model after a motion."""
    matrix, drawn = motion.matrix(reader), None
    if output.settings.preview or output.settings.page:
        from meshrot.operations import pictures

        drawn = pictures.of_motion(reader, output.task, output.settings, motion, output.in_place)
    pose = None if motion.pose is None else matrix @ motion.pose
    return Rotated(**vars(output.write(reader, matrix, drawn)), matrix=matrix, pose=pose)
