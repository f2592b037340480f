"""The verb `align`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.archive import is_file
from meshrot.files.target import is_same_file
from meshrot.formats.opening import open_model
from meshrot.formats.reader import Reader
from meshrot.formats.table import output_format
from meshrot.mesh.motion import Motion
from meshrot.options.settings import Settings
from meshrot.options.table import Values
from meshrot.rotation.euler import euler_angles
from meshrot.rotation.matrix import turn_of
from meshrot.run.plan import Plan, plan_tasks
from meshrot.run.results import FileResult, Pictures
from meshrot.run.task import Product, Task, Verb, Work
from meshrot.verbs.pictures import pictures_of_motion
from meshrot.verbs.rotate import Rotate

if TYPE_CHECKING:
    from meshrot.compare.align.outcome import Alignment
    from meshrot.preview.subject import Subject


@dataclass(kw_only=True, eq=False, repr=False)
class Aligned(FileResult):
    """A file on its reference, or level."""

    alignment: Alignment
    angles: tuple[float, ...]
    convention: tuple[str, str, bool]  # their order, their frame, and whether they are degrees

    @property
    def matrix(self) -> Floats:
        """The transform from the input to the output."""
        return self.alignment.matrix

    def _own_fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"matrix": self.matrix.tolist(), "angles": list(self.angles)}
        fields |= dict(zip(("order", "frame", "degrees"), self.convention, strict=True))
        return fields | {
            name: getattr(self.alignment, name) for name in ("overlap", "residual", "table", "exact")
        }

    def _own_rows(self) -> list[Sequence[str]]:
        return [("Overlap", f"{self.alignment.overlap:.0%}"), ("Residual", f"{self.alignment.residual:.3g}")]


def alignment_of(model: Reader, reference: Reader | None, motion: Motion) -> Alignment:
    """Where a model belongs after a motion, of which any turn or shift is only a first guess."""
    from meshrot.compare.align.levelling import level
    from meshrot.compare.align.onto import align_onto

    start = motion.matrix(model)
    is_guess = motion.turns or motion.center or motion.drop or any(motion.translate)
    found = level(model, start) if reference is None else align_onto(model, reference, start, is_guess)
    for warning in found.warnings:
        model.warn(warning)
    return found


@dataclass(frozen=True, eq=False)
class Align(Verb):
    """Write the model on a reference, or level it."""

    onto: str | None
    motion: Motion
    convention: tuple[str, str, bool] = ("xyz", "global", True)

    tag, is_quick, others_are = "_aligned", False, "reference"

    def work(self, reader: Reader, task: Task, settings: Settings) -> Work:
        with open_model(self.onto, settings.reading) if self.onto else nullcontext() as reference:
            format = reference.format if reference else output_format(task.target or "", reader.format, None)
            found = alignment_of(reader, reference, self.motion.written_as(format))
            angles = euler_angles(turn_of(found.matrix), *self.convention)
            result = Aligned(
                source=task.source,
                target=task.target,
                alignment=found,
                angles=tuple(angles.tolist()),
                convention=self.convention,
            )
            if settings.is_pictured:
                result.pictures = _pictures(reader, reference, found, task, settings)
        reader.warnings += reference.warnings if reference else []
        return Work(result, [Product(task.target or "", reader, found.matrix)])

    def other_models(self) -> Sequence[str]:
        return [self.onto] if self.onto else []

    def fingerprint(self) -> str:
        return f"align {self.onto and os.path.realpath(self.onto)} {Rotate(self.motion).fingerprint()}"

    def row(self, is_done: bool) -> Values:
        onto = self.onto and os.path.abspath(self.onto)
        return {**Rotate(self.motion).row(is_done), "action": "align", "onto": onto}


def plan_alignment(arguments: Sequence[str], output: str | None, verb: Align, in_place: bool) -> Plan:
    """The tasks of `align`. A folder may hold the reference too, which is passed over."""
    if verb.onto is not None and not is_file(verb.onto):
        raise MeshrotError(f"{verb.onto}: no such file")
    plan = plan_tasks(arguments, output, verb, in_place)
    if verb.onto and plan.is_batch:
        tasks = [task for task in plan.tasks if not is_same_file(task.source, verb.onto)]
        # With no task left, no verb would name the reference to the guard.
        return plan._replace(tasks=tasks, also_reads=[] if tasks else [verb.onto])
    return plan


def _pictures(
    reader: Reader, reference: Reader | None, found: Alignment, task: Task, settings: Settings
) -> Pictures | None:
    """A still preview shows how far the model is from its reference, and an animation shows the move."""
    from meshrot.preview.output import is_animation

    pictures = pictures_of_motion(reader, task, settings, Motion(given=found.matrix))
    if reference and pictures and pictures.subject and not is_animation(settings.preview or ""):
        return pictures._replace(subject=deviation_of(reader, reference, found))
    return pictures


def deviation_of(model: Reader, reference: Reader, found: Alignment) -> Subject:
    """The aligned model, coloured by its distance from the reference."""
    from meshrot.compare.surface import surface_of
    from meshrot.preview.deviation import deviation_subject

    target = surface_of(reference, np.eye(4))
    limit = max(5 * found.residual, 1e-3 * float(np.linalg.norm(np.ptp(target, axis=(0, 1)))))
    return deviation_subject(model.name, surface_of(model, found.matrix), target, reference.name, limit)
