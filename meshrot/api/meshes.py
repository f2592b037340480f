"""`load`, `save` and `info`: between files and meshes in memory."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from meshrot.api.calling import held_models, is_mesh, reading_model, run_raising
from meshrot.api.keywords import emit_warnings, python_call
from meshrot.api.pictures import model_picture
from meshrot.formats.layers import StoredLayer
from meshrot.formats.opening import HeldModel, open_model
from meshrot.mesh.load import FilePath, Model, whole_mesh
from meshrot.notebook import shown
from meshrot.options.kinds import path_text
from meshrot.options.settings import settings_from
from meshrot.run.plan import Plan
from meshrot.run.task import Task
from meshrot.verbs.info import Info, Measure, describe
from meshrot.verbs.save import Save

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
    from meshrot.mesh.stl_mesh import stl_mesh

    with open_model(path_text(path, "path"), settings.reading) as reader:
        mesh = stl_mesh(reader, settings.writing.tolerance)
    emit_warnings(reader.warnings)
    return mesh


@python_call
def save(
    mesh: Model | Sequence[Model],
    path: FilePath,
    *,
    format: str | None = None,
    force: bool = False,
    verify: bool = False,
    tolerance: float | None = None,
) -> None:
    """Write a numpy-stl `Mesh`, a `Trimesh`, a `Scene` or (n, 3, 3) triangles in the format of the suffix.

    A list of meshes becomes one file, with a body for each. The keywords are those of `transform_file`,
    so an existing file is replaced only with `force`.
    """
    settings, target = settings_from(locals()), path_text(path, "path")
    if (
        isinstance(mesh, list | tuple)
        and mesh
        and all(is_mesh(one) and getattr(one, "ndim", 3) == 3 for one in mesh)
    ):
        from meshrot.verbs.convert.merging import Merge

        layers = [StoredLayer(model, np.eye(4)) for model in held_models(mesh)]
        task = Task(layers[0].path, target, Merge({}, layers))
    else:
        model = HeldModel("the mesh")
        model.open = partial(whole_mesh, mesh)
        task = Task(model, target, Save())
    run_raising(Plan([task]), settings)


@python_call
def info(
    model: Model,
    *,
    units: str | None = None,
    up: str | None = None,
    salvage: bool = False,
    fineness: float | None = None,
) -> Info:
    """The format, facets, bounds, size, volume, area and watertightness of a file or a mesh in memory."""
    motion = Measure(locals()).motion
    with reading_model(model, reading=settings_from(locals()).reading) as reader:
        name = os.fspath(model) if isinstance(model, str | os.PathLike) else reader.name
        found = describe(reader, name, motion)
    found.warnings = reader.warnings
    return shown(found, lambda _: model_picture(model))
