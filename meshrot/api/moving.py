"""`transform_file`, `rotate_file` and `convert_file`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import cast

from numpy.typing import ArrayLike

from meshrot.api.calling import held_models, run_one, run_raising
from meshrot.api.keywords import python_call
from meshrot.arrays import Floats, Matrix
from meshrot.errors import MeshrotError
from meshrot.mesh.load import FilePath
from meshrot.mesh.motion import Motion
from meshrot.options.kinds import path_text
from meshrot.options.settings import settings_from
from meshrot.options.table import Values
from meshrot.rotation.euler import euler_matrix
from meshrot.rotation.matrix import check_transform
from meshrot.verbs.convert.verb import Convert, Converted
from meshrot.verbs.rotate import Rotate, Rotated, placed_motion


@python_call
def transform_file(
    source: FilePath,
    target: FilePath,
    matrix: Matrix | None = None,
    *,
    aim: ArrayLike | None = None,
    pivot: str | ArrayLike = "origin",
    units: str | None = None,
    up: str | None = None,
    scale: float | ArrayLike = 1.0,
    size: float | str | ArrayLike | None = None,
    mirror: str = "",
    center: bool = False,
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

    `units` ("in", "m:mm") and `up` ("y") come first. Then `scale`, `mirror` (the axes to negate), the matrix
    or `aim` (two directions), and `size` (80, "z=40" or a box), all about `pivot`: "origin", "center",
    "centroid" or a point. Then `center` and `translate`; then `drop` rests the lowest point on z = 0.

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
    angles: ArrayLike | None = None,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
    *,
    aim: ArrayLike | None = None,
    pivot: str | ArrayLike = "origin",
    units: str | None = None,
    up: str | None = None,
    scale: float | ArrayLike = 1.0,
    size: float | str | ArrayLike | None = None,
    mirror: str = "",
    center: bool = False,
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
    return _move(
        source, target, None if angles is None else euler_matrix(angles, order, frame, degrees), locals()
    )


def _move(source: FilePath, target: FilePath, matrix: Matrix | None, given: Values) -> Floats:
    verb = Rotate(placed_motion(Motion(given=None if matrix is None else check_transform(matrix)), given))
    if not verb.motion.moves:
        raise MeshrotError("give a transform, such as a rotation, size=80 or center=True")
    # Programs rely on a new name without a suffix being a file here, though it is a folder elsewhere.
    return cast(Rotated, run_one(source, target, verb, given, bare_is_folder=False)).matrix


@python_call
def convert_file(
    source: FilePath | Iterable[FilePath],
    target: FilePath,
    *,
    to: str | None = None,
    units: str | None = None,
    up: str | None = None,
    scale: float | ArrayLike = 1.0,
    size: float | str | ArrayLike | None = None,
    mirror: str = "",
    merge: bool = False,
    split: bool = False,
    split_objects: bool = False,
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

    With `merge`, several sources become one file. With `split`, or from a MeshLab project, one becomes
    several in the folder `target`, and the result's `outputs` lists them. Whatever the new format cannot hold
    is named in a warning. The other keywords are those of `transform_file`.
    """
    given = locals().copy()
    sources, output, verb = held_models(source), path_text(target, "target"), Convert(given)
    if len(sources) != 1 and not (sources and merge):
        raise MeshrotError("convert_file takes one source, or several with merge=True; run_batch does many")
    if not verb.regroups(sources[0]):
        return cast(Converted, run_one(sources[0], output, verb, given))
    from meshrot.verbs.convert.planning import plan_conversion

    done = cast(list[Converted], run_raising(plan_conversion(sources, output, given), settings_from(given)))
    if not done[1:]:
        return done[0]
    return Converted(
        source=sources[0],
        target=output,
        facets=sum(one.facets or 0 for one in done),
        warnings=[warning for one in done for warning in one.warnings],
        outputs=tuple(path for one in done for path in one.outputs or [one.target or ""]),
    )
