"""Any model, a file or a mesh in memory, as a reader or as triangles."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, as_floats
from meshrot.errors import plural
from meshrot.formats.facets import DOUBLE, SINGLE, Facets, Precision, split_triangles
from meshrot.formats.reader import Reader


class StlMesh(Protocol):
    """A numpy-stl `Mesh`."""

    @property
    def vectors(self) -> Any: ...


class IndexedMesh(Protocol):
    """A `trimesh.Trimesh`."""

    @property
    def faces(self) -> Any: ...


class Scene(Protocol):
    """A `trimesh.Scene`."""

    @property
    def geometry(self) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Model: TypeAlias = FilePath | StlMesh | IndexedMesh | Scene | Reader | ArrayLike


class MemoryReader(Reader):
    """A mesh in memory, or an array of triangles (n, 3, 3)."""

    format = "memory"

    def __init__(self, mesh: Any, name: str) -> None:
        super().__init__(name)
        self._attributes = None
        if hasattr(mesh, "vectors"):
            self._attributes = np.ravel(mesh.attr) if hasattr(mesh, "attr") else None
            mesh = mesh.vectors
        elif bodies := _of_trimesh(mesh, name):
            mesh = bodies.triangles()
        self._triangles = as_floats(mesh, name, (3, 3)).reshape(-1, 3, 3)

    def blocks(self) -> Iterator[Facets]:
        start = 0
        for block in split_triangles(self._triangles):
            end = start + len(block.values)
            yield (
                block if self._attributes is None else block._replace(attributes=self._attributes[start:end])
            )
            start = end

    def triangles(self) -> Floats:
        return self._triangles

    def needs_float64(self) -> bool:
        with np.errstate(over="ignore"):
            return not (self._triangles.astype(np.float32) == self._triangles).all()

    def not_in_bodies(self) -> list[str]:
        coloured = 0 if self._attributes is None else int(np.count_nonzero(self._attributes))
        return [f"the colours (attribute bytes) of {plural(coloured, 'facet')}"] if coloured else []

    def precision(self) -> Precision:
        # A float64 array that was loaded from an STL file still has only that file's precision.
        return DOUBLE if self.needs_float64() else SINGLE


def whole_mesh(mesh: Any, name: str = "the mesh") -> Reader:
    """A reader for writing a mesh in memory, which keeps the objects, colours and textures of trimesh's."""
    plain = MemoryReader(mesh, name)
    return _of_trimesh(mesh, name, plain) or plain


def _of_trimesh(mesh: Any, name: str, appearance_from: Reader | None = None) -> Reader | None:
    if not (hasattr(mesh, "faces") or hasattr(mesh, "graph")):
        return None
    from meshrot.formats.in_memory import BodiesReader
    from meshrot.mesh.scenes import bodies_of

    return BodiesReader(bodies_of(mesh, name, appearance_from is not None), name, appearance_from)
