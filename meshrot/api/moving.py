"""`transform_file`, `rotate_file` and `convert_file`."""

from __future__ import annotations

from typing import cast

from numpy.typing import ArrayLike

from meshrot.api.calling import run_one
from meshrot.api.keywords import python_call
from meshrot.arrays import Floats, Matrix
from meshrot.mesh.load import FilePath
from meshrot.mesh.motion import Motion
from meshrot.operations.convert import Convert, Converted
from meshrot.operations.options import Values
from meshrot.operations.rotate import Rotate, Rotated, placed_motion
from meshrot.rotation.euler import euler_matrix
from meshrot.rotation.matrix import check_transform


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
    asset_root: FilePath | None = None,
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
    return _move(source, target, matrix, locals())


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
    asset_root: FilePath | None = None,
) -> Floats:
    """`transform_file` with the matrix that `euler_matrix` makes of three angles."""
    return _move(source, target, euler_matrix(angles, order, frame, degrees), locals())


def _move(source: FilePath, target: FilePath, matrix: Matrix, given: Values) -> Floats:
    action = Rotate(placed_motion(Motion(given=check_transform(matrix)), given))
    # Programs rely on a new name without a suffix being a file here, though it is a folder elsewhere.
    return cast(Rotated, run_one(source, target, action, given, bare_is_folder=False)).matrix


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
    asset_root: FilePath | None = None,
) -> Converted:
    """Write `source` in the format of the target's suffix, or into a folder as `to` ("3mf", "stl", ...).

    Whatever that format cannot hold is named in a warning. The other keywords are those of `transform_file`.
    """
    return cast(Converted, run_one(source, target, Convert(to, format), locals()))
