"""`load`, `save` and `info`: between files and meshes in memory."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from meshrot.api.calling import reading_model
from meshrot.api.keywords import emit_warnings, python_call
from meshrot.files.target import check_target
from meshrot.formats.opening import open_model
from meshrot.mesh.load import FilePath, Model, whole_mesh
from meshrot.operations.info import Info, describe
from meshrot.operations.kinds import path_text
from meshrot.operations.task import settings_from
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
    settings = settings_from(locals())
    from meshrot.operations.loading import stl_mesh

    with open_model(path_text(path, "path"), settings.reading) as reader:
        mesh = stl_mesh(reader, settings.writing.tolerance)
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
    writing, target = settings_from(locals()).writing, path_text(path, "path")
    replace = check_target(None, target, force, False)
    reader = whole_mesh(mesh)
    write_checked(reader, target, np.eye(4), writing, replace)
    emit_warnings(reader.warnings)


@python_call
def info(model: Model, *, salvage: bool = False, fineness: float | None = None) -> Info:
    """The format, facets, bounds, size, volume, area and watertightness of a file or a mesh in memory."""
    with reading_model(model, reading=settings_from(locals()).reading) as reader:
        found = describe(reader, os.fspath(model) if isinstance(model, str | os.PathLike) else reader.name)
    found.warnings = reader.warnings
    return found
