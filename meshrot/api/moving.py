"""`transform_file`, `rotate_file` and `convert_file`."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from numpy.typing import ArrayLike

from meshrot.api.calling import reading_from, run_one
from meshrot.arrays import Floats, Matrix
from meshrot.keywords import python_call
from meshrot.mesh.load import FilePath
from meshrot.mesh.motion import Motion
from meshrot.mesh.transform import Writing
from meshrot.operations.naming import conversion_to
from meshrot.operations.task import Settings
from meshrot.rotation.euler import euler_matrix
from meshrot.rotation.matrix import check_transform

if TYPE_CHECKING:
    from meshrot.operations.convert import Converted
    from meshrot.operations.rotate import Rotated


@python_call
def transform_file(
    source: FilePath,
    target: FilePath,
    matrix: Matrix,
    *,
    pivot: str | ArrayLike = "origin",
    scale: float = 1.0,
    mirror: str = "",
    translate: ArrayLike = (0, 0, 0),
    drop: bool = False,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
    recompute_normals: bool = False,
    salvage: bool = False,
    fineness: float | None = None,
) -> Floats:
    """Write `source` after a 3x3 or 4x4 `matrix` to `target`, and return the whole 4x4 transform.

    `scale` and `mirror` (the axes to negate) come first, then the matrix, all about `pivot`: "origin",
    "center", "centroid" or a point. Then `translate`; then `drop` rests the lowest point on z = 0.

    The target, a file or a folder, appears whole or not at all. It keeps the source's format unless its
    suffix or `format` ("binary" or "ascii") says otherwise. An existing file is replaced only with `force`,
    the source only with `in_place`. `verify` reads the output back and checks it first. `tolerance` is the
    rounding to accept, `salvage` keeps the whole facets of a file that is cut short, and `fineness` is how
    closely, in mm, the facets of a STEP file follow its surfaces.
    """
    motion = Motion(given=check_transform(matrix)).placed(pivot, scale, mirror, translate, drop)
    writing = Writing(format, force, in_place, verify, recompute_normals, tolerance)
    # Programs rely on a new name without a suffix being a file here, as it was before folders were taken.
    result = run_one(source, target, motion, Settings(writing, reading_from(salvage, fineness)), False)
    return cast("Rotated", result).matrix


@python_call
def rotate_file(
    source: FilePath,
    target: FilePath,
    angles: ArrayLike,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
    *,
    pivot: str | ArrayLike = "origin",
    scale: float = 1.0,
    mirror: str = "",
    translate: ArrayLike = (0, 0, 0),
    drop: bool = False,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
    recompute_normals: bool = False,
    salvage: bool = False,
    fineness: float | None = None,
) -> Floats:
    """`transform_file` with the matrix that `euler_matrix` makes of three angles."""
    return transform_file(
        source,
        target,
        euler_matrix(angles, order, frame, degrees),
        pivot=pivot,
        scale=scale,
        mirror=mirror,
        translate=translate,
        drop=drop,
        format=format,
        force=force,
        in_place=in_place,
        verify=verify,
        tolerance=tolerance,
        recompute_normals=recompute_normals,
        salvage=salvage,
        fineness=fineness,
    )


@python_call
def convert_file(
    source: FilePath,
    target: FilePath,
    *,
    to: str | None = None,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
    recompute_normals: bool = False,
    salvage: bool = False,
    fineness: float | None = None,
) -> Converted:
    """Write `source` in the format of the target's suffix, or into a folder as `to` ("3mf", "stl", ...).

    Whatever that format cannot hold is named in a warning. The other keywords are those of `transform_file`.
    """
    writing = Writing(format, force, in_place, verify, recompute_normals, tolerance)
    settings = Settings(writing, reading_from(salvage, fineness))
    return cast("Converted", run_one(source, target, conversion_to(to, format), settings))
