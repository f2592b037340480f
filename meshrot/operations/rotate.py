"""Rotating one file."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from meshrot.arrays import Floats
from meshrot.files.limits import Reading
from meshrot.files.target import check_target
from meshrot.formats.opening import open_model
from meshrot.mesh.load import FilePath, emit_warnings
from meshrot.mesh.transform import Writing
from meshrot.operations.writing import write_checked
from meshrot.rotation.euler import euler_matrix
from meshrot.rotation.matrix import check_transform


def transform_file(
    source: FilePath,
    target: FilePath,
    matrix: ArrayLike,
    *,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    recompute_normals: bool = False,
    salvage: bool = False,
) -> Floats:
    """Write `source` after a 3x3 or 4x4 `matrix` to `target`, and return the 4x4 matrix.

    STL streams in bounded memory. The target appears whole or not at all. It keeps the source's format
    unless its suffix or `format` ("binary" or "ascii") says otherwise. An existing file is replaced only with
    `force`, the source only with `in_place`. `verify` reads the output back and checks it first. `salvage`
    keeps the whole facets of a file that is cut short.
    """
    transform = check_transform(matrix)
    source, target = os.fspath(source), os.fspath(target)
    writing = Writing(format, force, in_place, verify, recompute_normals)
    replace = check_target(source, target, force, in_place)
    with open_model(source, Reading(salvage)) as reader:
        write_checked(reader, target, transform, writing, replace)
    emit_warnings(reader.warnings)
    return transform


def rotate_file(
    source: FilePath,
    target: FilePath,
    angles: ArrayLike,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
    *,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    recompute_normals: bool = False,
    salvage: bool = False,
) -> Floats:
    """`transform_file` with the matrix that `euler_matrix` makes of three angles."""
    return transform_file(
        source,
        target,
        euler_matrix(angles, order, frame, degrees),
        format=format,
        force=force,
        in_place=in_place,
        verify=verify,
        recompute_normals=recompute_normals,
        salvage=salvage,
    )
