"""What the file functions share: their keywords as settings, and one operation run in this process."""

from __future__ import annotations

import math
import os
from numbers import Real

from meshrot.errors import MeshrotError
from meshrot.files.limits import Reading
from meshrot.keywords import emit_warnings, in_keywords
from meshrot.mesh.load import FilePath
from meshrot.operations.naming import single_output
from meshrot.operations.perform import perform
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, Settings, new_task


def path_text(path: FilePath, name: str) -> str:
    """A path argument as text."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise MeshrotError(f"{name} must be a path, not a {type(path).__name__}")
    return os.fsdecode(path)


def reading_from(salvage: bool = False, fineness: float | None = None) -> Reading:
    """The options for reading."""
    if fineness is not None and not (isinstance(fineness, Real) and 0 < float(fineness) < math.inf):
        raise MeshrotError(f"fineness must be a distance above 0 in mm, not {fineness!r}")
    return Reading(salvage, fineness=fineness)


def run_one(
    source: FilePath, target: FilePath, action: Action, settings: Settings, bare_is_folder: bool = True
) -> FileResult:
    """Do one file's work. `bare_is_folder` decides what a new target without a suffix is."""
    tolerance = settings.writing.tolerance
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
        raise MeshrotError(f"tolerance must be a finite distance of 0 or more, not {tolerance!r}")
    path = path_text(source, "source")
    output = single_output(path, path_text(target, "target"), action, bare_is_folder)
    result = perform(new_task(path, output, action), settings)
    emit_warnings(result.warnings)
    result.warnings = [in_keywords(warning) for warning in result.warnings]
    return result
