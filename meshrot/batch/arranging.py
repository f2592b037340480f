"""A whole run of `arrange`, for the command and for Python: check, pose on all cores, nest, write, report."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from numbers import Integral, Real

from meshrot.batch.arranging_inputs import Wanted, find_wanted
from meshrot.batch.arranging_reports import check_reports, write_reports
from meshrot.batch.inputs import is_collection
from meshrot.batch.jobs import Work
from meshrot.batch.runner import run_jobs
from meshrot.errors import MeshrotError
from meshrot.operations.arrange import Order, arrange, check_total
from meshrot.operations.arrange_folder import earlier_plates
from meshrot.operations.arrange_parts import PartOptions, prepare
from meshrot.operations.arrange_results import Arrangement
from meshrot.operations.choices import setting_flags
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.results import Failure
from meshrot.operations.task import Settings
from meshrot.plates.nest import Progress, no_progress

LARGEST_BED_MM = 100_000


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `arrange`."""

    sources: Sequence[str]
    folder: str
    options: OrientOptions  # checked, and with the bed
    settings: Settings
    gap: float
    keep_pose: bool
    copies: int
    counts_from_names: bool
    report: str | None
    workers: int | None
    encoding: str | None


def run_arrange(request: Request, progress: Progress = no_progress) -> Arrangement:
    """Lay the parts out. Whatever can be refused is refused before a model is read."""
    bed, settings = _checked_bed(request), request.settings
    wanted, warnings = find_wanted(
        request.sources, request.folder, request.options, request.counts_from_names, request.encoding
    )
    check_total(sum(file.copies for file in wanted) * request.copies)
    if any(file.options.bed != bed for file in wanted):
        warnings.append(f"{request.sources[0]}: all plates share one bed, so the column 'bed' is not used")
    try:
        earlier_plates(request.folder, settings.writing.force)
    except MeshrotError as error:
        if not settings.dry_run:
            raise
        warnings.append(": ".join([str(error), *getattr(error, "__notes__", ())]))
    inputs = [*request.sources, *(file.source for file in wanted)]
    page = check_reports(request.report, settings.preview, [*inputs, request.folder], settings.writing.force)

    orders = _prepare(wanted, request, settings._replace(page=page), progress)
    alone = len(orders) == 1 and not is_collection(request.sources[0])
    if alone and isinstance(orders[0].result, Failure):
        raise MeshrotError(orders[0].result.error)
    arranged = arrange(orders, request.folder, bed, request.gap, settings, progress)
    result = replace(arranged.result, warnings=(*warnings, *arranged.result.warnings))
    write_reports(replace(arranged, result=result), request.report, settings, bed, _flags(request, bed))
    return result


def _checked_bed(request: Request) -> tuple[float, float, float]:
    """The bed, once the arguments that `orient` does not have are known to be sound."""
    options, gap = request.options, request.gap
    if options.bed is None or max(options.bed[:2]) > LARGEST_BED_MM:
        raise MeshrotError(f"--bed must be the printer's size in mm, {LARGEST_BED_MM:,} a side at most")
    if not (isinstance(gap, Real) and 0 <= float(gap) <= LARGEST_BED_MM):
        raise MeshrotError(f"--gap must be a distance of 0 or more in mm, not {gap!r}")
    for flag, number in (("--copies", request.copies), ("--jobs", request.workers)):
        if not (flag == "--jobs" and number is None) and not (
            isinstance(number, Integral) and int(number) > 0
        ):
            raise MeshrotError(f"{flag} must be a whole number, 1 or more, not {number!r}")
    turning = {f"--{name}": getattr(options, name) is not None for name in ("down", "show", "load")}
    turning["--goal"] = options.goal != OrientOptions.goal
    if request.keep_pose and (given := [flag for flag, is_given in turning.items() if is_given]):
        raise MeshrotError(f"--keep-pose and {given[0]} exclude each other")
    return options.bed


def _prepare(wanted: list[Wanted], request: Request, settings: Settings, progress: Progress) -> list[Order]:
    """A row that gives its own direction has it, even where the others keep their poses."""
    each = [
        PartOptions(
            **vars(replace(file.options, bed=request.options.bed)),
            keep_pose=request.keep_pose and file.options.down is None,
        )
        for file in wanted
    ]
    jobs = [Work(file.source, None, options) for file, options in zip(wanted, each, strict=True)]
    orders = []
    with (
        progress(len(jobs), "reading" if request.keep_pose else "orienting") as advance,
        closing(run_jobs(jobs, settings, request.workers, operation=prepare)) as results,
    ):
        for result, file, options in zip(results, wanted, each, strict=True):
            orders.append(Order(result, options, file.copies * request.copies))
            advance()
    return orders


def _flags(request: Request, bed: Sequence[float]) -> list[str]:
    """The words that lay out a saved list as this run would. The list itself has the poses and counts."""
    size = "x".join(f"{side:.12g}" for side in bed if math.isfinite(side))
    words = ["--bed", size, "--gap", f"{request.gap:.12g}", "-o", os.path.abspath(request.folder), "--force"]
    return words + " ".join(setting_flags(request.settings)).split()
