"""`load`, `save` and `info`: between files and meshes in memory."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from meshrot.api.calling import path_text, reading_from
from meshrot.files.target import check_target
from meshrot.formats.opening import open_model
from meshrot.keywords import emit_warnings, python_call
from meshrot.mesh.load import FilePath, MemoryReader, Model, whole_mesh
from meshrot.mesh.transform import Writing
from meshrot.operations.info import Info, describe, measure_file
from meshrot.operations.task import Settings, new_task
from meshrot.operations.writing import write_checked

if TYPE_CHECKING:
    from stl import Mesh


@python_call
def load(
    path: FilePath, *, tolerance: float | None = None, salvage: bool = False, fineness: float | None = None
) -> Mesh:
    """A model file of any format as a numpy-stl `Mesh`, with an STL's colours.

    A `Mesh` holds float32. As in a conversion to STL, a model that this rounding would harm gets a warning or
    is refused, unless `tolerance` accepts it.
    """
    from meshrot.operations.loading import stl_mesh

    with open_model(path_text(path, "path"), reading_from(salvage, fineness)) as reader:
        mesh = stl_mesh(reader, tolerance)
    emit_warnings(reader.warnings)
    return mesh


@python_call
def save(
    mesh: Model,
    path: FilePath,
    *,
    format: str | None = None,
    force: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
) -> None:
    """Write a numpy-stl `Mesh`, a `Trimesh`, a `Scene` or (n, 3, 3) triangles in the format of the suffix.

    The keywords are those of `transform_file`, so an existing file is replaced only with `force`.
    """
    target = path_text(path, "path")
    replace = check_target(None, target, force, False)
    reader = whole_mesh(mesh)
    write_checked(reader, target, np.eye(4), Writing(format, force, False, verify, False, tolerance), replace)
    emit_warnings(reader.warnings)


@python_call
def info(model: Model, *, salvage: bool = False, fineness: float | None = None) -> Info:
    """The format, facets, bounds, size, volume, area and watertightness of a file or a mesh in memory."""
    if not isinstance(model, str | os.PathLike):
        return describe(MemoryReader(model, "the mesh"), "the mesh")
    found = measure_file(
        new_task(os.fspath(model), None, None), Settings(reading=reading_from(salvage, fineness))
    )
    emit_warnings(found.warnings)
    return found
