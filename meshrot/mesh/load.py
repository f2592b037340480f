"""Any model, a file or a mesh in memory, as a reader or as triangles."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, as_floats
from meshrot.errors import MeshrotError, MeshrotWarning
from meshrot.formats.facets import DOUBLE, SINGLE, Facets, Precision, Reader, split_triangles
from meshrot.formats.opening import open_model


class StlMesh(Protocol):
    """A numpy-stl `Mesh`."""

    @property
    def vectors(self) -> Any: ...


class IndexedMesh(Protocol):
    """A `trimesh.Trimesh`."""

    @property
    def faces(self) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Model: TypeAlias = FilePath | StlMesh | IndexedMesh | Reader | ArrayLike


class MemoryReader(Reader):
    """A mesh in memory, or an array of triangles (n, 3, 3)."""

    format = "memory"

    def __init__(self, mesh: Any, name: str) -> None:
        super().__init__(name)
        if hasattr(mesh, "vectors"):
            mesh = mesh.vectors
        elif hasattr(mesh, "faces"):
            mesh = np.asarray(mesh.vertices)[np.asarray(mesh.faces, int).reshape(-1, 3)]
        self._triangles = as_floats(mesh, name, (3, 3)).reshape(-1, 3, 3)

    def blocks(self) -> Iterator[Facets]:
        return split_triangles(self._triangles)

    def triangles(self) -> Floats:
        return self._triangles

    def precision(self) -> Precision:
        # A float64 array that was loaded from an STL file still has only that file's precision.
        with np.errstate(over="ignore"):
            return SINGLE if (self._triangles.astype(np.float32) == self._triangles).all() else DOUBLE


@contextmanager
def reading_model(model: Model, name: str = "the mesh") -> Iterator[Reader]:
    """A reader for any model. A file's warnings become Python warnings."""
    if isinstance(model, Reader):
        yield model
    elif isinstance(model, str | os.PathLike):
        with open_model(os.fspath(model)) as reader:
            yield reader
        emit_warnings(reader.warnings)
    else:
        yield MemoryReader(model, name)


def load_triangles(model: Model) -> Floats:
    """The corners of every facet, (n, 3, 3). A model with no facets is refused."""
    with reading_model(model) as reader:
        triangles = reader.triangles()
        if not len(triangles):
            raise MeshrotError(f"{reader.name}: has no facets")
    return triangles


def emit_warnings(messages: Iterable[str]) -> None:
    """Raise a `MeshrotWarning` for each message."""
    for message in messages:
        warnings.warn(message, MeshrotWarning, stacklevel=3)
