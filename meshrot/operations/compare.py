"""Checking one file against another, and finding the transform between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from meshrot.arrays import Floats
from meshrot.compare.verify import compare
from meshrot.files.limits import Reading
from meshrot.formats.opening import open_model
from meshrot.mesh.motion import Motion

if TYPE_CHECKING:
    from meshrot.compare.outcome import Verification
    from meshrot.compare.recover import Recovery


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


def recover_files(original: str, result: str, tolerance: float | None, reading: Reading) -> Recovered:
    """Find what turned `original` into `result`."""
    from meshrot.compare.recover import recover_between

    with open_model(original, reading) as before, open_model(result, reading) as after:
        found = recover_between(before, after, tolerance)
    return Recovered(found, before.warnings + after.warnings)
