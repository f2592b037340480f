"""`arrange`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from meshrot.api.calling import path_text, reading_from
from meshrot.batch.arranging import Request, run_arrange
from meshrot.files import typed
from meshrot.keywords import emit_warnings, in_keywords, python_call
from meshrot.mesh.load import FilePath
from meshrot.mesh.transform import Writing
from meshrot.operations.arrange_results import GAP_MM, Arrangement
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.posing import check_orient_options
from meshrot.operations.task import Settings


@python_call
def arrange(
    sources: FilePath | Iterable[FilePath],
    target: FilePath,
    *,
    bed: str | float | Iterable[float],
    gap: float = GAP_MM,
    keep_pose: bool = False,
    copies: int = 1,
    counts_from_names: bool = False,
    goal: str = "balanced",
    process: str = "filament",
    overhang_angle: float = 45.0,
    down: Iterable[float] | None = None,
    show: Iterable[float] | None = None,
    load: Iterable[float] | None = None,
    square: bool = False,
    split: bool = False,
    as_one: bool = False,
    force: bool = False,
    verify: bool = False,
    dry_run: bool = False,
    preview: FilePath | None = None,
    report: FilePath | None = None,
    workers: int | None = None,
    encoding: str | None = None,
    salvage: bool = False,
    fineness: float | None = None,
) -> Arrangement:
    """Orient parts, nest them on as few plates as can be found, and write one 3MF a plate.

    Args:
        sources: files, folders and patterns, or one CSV list.
        target: the folder for the plates. With `force`, they replace those of an earlier run.
        bed: width, depth and height in mm.
        gap: the least distance between two parts' outlines, in mm.
        keep_pose: leave each part the way up that it is.
        copies: how many sets to lay out. It multiplies a list's counts and those from names.
        counts_from_names: take `clip_x4.stl` four times.
        preview: a .png or .html file to show the plates in.
        report: a .csv, .json or .html file to list them in.
        workers: how many processes orient the parts; by default one a core.
        encoding: the code page of a list that is not Unicode.

    The other keywords are those of `orient_file`. A part that fits no plate, or an unreadable file among
    others, is named in a warning and in the result's `left_out`, which makes the result false.
    """
    many = isinstance(sources, Iterable) and not isinstance(sources, str | bytes | os.PathLike)
    given: Any = sources if many else [sources]
    directions: dict[str, Any] = {"down": down, "show": show, "load": load}
    options = OrientOptions(goal=goal, process=process, overhang_angle=overhang_angle, **directions)
    options = replace(options, bed=typed.bed(bed), square=square, split=split, as_one=as_one)
    settings = Settings(Writing(force=force, verify=verify), reading_from(salvage, fineness), dry_run=dry_run)
    request = Request(
        sources=[path_text(source, "each source") for source in given],
        folder=path_text(target, "target"),
        options=check_orient_options(options),
        settings=settings._replace(preview=None if preview is None else path_text(preview, "preview")),
        gap=gap,
        keep_pose=keep_pose,
        copies=copies,
        counts_from_names=counts_from_names,
        report=None if report is None else path_text(report, "report"),
        workers=workers,
        encoding=encoding,
    )
    result = run_arrange(request)
    emit_warnings([*result.warnings, *(out.error for out in result.left_out)])
    return replace(
        result,
        warnings=tuple(map(in_keywords, result.warnings)),
        left_out=tuple(replace(out, error=in_keywords(out.error)) for out in result.left_out),
    )
