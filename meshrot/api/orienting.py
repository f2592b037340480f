"""`orient` and `orient_file`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

from meshrot import orientation
from meshrot.api.calling import reading_from, run_one
from meshrot.files import typed
from meshrot.keywords import python_call
from meshrot.mesh.load import FilePath
from meshrot.mesh.transform import Writing
from meshrot.operations.orient import Oriented
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.posing import check_orient_options
from meshrot.operations.task import Settings


@python_call
def orient_file(
    source: FilePath,
    target: FilePath,
    *,
    goal: str = "balanced",
    process: str = "filament",
    overhang_angle: float = 45.0,
    bed: str | float | Iterable[float] | None = None,
    down: Iterable[float] | None = None,
    show: Iterable[float] | None = None,
    load: Iterable[float] | None = None,
    square: bool = False,
    top: int = 1,
    pick: int = 1,
    as_one: bool = False,
    split: bool = False,
    dry_run: bool = False,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
    recompute_normals: bool = False,
    salvage: bool = False,
    fineness: float | None = None,
) -> Oriented:
    """Write `source` in its best print pose to `target`, a file or a folder, as `meshrot orient` does.

    The first keywords are those of `orient`. The items of a slicer's project are oriented one by one unless
    `as_one` is set, and so are the separate bodies of any file with `split`. `dry_run` writes nothing. The
    other keywords are those of `transform_file`.
    """
    directions: dict[str, Any] = {"down": down, "show": show, "load": load}
    options = OrientOptions(
        goal=goal,
        process=process,
        overhang_angle=overhang_angle,
        bed=None if bed is None else typed.bed(bed),
        square=square,
        top=top,
        pick=pick,
        as_one=as_one,
        split=split,
        **directions,
    )
    writing = Writing(format, force, in_place, verify, recompute_normals, tolerance)
    settings = Settings(writing, reading_from(salvage, fineness), dry_run=dry_run)
    return cast(Oriented, run_one(source, target, check_orient_options(options), settings))


orient = python_call(orientation.orient)
orient.__module__ = __name__  # so that it can be pickled, for a process pool
