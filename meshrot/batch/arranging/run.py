"""A run of `arrange`, for the command and for Python: check, pose on all cores, nest, write, report."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from meshrot.batch.arranging.inputs import SHARED_BY_PLATES, find_wanted, pose_flags
from meshrot.batch.arranging.reports import check_reports, write_reports
from meshrot.batch.inputs import is_collection
from meshrot.batch.plan import Work
from meshrot.batch.runner import run_jobs
from meshrot.errors import MeshrotError
from meshrot.operations.arrange.folder import earlier_plates, finish_swap
from meshrot.operations.arrange.plates import Arranged, check_total, lay_out
from meshrot.operations.arrange.writing import write_plates
from meshrot.operations.kinds import LARGEST_BED_MM
from meshrot.operations.options import Values, checked
from meshrot.operations.posing import orient_options, printer_for
from meshrot.operations.results import Failure
from meshrot.operations.review.choices import flags_for, setting_flags
from meshrot.operations.task import settings_from
from meshrot.plates.nest.passes import Progress, no_progress


def run_arrange(
    sources: Sequence[str], folder: str, given: Values, progress: Progress = no_progress
) -> Arranged:
    """Lay the parts out as the options say. Whatever can be refused is refused before a model is read."""
    values, options = checked(given), orient_options(given)
    values["printer"], printer = options.printer, printer_for(options).with_gap(values["gap"])
    if printer.bed.outline is None:
        raise MeshrotError("name the printer with --printer, such as mk4 or p1s, or give its size with --bed")
    if max(printer.usable.size[:2]) > LARGEST_BED_MM:
        raise MeshrotError(f"--bed must be the printer's size in mm, {LARGEST_BED_MM:,} a side at most")
    if values["keep_pose"] and (flags := pose_flags(options)):
        raise MeshrotError(f"--keep-pose and {flags[0]} exclude each other")
    settings = settings_from(given)._replace(preview=values["preview"])
    was_stopped = not settings.dry_run and finish_swap(folder)
    files, warnings = find_wanted(sources, folder, values)
    warnings += [f"{folder}: put the last plates of an interrupted run in place"] * was_stopped
    check_total(sum(action.copies for _, action in files))
    try:
        earlier_plates(folder, settings.writing.force)
    except MeshrotError as error:
        if not settings.dry_run:
            raise
        warnings.append(": ".join([str(error), *getattr(error, "__notes__", ())]))
    inputs = [*sources, *(source for source, _ in files), folder, *filter(None, [values["printer"]])]
    page = check_reports(values["report"], settings.preview, inputs, settings.writing.force)

    posed, jobs = [], [Work(source, None, action) for source, action in files]
    with (
        progress(len(jobs), "reading" if values["keep_pose"] else "orienting") as advance,
        closing(run_jobs(jobs, settings._replace(page=page), values["workers"])) as results,
    ):
        for (_, action), file in zip(files, results, strict=True):
            posed.append((action, file))
            advance()
    if len(posed) == 1 and not is_collection(sources[0]) and isinstance(posed[0][1], Failure):
        raise MeshrotError(posed[0][1].error)
    arranged = lay_out(posed, folder, printer, values["gap"], progress)
    arranged = arranged if settings.dry_run else write_plates(arranged, settings.writing, progress)
    result = replace(arranged.result, warnings=(*warnings, *arranged.result.warnings))
    # The words that lay out a saved list as this run would. The list itself has the poses and counts.
    again = [
        *flags_for({name: values[name] for name in (*SHARED_BY_PLATES, "gap") if values[name] is not None}),
        "-o",
        os.path.abspath(folder),
        "--force",
    ]
    arranged = replace(arranged, result=result)
    write_reports(arranged, values["report"], settings, again + setting_flags(settings))
    return arranged
