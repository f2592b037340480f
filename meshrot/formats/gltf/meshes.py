"""A scene's meshes as bodies: every kind of primitive, with morph weights and skins at rest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints
from meshrot.formats.body import WHITE, Attribute, Body
from meshrot.formats.converting import merged
from meshrot.formats.facets import in_range
from meshrot.formats.gltf.accessors import TRIANGLES
from meshrot.formats.gltf.contents import Materials
from meshrot.formats.gltf.entry import JsonObject
from meshrot.formats.gltf.nodes import compose_transforms
from meshrot.formats.gltf.scene import GltfScene
from meshrot.formats.indexed import place_faces
from meshrot.formats.welding import proper_faces


def read_bodies(scene: GltfScene, with_appearance: bool) -> list[Body]:
    """A body for each mesh, placed at its nodes. `with_appearance`, it has colours, normals and materials."""
    users: dict[tuple[int, ...], list[int]] = {}
    for number, node in scene.shown():
        mesh = node.whole("mesh")
        is_deformed = "skin" in node or "weights" in node  # its shape is then its own
        key = (mesh, number) if is_deformed else (mesh,)
        users.setdefault(key, []).append(number)
    materials = Materials(scene) if with_appearance else None
    bodies = []
    with np.errstate(over="ignore", invalid="ignore"):
        for (mesh, *_), numbers in users.items():
            if body := _body(scene, scene.meshes[mesh], numbers, materials):
                bodies.append(body)
    return bodies


def _body(scene: GltfScene, mesh: JsonObject, numbers: list[int], materials: Materials | None) -> Body | None:
    node = scene.nodes.entries[numbers[0]]
    world = scene.nodes.world
    primitives = [p for p in mesh.children("primitives") if "POSITION" in p.child("attributes")]
    weighted = node if "weights" in node else mesh
    weights = weighted.numbers("weights", [], len(weighted.items("weights")))
    parts = []
    has_vertex_colours = any("COLOR_0" in primitive.child("attributes") for primitive in primitives)
    for primitive in primitives:
        part = _primitive(scene, primitive, weights, materials, has_vertex_colours)
        if "skin" in node:
            part = _skinned(scene, part, primitive.child("attributes"), node, world[numbers[0]])
        # Primitives often share one long list of vertices.
        loose = part.lines is not None or part.points is not None
        parts.append(part if loose or len(primitives) == 1 else part.subset(np.arange(len(part.faces))))
    placements = [
        world[n] @ instance for n in numbers for instance in _instances(scene, scene.nodes.entries[n])
    ]
    if not parts or not placements:
        return None
    names = [mesh.text("name"), node.text("name")]
    name = next(filter(None, names if len(numbers) > 1 else names[::-1]), "")
    body = replace(merged(parts, WHITE), name=name.encode(errors="replace").decode())
    if "skin" not in node:
        body = replace(body, placements=tuple(placements))
    reach = np.append(np.abs(body.vertices).max(axis=0, initial=0), 1)
    if not in_range(np.abs(np.array(body.placements)) @ reach):
        raise node.error("its coordinates overflow float32")
    return body


def _instances(scene: GltfScene, node: JsonObject) -> Floats:
    attributes = node.child("extensions", "EXT_mesh_gpu_instancing", "attributes")
    defaults = {"TRANSLATION": [0.0] * 3, "ROTATION": [0.0, 0.0, 0.0, 1.0], "SCALE": [1.0] * 3}
    counts = [
        scene.accessors.count(attributes, key, len(defaults[key])) for key in defaults if key in attributes
    ]
    if not counts:
        return np.eye(4)[None]
    if not counts[0]:
        return np.empty((0, 4, 4))
    parts = [
        scene.accessors.read(attributes, key, len(default), rows=counts[0]).astype(np.float64)
        if key in attributes
        else np.tile(default, (counts[0], 1))
        for key, default in defaults.items()
    ]
    return compose_transforms(*parts)


def _primitive(
    scene: GltfScene,
    primitive: JsonObject,
    weights: Floats,
    materials: Materials | None,
    has_vertex_colours: bool,
) -> Body:
    attributes = primitive.child("attributes")
    read = scene.accessors.read

    def morphed(key: str, rows: int | None = None) -> Floats:
        values = read(attributes, key, 3, rows=rows).astype(np.float64)
        for weight, target in zip(weights, primitive.children("targets"), strict=False):
            if weight and key in target:
                values += weight * read(target, key, 3, rows=len(values))
        return values

    if scene.accessors.is_blank(attributes, "POSITION") and not primitive.items("targets"):
        raise attributes.error("points to no data, so the mesh has no shape", "POSITION")
    vertices = morphed("POSITION")
    indices: NDArray[Any] = np.arange(len(vertices))
    if "indices" in primitive:
        indices = read(primitive, "indices", 1)[:, 0]
        out_of_range = len(indices) > 0 and (indices.min() < 0 or indices.max() >= len(vertices))
        if indices.dtype.kind == "f" or out_of_range:
            raise primitive.error(f"must be indices into {len(vertices):,} vertices", "indices")
    body = Body("", vertices, **_elements(indices.astype(np.intp), primitive.whole("mode", TRIANGLES)))
    if materials is None:
        return body
    if "NORMAL" in attributes:
        body = replace(body, normals=Attribute(morphed("NORMAL", len(vertices))))
    return materials.applied_to(body, primitive, has_vertex_colours)


def _elements(indices: Ints, mode: int) -> dict[str, Any]:
    """The faces, lines or points that indices make in one of glTF's seven modes."""
    if mode == TRIANGLES:
        return {"faces": indices[: len(indices) // 3 * 3].reshape(-1, 3)}
    if mode > TRIANGLES:
        steps = np.arange(max(len(indices) - 2, 0))
        strip = [steps, steps + 1 + steps % 2, steps + 2 - steps % 2]
        fan = [steps + 1, steps + 2, 0 * steps]
        faces = indices[np.stack(strip if mode == 5 else fan, axis=1)]
        return {"faces": proper_faces(faces)}  # less the joints of strips
    none = np.empty((0, 3), np.intp)
    if mode == 0:
        return {"faces": none, "points": indices}
    if mode == 1:
        return {"faces": none, "lines": indices[: len(indices) // 2 * 2].reshape(-1, 2)}
    loop = np.stack([indices, np.roll(indices, -1)], axis=1)
    return {"faces": none, "lines": loop if mode == 2 else loop[:-1]}


def _skinned(scene: GltfScene, body: Body, attributes: JsonObject, node: JsonObject, own: Floats) -> Body:
    """Apply linear blend skinning. The mesh's node decides the winding, and places vertices with no joint."""
    skin = node.pick("skin", scene.document.root.children("skins"))
    count = len(body.vertices)
    joints = [scene.nodes.world[joint] for joint in skin.indices("joints", len(scene.nodes.entries))]
    matrices = np.array(joints).reshape(-1, 4, 4)
    if "inverseBindMatrices" in skin:
        inverses = scene.accessors.read(skin, "inverseBindMatrices", 16)[: len(joints)].astype(np.float64)
        if len(inverses) < len(joints):
            raise skin.error("has fewer matrices than joints")
        inverses[:, 3::4] = 0, 0, 0, 1
        matrices = matrices @ inverses.reshape(-1, 4, 4).transpose(0, 2, 1)
    blend = np.zeros((count, 3, 4))
    total = np.zeros(count)
    number = 0
    while f"JOINTS_{number}" in attributes:
        indices = scene.accessors.read(attributes, f"JOINTS_{number}", 4, rows=count)
        weights = scene.accessors.read(attributes, f"WEIGHTS_{number}", 4, rows=count).astype(np.float64)
        indices = np.where(weights > 0, indices, 0)
        if indices.dtype.kind != "u" or indices.max(initial=0) >= len(joints):
            raise attributes.error(f"must be indices into {len(joints):,} joints", f"JOINTS_{number}")
        for chosen, weight in zip(indices.T, weights.clip(0).T, strict=True):
            blend += matrices[chosen, :3] * weight[:, None, None]
            total += weight
        number += 1
    blend[total > 0] /= total[total > 0, None, None]
    blend[total <= 0] = own[:3]
    vertices = np.einsum("nij,nj->ni", blend[:, :, :3], body.vertices) + blend[:, :, 3]
    normals = body.normals and Attribute(np.einsum("nij,nj->ni", blend[:, :, :3], body.normals.values))
    return replace(body, vertices=vertices, normals=normals, faces=place_faces(body.faces, own))
