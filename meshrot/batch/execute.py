"""Running one job, wherever the worker is."""

from __future__ import annotations

import dataclasses
import os
import sys

import numpy as np

from meshrot.arrays import Floats
from meshrot.batch.jobs import JobResult, OrientOptions, Settings, Task
from meshrot.errors import CheckFailedError, MeshrotError
from meshrot.files.source import display_name
from meshrot.files.target import check_target, file_status
from meshrot.formats.facets import Reader
from meshrot.formats.opening import open_model, output_format
from meshrot.mesh.load import MemoryReader
from meshrot.mesh.measure import measure
from meshrot.mesh.motion import Motion
from meshrot.mesh.mover import bounds
from meshrot.operations.writing import write_checked


def stamp(status: os.stat_result | None) -> tuple[int, int] | None:
    """What changes when a file is rewritten."""
    return (status.st_size, status.st_mtime_ns) if status else None


def run_tasks(tasks: list[Task], settings: Settings) -> list[JobResult]:
    """Run each task. Whatever goes wrong fails that task alone."""
    results = []
    for task in tasks:
        result = JobResult(source=task.source, target=task.target)
        try:
            _run(task, settings, result)
        except BrokenPipeError:
            raise
        except Exception as error:
            if sys.flags.dev_mode and not isinstance(error, MeshrotError):
                raise
            result = failure(task, error)
        results.append(result)
    return results


def failure(task: Task, error: BaseException) -> JobResult:
    """The result of a task that raised, with a message that names the input."""
    name = display_name(task.source)
    if isinstance(error, MeshrotError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "ran out of memory"
    else:
        message = f"unexpected {type(error).__name__}: {error}"
    return JobResult(
        source=task.source,
        target=task.target,
        status="failed",
        error=message if message.startswith(f"{name}: ") else f"{name}: {message}",
        _check_failed=isinstance(error, CheckFailedError),
    )


def _run(task: Task, settings: Settings, result: JobResult) -> None:
    if settings.skip_existing and task.target_existed:
        result.status = "skipped"
        return
    replace = _may_replace(task, settings, result)
    with open_model(task.source, settings.reading) as reader:
        pictured = settings.keep_geometry or settings.thumbnails
        before = reader.triangles() if pictured else None
        if isinstance(task.action, OrientOptions):
            from meshrot.batch.orienting import orient_model

            matrix = orient_model(reader, task.action, result)
        elif task.action is not None:
            result.matrix = matrix = task.action.matrix(reader)
            if task.action.pose is not None:
                result.details["pose"] = (matrix @ task.action.pose).tolist()
        else:
            result.details.update(describe(reader))
            matrix = np.eye(4)
        if before is not None and len(before):
            _picture(task, settings, result, reader, before, matrix)
        if task.target is not None and settings.dry_run:
            output_format(task.target, reader.format, settings.writing.format)
            result.status, result.details["facets"] = "planned", sum(len(b.values) for b in reader.blocks())
        elif task.target is not None:
            written = write_checked(reader, task.target, matrix, settings.writing, replace)
            result.details.update(format=written.format, facets=written.facets)
            if written.verification is not None:
                result.details["verification"] = {"match": True, **dataclasses.asdict(written.verification)}
    result.warnings += reader.warnings


def _may_replace(task: Task, settings: Settings, result: JobResult) -> bool:
    writing = settings.writing
    if task.target is None or not task.target_existed:
        return writing.force
    if writing.in_place and stamp(file_status(task.source)) != task.source_stamp:
        raise MeshrotError("changed after the batch began, perhaps by a worker that then died; left as it is")
    try:
        return check_target(task.source, task.target, writing.force, writing.in_place)
    except MeshrotError as error:
        if not settings.dry_run:
            raise
        result.warnings.append(str(error))
        return False


def describe(reader: Reader) -> dict[str, object]:
    """The fields of `meshrot info`."""
    from meshrot.mesh.topology import is_watertight

    loaded = MemoryReader(reader.triangles(), reader.name)  # parse the file once for all three passes
    measures = measure(loaded)
    box = bounds(loaded) + 0.0 if measures.facets else None
    return {
        "format": reader.format,
        "facets": measures.facets,
        "bounds": None if box is None else box.tolist(),
        "size": None if box is None else (box[1] - box[0]).tolist(),
        "volume": measures.volume,
        "area": measures.area,
        "watertight": is_watertight(loaded.triangles()),
    }


def _picture(
    task: Task, settings: Settings, result: JobResult, reader: Reader, before: Floats, matrix: Floats
) -> None:
    from meshrot.preview.subject import make_subject, single_step

    motion = task.action if isinstance(task.action, Motion) else None
    subject = make_subject(reader, task.source, before, motion)
    if isinstance(task.action, OrientOptions):
        # The items of a build may each have moved in their own way, which no one matrix can show.
        moved = None if result.matrix is not None else reader.triangles()
        steps = (single_step("oriented", matrix),)
        subject = subject._replace(steps=steps, result=moved, overhang_angle=task.action.overhang_angle)
        measures = result.details["before"], result.details["after"]
        subject = subject._replace(
            measures=measures, caption=result.details.get("reason", "Each item has its own pose.")
        )
    if task.target_existed and settings.writing.in_place:
        subject = subject._replace(path=None)  # the file will no longer hold the original
    if settings.keep_geometry:
        result._subject = subject
    if settings.thumbnails:
        from meshrot.preview.picture.still import thumbnails

        result._thumbnails = thumbnails(subject)
