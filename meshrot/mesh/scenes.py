"""A trimesh `Trimesh` or `Scene` as bodies, with its names, instances, colours and textures."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import Any

import numpy as np

from meshrot.arrays import Floats, Ints, as_floats
from meshrot.errors import MeshrotError
from meshrot.formats import linear
from meshrot.formats.body import WHITE, Attribute, Body, Material


def geometry_of(mesh: Any, name: str) -> tuple[Floats, Ints]:
    """The checked vertices and faces of a `Trimesh`."""
    vertices = as_floats(mesh.vertices, name).reshape(-1, 3)
    faces = np.asarray(mesh.faces, np.intp).reshape(-1, 3)
    if len(faces) and not -len(vertices) <= faces.min() <= faces.max() < len(vertices):
        raise MeshrotError(f"{name} has a face that names a vertex it does not have")
    return vertices, faces % max(1, len(vertices))


def bodies_of(mesh: Any, name: str, with_appearance: bool) -> list[Body]:
    """One body for each geometry, at each place where it stands. Colours come `with_appearance`."""
    if not hasattr(mesh, "graph"):
        return [_body(mesh, "", name, with_appearance)]
    places: dict[str, list[Floats]] = {}
    for node in mesh.graph.nodes_geometry:
        matrix, key = mesh.graph[node]
        places.setdefault(key, []).append(as_floats(matrix, f"a transform of {name}"))
    return [
        replace(_body(geometry, str(key), name, with_appearance), placements=tuple(places[key]))
        for key, geometry in mesh.geometry.items()
        if key in places and np.shape(geometry.vertices)[1:] == (3,)
    ]


def _body(mesh: Any, label: str, name: str, with_appearance: bool) -> Body:
    if not hasattr(mesh, "faces"):  # a path or a point cloud
        vertices = as_floats(mesh.vertices, name)
        none = np.empty((0, 3), np.intp)
        if not hasattr(mesh, "entities"):
            return Body(label, vertices, none, points=np.arange(len(vertices)))
        lines = [np.reshape(entity.nodes, (-1, 2)) for entity in mesh.entities]
        return Body(label, vertices, none, lines=np.concatenate([none[:, :2], *lines]))
    body = Body(label, *geometry_of(mesh, name))
    visual = getattr(mesh, "visual", None) if with_appearance else None
    if visual is None or not visual.defined:
        return body
    if visual.kind == "vertex":
        return replace(body, colours=Attribute(np.array(visual.vertex_colors, np.uint8)))
    if visual.kind == "face":
        return replace(body, face_colours=np.array(visual.face_colors, np.uint8))
    return replace(
        body,
        uv=None if visual.uv is None else Attribute(np.array(visual.uv, np.float64)[:, :2]),
        materials=(_material(visual.material),),
        face_materials=np.zeros(len(body.faces), np.intp),
    )


def _material(material: Any) -> Material:
    picture = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    tint = getattr(material, "baseColorFactor", None) if picture else getattr(material, "main_color", None)
    if tint is not None and hasattr(material, "metallicFactor"):  # it holds glTF's numbers, times 255
        tint = linear.to_bytes(np.divide(tint, 255))
    red, green, blue, opacity = WHITE if tint is None else map(int, tint)
    content = io.BytesIO()
    if picture:
        if picture.mode not in ("RGB", "RGBA", "L"):
            picture = picture.convert("RGBA")
        picture.save(content, "PNG")
    return Material(
        getattr(material, "name", None) or "", (red, green, blue, opacity), content.getvalue() or None
    )
