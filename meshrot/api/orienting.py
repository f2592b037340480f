"""`orient`, `orient_file` and `arrange`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias, cast

from numpy.typing import ArrayLike

from meshrot.api.calling import held_models, reading_model, run_one
from meshrot.api.keywords import emit_warnings, in_keywords, python_call
from meshrot.api.pictures import oriented_picture, plates_picture, pose_picture
from meshrot.arrays import Floats
from meshrot.mesh.load import FilePath, Model
from meshrot.notebook import shown
from meshrot.options.kinds import path_text
from meshrot.options.table import OVERHANG_ANGLE
from meshrot.orientation.results import Orientation
from meshrot.verbs.arrange.results import Arrangement
from meshrot.verbs.orient.layout import framed_triangles
from meshrot.verbs.orient.results import Oriented
from meshrot.verbs.orient.verb import Orient
from meshrot.verbs.posing import (
    orient_options,
    output_frame,
    pose_on_bed,
    pose_options,
    print_frame,
    reframed,
)

Triple: TypeAlias = Sequence[float] | Floats


@python_call
def orient(
    model: Model,
    *,
    goal: str = "balanced",
    overhang_angle: float = OVERHANG_ANGLE,
    down: Triple | None = None,
    bed: str | float | Triple | None = None,
    top: int = 1,
    pick: int = 1,
    process: str = "filament",
    show: Triple | None = None,
    load: Triple | None = None,
    square: bool = False,
    printer: FilePath | None = None,
    margin: float | None = None,
    brim: float | None = None,
    units: str | None = None,
    up: str | None = None,
    scale: float | ArrayLike = 1.0,
    size: float | str | ArrayLike | None = None,
    mirror: str = "",
) -> Orientation:
    """Find the best way to print `model`, and the transform that puts it on the bed that way.

    Args:
        model: a path, (n, 3, 3) triangles, a Trimesh or a numpy-stl Mesh, in mm. It is not changed.
        goal: "balanced", the least "support", the least "height" or the largest "footprint" on the bed.
        overhang_angle: degrees from vertical, 0 to 90, past which a surface overhangs.
        down: a direction in the model's axes that must face the bed.
        bed: width, depth and height in mm. The model is centred on (width / 2, depth / 2).
            One number is a cube. With two, or an infinite height, any height fits.
        top: how many of the best distinct poses to list in `alternatives`, at most.
        pick: which of the ranked poses to take, from 1.
        process: "filament" or "resin".
        show: keep the bed and support off the side that faces this direction of the model.
        load: a direction of the model that bears tension, and so must lie within the layers.
        square: also spin the model about Z, so that its sides follow the bed's axes.
        printer: a name such as "mk4", or a slicer's settings, for the bed and the room that a print needs.
        margin, brim: mm to leave at the bed's edge and round the model's base, in place of the printer's.
        units, up, scale, size, mirror: as for `transform_file`. Directions are meant after them.

    Raises:
        DoesNotFitError: no pose fits `bed`.
        MeshrotError: an argument is bad, or the model has no surface.
    """
    options = orient_options(locals())
    with reading_model(model) as reader:
        frame, asked = print_frame(reader, options, pose_options(options))
        triangles = framed_triangles(reader, frame)
    found = reframed(pose_on_bed(triangles, asked, options), frame, output_frame(options, ""))
    return shown(found, partial(pose_picture, model, options.overhang_angle))


@python_call
def orient_file(
    source: FilePath,
    target: FilePath,
    *,
    goal: str = "balanced",
    process: str = "filament",
    overhang_angle: float = OVERHANG_ANGLE,
    bed: str | float | Iterable[float] | None = None,
    down: Iterable[float] | None = None,
    show: Iterable[float] | None = None,
    load: Iterable[float] | None = None,
    square: bool = False,
    printer: FilePath | None = None,
    margin: float | None = None,
    brim: float | None = None,
    units: str | None = None,
    up: str | None = None,
    scale: float | ArrayLike = 1.0,
    size: float | str | ArrayLike | None = None,
    mirror: str = "",
    top: int = 1,
    pick: int = 1,
    as_one: bool = False,
    split: bool = False,
    split_objects: bool = False,
    dry_run: bool = False,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
    recompute_normals: bool = False,
    salvage: bool = False,
    fineness: float | None = None,
    asset_root: FilePath | None = None,
) -> Oriented:
    """Write `source` in its best print pose to `target`, a file or a folder, as `meshrot orient` does.

    The first keywords are those of `orient`. The items of a slicer's project are oriented one by one unless
    `as_one` is set, and so are the separate bodies of any file with `split`. `dry_run` writes nothing. The
    other keywords are those of `transform_file`.
    """
    options = orient_options(locals())
    result = cast(Oriented, run_one(source, target, Orient(options), locals()))
    return shown(result, partial(oriented_picture, options.overhang_angle))


@python_call
def arrange(
    sources: Model | Iterable[Model],
    target: FilePath,
    *,
    bed: str | float | Iterable[float] | None = None,
    gap: float = 3.0,
    keep_pose: bool = False,
    copies: int = 1,
    counts_from_names: bool = False,
    group_by: str | None = None,
    goal: str = "balanced",
    process: str = "filament",
    overhang_angle: float = OVERHANG_ANGLE,
    down: Iterable[float] | None = None,
    show: Iterable[float] | None = None,
    load: Iterable[float] | None = None,
    square: bool = False,
    printer: FilePath | None = None,
    margin: float | None = None,
    brim: float | None = None,
    units: str | None = None,
    up: str | None = None,
    scale: float | ArrayLike = 1.0,
    size: float | str | ArrayLike | None = None,
    mirror: str = "",
    split: bool = False,
    split_objects: bool = False,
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
    asset_root: FilePath | None = None,
) -> Arrangement:
    """Orient parts, nest them on as few plates as can be found, and write one 3MF a plate.

    Args:
        sources: files, folders, archives, patterns and meshes in memory, or one CSV list.
        target: the folder for the plates. With `force`, they replace those of an earlier run.
        bed: width, depth and height in mm, unless `printer` gives them.
        gap: the least distance between two parts' outlines, in mm.
        keep_pose: leave each part the way up that it is.
        copies: how many sets to lay out. It multiplies a list's counts and those from names.
        counts_from_names: take `clip_x4.stl` four times.
        group_by: "folder" keeps the parts of each folder on plates of their own.
        preview: a .png or .html file to show the plates in.
        report: a .csv, .json or .html file to list them in.
        workers: how many processes orient the parts; by default one a core.
        encoding: the code page of a list that is not Unicode.

    The other keywords are those of `orient_file`. A part that fits no plate, or an unreadable file among
    others, is named in a warning and in the result's `left_out`, which makes the result false.
    """
    given = locals().copy()
    from meshrot.manifest.rows import read_parts
    from meshrot.reports.plates import plate_reports
    from meshrot.verbs.arrange.verb import run_arrange

    folder = path_text(target, "target")
    arranged = run_arrange(held_models(sources), folder, given, read_parts, plate_reports(given))
    result = arranged.result
    emit_warnings([*result.warnings, *(out.error for out in result.left_out)])
    result = replace(
        result,
        warnings=tuple(map(in_keywords, result.warnings)),
        left_out=tuple(replace(out, error=in_keywords(out.error)) for out in result.left_out),
    )
    return shown(result, lambda _: plates_picture(arranged))
