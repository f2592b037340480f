"""Checking one file against another, and finding the transform between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from meshrot.arrays import Floats
from meshrot.compare.verify import compare
from meshrot.errors import MeshrotError
from meshrot.files.limits import Reading
from meshrot.formats.opening import open_model
from meshrot.mesh.motion import Motion
from meshrot.options.settings import Settings

if TYPE_CHECKING:
    from meshrot.compare.outcome import Verification
    from meshrot.compare.recover import Recovery
    from meshrot.compare.surface import Deviation


@dataclass(frozen=True, eq=False)
class Verified:
    """Two files, compared under a matrix."""

    verification: Verification
    matrix: Floats
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Recovered:
    """The transform between two files, if there is one."""

    recovery: Recovery
    warnings: list[str]


def verify_files(
    original: str, result: str, motion: Motion | None, tolerance: float | None, reading: Reading
) -> Verified:
    """Check that `result` is `original` after a motion, and try the usual mistakes if it is not."""
    with open_model(original, reading) as before, open_model(result, reading) as after:
        motion = motion and motion.written_as(after.format)
        matrix = (motion or Motion()).matrix(before)
        mistakes = motion.mistakes() if motion else {}
        suspects = ((name, mistake.matrix(before)) for name, mistake in mistakes.items())
        outcome = compare(before, after, matrix, tolerance, suspects)
    return Verified(outcome, matrix, before.warnings + after.warnings)


def verify_surfaces(
    original: str,
    result: str,
    motion: Motion | None,
    tolerance: float | None,
    settings: Settings,
    also_reads: Sequence[str] = (),
) -> tuple[Deviation, Floats, list[str]]:
    """Compare the shapes of two files, and write any preview. Also returns the matrix and the warnings."""
    from meshrot.compare.surface import compare_surfaces, surface_of
    from meshrot.preview.output import is_animation
    from meshrot.verbs.preview import guard_preview, write_preview

    preview = settings.preview or ""
    guard = guard_preview(preview, 1, [original, result, *also_reads], settings) if preview else None
    if is_animation(preview):
        raise MeshrotError(f"{preview}: the name of a preview of a deviation must end in .html, .mlp or .png")
    with open_model(original, settings.reading) as before, open_model(result, settings.reading) as after:
        matrix = (motion or Motion()).written_as(after.format).matrix(before)
        first, second = surface_of(before, matrix), surface_of(after, np.eye(4))
    found = compare_surfaces(first, second, tolerance)
    if guard:
        from meshrot.preview.deviation import deviation_subject

        limit = found.tolerance if tolerance else max(found.tolerance, 3 * found.to_original.rms)
        subject = deviation_subject(after.name, second, first, before.name, limit)
        write_preview(preview, [subject], guard, settings.writing.force)
    return found, matrix, before.warnings + after.warnings


def recover_files(original: str, result: str, tolerance: float | None, reading: Reading) -> Recovered:
    """Find what turned `original` into `result`."""
    from meshrot.compare.recover import recover_between

    with open_model(original, reading) as before, open_model(result, reading) as after:
        found = recover_between(before, after, tolerance)
    return Recovered(found, before.warnings + after.warnings)
