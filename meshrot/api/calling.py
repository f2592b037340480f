"""What the Python functions share. Each hands its keywords on as `locals()`, to be checked by name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, cast

from meshrot.api.keywords import emit_warnings, in_keywords
from meshrot.arrays import Floats
from meshrot.files.limits import STRICT, Reading
from meshrot.formats.opening import open_model
from meshrot.formats.reader import Reader
from meshrot.mesh.load import FilePath, MemoryReader, Model
from meshrot.operations.kinds import path_text
from meshrot.operations.naming import single_output
from meshrot.operations.options import Values
from meshrot.operations.perform import perform
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, new_task, settings_from


def run_one(
    source: FilePath, target: FilePath, action: Action, given: Values, bare_is_folder: bool = True
) -> FileResult:
    """Do one file's work. `bare_is_folder` decides what a new target without a suffix is."""
    path, settings = path_text(source, "source"), settings_from(given)
    output = single_output(path, path_text(target, "target"), action, bare_is_folder)
    result = perform(new_task(path, output, action), settings)
    emit_warnings(result.warnings)
    result.warnings = [in_keywords(warning) for warning in result.warnings]
    return result


def path_list(sources: FilePath | Iterable[FilePath]) -> list[str]:
    """One path or several, as text."""
    many = isinstance(sources, Iterable) and not isinstance(sources, str | bytes | os.PathLike)
    return [path_text(source, "each source") for source in (cast(Any, sources) if many else [sources])]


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
