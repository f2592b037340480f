"""A run of `arrange`, behind every door: pose the parts as a run, nest them, and commit the plates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

from meshrot.errors import MeshrotError, excluding
from meshrot.files.lock import locked
from meshrot.messages import joined, option
from meshrot.options.kinds import LARGEST_BED_MM
from meshrot.options.settings import Settings, settings_from
from meshrot.options.table import Values, checked
from meshrot.plates.nest.passes import Progress, no_progress
from meshrot.printers.printer import Printer
from meshrot.run.commit import FileSet
from meshrot.run.guard import Guard
from meshrot.run.plan import Plan
from meshrot.run.results import Failure, FileResult
from meshrot.run.runner import Run, start_run
from meshrot.run.sources import is_collection
from meshrot.run.task import Task
from meshrot.verbs.arrange.folder import earlier_plates, finish_plates
from meshrot.verbs.arrange.inputs import ListReader, find_wanted, pose_flags
from meshrot.verbs.arrange.plates import Arranged, check_total, lay_out
from meshrot.verbs.arrange.posing import PoseParts
from meshrot.verbs.arrange.writing import stage_plates
from meshrot.verbs.posing import orient_options, printer_for


class PlateReport(NamedTuple):
    """A report or a preview, which goes in with the plates."""

    path: str
    write: Callable[[BinaryIO, Arranged], None]
    is_page: bool  # whether it needs a card for each file


def run_arrange(
    sources: Sequence[str],
    folder: str,
    given: Values,
    read_list: ListReader,
    reports: Sequence[PlateReport] = (),
    progress: Progress = no_progress,
) -> Arranged:
    """Lay the parts out as the options say. Whatever can be refused is refused before a model is read."""
    values = plate_values(given)
    printer = _checked_printer(values)
    settings = settings_from(given)._replace(page=any(report.is_page for report in reports))
    with nullcontext() if settings.dry_run else locked([folder]):
        was_stopped = not settings.dry_run and finish_plates(folder)
        files, also_read, warnings = find_wanted(sources, folder, values, read_list)
        if was_stopped:
            warnings.append(f"{folder}: put the last plates of an interrupted run in place")
        check_total(sum(verb.copies for _, verb in files))
        plan = Plan(
            tasks=[Task(source, None, verb) for source, verb in files],
            also_reads=[*also_read, folder],
            reports=[report.path for report in reports],
            removes=_earlier_plates(folder, settings, warnings),
        )
        with start_run(plan, settings) as run:
            posed = _pose(run, [verb for _, verb in files], values, progress)
            if len(posed) == 1 and not is_collection(sources[0]) and isinstance(posed[0][1], Failure):
                raise MeshrotError(posed[0][1].error)
            arranged = lay_out(posed, folder, printer, values["gap"], progress)
            result = replace(arranged.result, warnings=(*warnings, *arranged.result.warnings))
            return _commit(replace(arranged, result=result), reports, run.guard, settings, progress)


def plate_values(given: Values) -> dict[str, Any]:
    """The checked value of every option, with the printer that the environment names if none was given."""
    return checked(given) | {"printer": orient_options(given).printer}


def _checked_printer(values: Values) -> Printer:
    options = orient_options(values)
    printer = printer_for(options).with_gap(values["gap"])
    if printer.bed.outline is None:
        raise MeshrotError(
            "name the printer with "
            + option("printer")
            + ", such as mk4 or p1s, or give its size with "
            + option("bed")
        )
    if max(printer.usable.size[:2]) > LARGEST_BED_MM:
        raise MeshrotError(
            option("bed") + f" must be the printer's size in mm, {LARGEST_BED_MM:,} a side at most"
        )
    flags = pose_flags(options)
    if values["keep_pose"] and flags:
        raise excluding("keep_pose", flags[0])
    return printer


def _earlier_plates(folder: str, settings: Settings, warnings: list[str]) -> list[str]:
    """The plates to replace. A dry run only warns of a folder that it could not write."""
    try:
        return earlier_plates(folder, settings.writing.force)
    except MeshrotError as error:
        if not settings.dry_run:
            raise
        warnings.append(joined(": ", [str(error), *getattr(error, "__notes__", ())]))
        return []


def _pose(
    run: Run, verbs: list[PoseParts], values: Values, progress: Progress
) -> list[tuple[PoseParts, FileResult]]:
    posed = []
    with (
        progress(len(verbs), "reading" if values["keep_pose"] else "orienting") as advance,
        closing(run.results(values["workers"])) as results,
    ):
        for verb, file in zip(verbs, results, strict=True):
            posed.append((verb, file))
            advance()
    return posed


def _commit(
    arranged: Arranged, reports: Sequence[PlateReport], guard: Guard, settings: Settings, progress: Progress
) -> Arranged:
    """Write the plates and their reports as one set, which takes the place of the earlier plates."""
    folder, force = arranged.result.target, settings.writing.force
    has_plates = bool(arranged.result.plates) and not settings.dry_run
    with FileSet(folder, is_resumable=has_plates) as files:
        if not settings.dry_run:
            arranged = stage_plates(arranged, files, settings.writing, progress)
        for report in reports:
            with files.add_report(report.path) as file:
                report.write(file, arranged)
        # The folder is looked at again, since the run may have taken minutes.
        files.commit(guard, force, removes=earlier_plates(folder, force, files.names) if has_plates else ())
    return arranged
