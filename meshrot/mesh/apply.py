"""Transforming a mesh that is in memory."""

from __future__ import annotations

from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Matrix, Reals, as_floats
from meshrot.errors import MeshrotError
from meshrot.formats.mover import Mover
from meshrot.mesh.load import IndexedMesh, Scene, StlMesh
from meshrot.rotation.matrix import check_transform

Mesh = TypeVar("Mesh", bound=StlMesh | IndexedMesh | Scene)


@overload
def apply(matrix: Matrix, mesh: Mesh) -> Mesh: ...
@overload
def apply(matrix: Matrix, mesh: ArrayLike) -> Reals: ...
def apply(matrix: Matrix, mesh: Any) -> Any:
    """A transformed copy of a numpy-stl `Mesh`, a `Trimesh`, a `Scene` or an array of points (..., 3).

    Normals follow the geometry. A mirror reverses the winding, also of an array of triangles (n, 3, 3).
    A float32 array stays float32; any other becomes float64.
    """
    transform = check_transform(matrix)
    if hasattr(mesh, "graph"):  # its nodes move, and its geometries stay shared among them
        return mesh.copy().apply_transform(transform)
    mover = Mover(transform)
    if hasattr(mesh, "vectors"):
        return _apply_to_stl(mover, mesh)
    if hasattr(mesh, "faces"):
        return _apply_to_trimesh(mover, mesh)
    points = as_floats(mesh, "the points", (3,))
    if mover.mirrors and points.ndim == 3 and points.shape[1] == 3:
        points = points[:, (0, 2, 1)]
    moved = mover.points(points, np.float32 if getattr(mesh, "dtype", None) == np.float32 else np.float64)
    if not np.isfinite(moved).all():
        raise MeshrotError(f"the result overflows {moved.dtype}")
    return moved


def _apply_to_stl(mover: Mover, mesh: Any) -> Any:
    corners = as_floats(mesh.vectors, "the mesh")
    moved = mover.facets(np.concatenate([mesh.normals[:, None], corners], axis=1), np.float32)
    if moved is None:
        raise MeshrotError("the result overflows float32")
    data = mesh.data.copy()
    data["normals"], data["vectors"] = moved[:, 0], moved[:, 1:]
    return type(mesh)(data, calculate_normals=False, name=mesh.name)


def _apply_to_trimesh(mover: Mover, mesh: Any) -> Any:
    result = mesh.copy()
    result.vertices = mover.points(as_floats(mesh.vertices, "the mesh"))
    if mover.mirrors:
        result.faces = mesh.faces[:, (0, 2, 1)]
    if "vertex_normals" in mesh._cache:  # they may have come from a file rather than from the faces
        values = np.zeros((len(mesh.vertices), 4, 3))
        values[:, 0] = mesh.vertex_normals
        moved = mover.facets(values, np.float64)
        if moved is not None:
            result.vertex_normals = moved[:, 0]
    return result
