"""What the Python functions share. Each hands its keywords on as `locals()`, to be checked by name."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from meshrot.api.keywords import emit_warnings, in_keywords
from meshrot.api.pictures import file_picture
from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.limits import STRICT, Reading
from meshrot.formats.opening import HeldModel, open_model
from meshrot.formats.reader import Reader
from meshrot.mesh.load import FilePath, MemoryReader, Model, whole_mesh
from meshrot.messages import option
from meshrot.notebook import shown
from meshrot.options.kinds import path_text
from meshrot.options.settings import Settings, settings_from
from meshrot.options.table import Values
from meshrot.run.naming import single_output
from meshrot.run.plan import Plan
from meshrot.run.results import AlreadyDone, FileResult
from meshrot.run.runner import run_all
from meshrot.run.task import Task, Verb

Result = TypeVar("Result", bound=FileResult)


def run_one(
    source: FilePath, target: FilePath, verb: Verb, given: Values, bare_is_folder: bool = True
) -> FileResult:
    """Do one file's work. `bare_is_folder` decides what a new target without a suffix is."""
    path, settings = path_text(source, "source"), settings_from(given)
    output = single_output(path, path_text(target, "target"), verb, bare_is_folder)
    (result,) = run_raising(Plan([Task(path, output, verb)]), settings)
    return result


def run_raising(plan: Plan, settings: Settings) -> list[FileResult]:
    """Run a plan for a function that returns a result or raises an error, and cannot skip a file."""
    results: list[FileResult] = []
    try:
        for result in run_all(plan, settings, raising=True):
            results.append(result)
    except MeshrotError:
        emit_warnings(warning for result in results for warning in result.warnings)  # those files are written
        raise
    for result in results:
        if isinstance(result, AlreadyDone):
            raise MeshrotError(
                f"{result.source}: an interrupted "
                + option("in_place")
                + " run had already done the same to it, so nothing "
                "was changed; that run is now finished"
            )
    return [published(result) for result in results]


def published(result: Result) -> Result:
    """A result for Python, whose warnings have been raised."""
    emit_warnings(result.warnings)
    result.warnings = [in_keywords(warning) for warning in result.warnings]
    return shown(result, file_picture)


def is_mesh(thing: object) -> bool:
    """Whether something is one mesh in memory, and neither a path nor a list of either."""
    if isinstance(thing, np.ndarray):
        return thing.dtype.kind in "fiu"
    return any(hasattr(thing, name) for name in ("vectors", "faces", "graph"))


def held_models(sources: Model | Iterable[Model]) -> list[str]:
    """One or several paths as text, and meshes in memory under names of their own."""
    many = isinstance(sources, Iterable) and not (
        isinstance(sources, str | bytes | os.PathLike) or is_mesh(sources)
    )
    held: list[str] = []
    for number, source in enumerate(cast(Any, sources) if many else [sources], 1):
        if not is_mesh(source):
            held.append(path_text(source, "each source"))
            continue
        from meshrot.formats.in_memory import BodiesReader

        name = mesh_name(source) or "mesh"
        model = HeldModel(f"{name} {number}" if name in held or name == "mesh" else name)
        model.open = partial(BodiesReader, whole_mesh(source, f"{model}").bodies(), f"{model}")
        held.append(model)
    return held


def mesh_name(mesh: Any) -> str:
    """What trimesh or numpy-stl calls a mesh, without any suffix, if it is fit to be a part's name."""
    labels = getattr(mesh, "metadata", {})
    name = labels.get("name") or labels.get("file_name") or getattr(mesh, "name", None) or ""
    return re.sub(r"[^\w ()+-]+", "_", os.path.splitext(os.fsdecode(name))[0]).strip("_ -")


@contextmanager
def reading_model(model: Model, name: str = "the mesh", reading: Reading = STRICT) -> Iterator[Reader]:
    """A reader for a file or a mesh in memory. A file's warnings become Python warnings."""
    if isinstance(model, str | os.PathLike):
        with open_model(os.fspath(model), reading) as reader:
            yield reader
        emit_warnings(reader.warnings)
    else:
        yield model if isinstance(model, Reader) else MemoryReader(model, name)


def load_triangles(model: Model, purpose: str = "this") -> Floats:
    """The corners of every facet, (n, 3, 3). A model with no facets is refused: `purpose` needs them."""
    with reading_model(model) as reader:
        return reader.triangles_for(purpose)
