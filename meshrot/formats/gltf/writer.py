"""A new glTF file: a mesh for each body, and a node for each of its placements."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import members_of
from meshrot.formats import linear
from meshrot.formats.body import WHITE, Attribute, Body, Feature, Material
from meshrot.formats.converting import instanced, losses, recentred, split_vertices
from meshrot.formats.facets import unit_normals
from meshrot.formats.gltf.accessors import TYPES, WIDTHS
from meshrot.formats.gltf.document import Packer, data_uri, to_json
from meshrot.formats.gltf.nodes import nested_transforms
from meshrot.formats.pictures import as_picture
from meshrot.formats.reader import Output, Reader, Saved

_VERTEX_DATA, _INDEX_DATA = 34962, 34963


def write(reader: Reader, output: Output) -> Saved:
    """Write any model as .glb, or as one .gltf file with its data inside."""
    bodies = reader.bodies()
    builder = _Builder()
    objects = [recentred(o) for body in bodies for o in instanced(reader, body.moved(output.matrix))]
    roots = [node for body in objects for node in builder.add_body(body)]
    scene = {"nodes": roots} if roots else {}
    document = {
        "asset": {"version": "2.0", "generator": "meshrot"},
        "scene": 0,
        "scenes": [scene],
        **builder.lists,
    }
    packer = builder.packer
    if packer.size:
        inline = {"uri": data_uri(b"".join(packer.parts))} if output.format == "gltf" else {}
        document["buffers"] = [{"byteLength": packer.size, **inline}]
    if output.format == "glb":
        packer.write_glb(output.file, output.target, document)
    else:
        output.file.write(to_json(document).encode())
    dropped = losses(reader, bodies, set(Feature))
    if any(body.colours and body.face_colours is not None for body in bodies):
        dropped.append("the colours of the faces")
    facets = sum(len(body.faces) * len(body.placements) for body in objects)
    return Saved(facets, dropped, np.float32, local=True, faceless=bool(roots))


class _Builder:
    """The lists of a document, and its one buffer."""

    def __init__(self) -> None:
        self.lists: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.packer = Packer()
        self._materials: dict[tuple[Material | None, bool], int] = {}
        self._textures: dict[bytes, int] = {}

    def _add(self, key: str, entry: dict[str, Any]) -> int:
        self.lists[key].append(entry)
        return len(self.lists[key]) - 1

    def add_body(self, body: Body) -> list[int]:
        """Add a mesh and its nodes, and return those that belong in the scene."""
        if not (len(body.faces) or body.features() & {Feature.LINES, Feature.POINTS}):
            return []
        if body.colours is None and body.face_colours is not None and len(body.faces):
            palette, rows = np.unique(
                np.ascontiguousarray(body.face_colours).view("<u4")[:, 0], return_inverse=True
            )
            body = replace(
                body, colours=Attribute(palette.view(np.uint8).reshape(-1, 4), rows[:, None].repeat(3, 1))
            )
        label = {"name": body.name} if body.name else {}
        primitives = self._primitives(split_vertices(body, ("colours", "normals", "uv")))
        mesh = self._add("meshes", {**label, "primitives": primitives})
        roots = []
        for placement in body.placements:
            *outer, inner = nested_transforms(placement)
            node = self._add("nodes", {**label, "mesh": mesh, **inner})
            roots.append(self._add("nodes", {**outer[0], "children": [node]}) if outer else node)
        return roots

    def _primitives(self, body: Body) -> list[dict[str, Any]]:
        vertices = body.vertices.astype("<f4")
        box = {"min": vertices.min(axis=0).tolist(), "max": vertices.max(axis=0).tolist()}
        attributes = {"POSITION": self._accessor(vertices, _VERTEX_DATA, **box)}
        if body.normals:
            attributes["NORMAL"] = self._accessor(_unit_normals(body, body.normals), _VERTEX_DATA)
        if body.colours:
            attributes["COLOR_0"] = self._accessor(linear.from_bytes(body.colours.values), _VERTEX_DATA)
        if body.uv:
            attributes["TEXCOORD_0"] = self._accessor(
                (body.uv.values * (1, -1) + (0, 1)).astype("<f4"), _VERTEX_DATA
            )
        groups: list[tuple[NDArray[Any] | None, dict[str, Any]]] = [(body.faces, {})]
        if body.face_materials is not None and len(body.faces):
            groups = []
            for faces in members_of(body.face_materials):
                number = body.face_materials[faces[0]]
                fields = {"material": body.materials[number]} if number >= 0 else {}
                groups.append((body.faces[faces], fields))
        return [
            {
                "attributes": attributes,
                "indices": self._accessor(rows.astype("<u4").reshape(-1, 1), _INDEX_DATA),
                **fields,
                "material": self._material(fields.get("material"), body),
            }
            for rows, fields in [*groups, (body.lines, {"mode": 1}), (body.points, {"mode": 0})]
            if rows is not None and len(rows)
        ]

    def _view(self, data: bytes, **fields: int) -> int:
        return self._add(
            "bufferViews",
            {"buffer": 0, "byteOffset": self.packer.add(data), "byteLength": len(data), **fields},
        )

    def _accessor(self, values: NDArray[Any], target: int, **fields: Any) -> int:
        fields["componentType"] = next(code for code, type in TYPES.items() if values.dtype == type)
        fields["type"] = next(name for name, width in WIDTHS.items() if width == values.shape[1])
        return self._add(
            "accessors",
            {"bufferView": self._view(values.tobytes(), target=target), "count": len(values), **fields},
        )

    def _material(self, material: Material | None, body: Body) -> int:
        """Even a body without one needs one, or it would be metal, and ignore the alpha of its vertices."""
        if material and not body.uv:
            material = material._replace(texture=None)
        if material and body.colours:  # glTF would multiply the two, where other formats show the vertices'
            material = material._replace(colour=(*WHITE[:3], material.colour[3]))
        opacities = [
            material.colour[3] if material else 255,
            body.colours.values[:, 3].min() if body.colours else 255,
        ]
        is_transparent = bool(min(opacities) < 255)
        key = material, is_transparent
        if key not in self._materials:
            surface: dict[str, Any] = {"metallicFactor": 0}
            entry: dict[str, Any] = {"pbrMetallicRoughness": surface}
            if is_transparent:
                entry["alphaMode"] = "BLEND"
            if material:
                entry["name"] = material.name
                surface["baseColorFactor"] = linear.from_bytes(material.colour).tolist()
            if material and material.texture:
                surface["baseColorTexture"] = {"index": self._texture(material.texture)}
            self._materials[key] = self._add("materials", entry)
        return self._materials[key]

    def _texture(self, content: bytes) -> int:
        if content not in self._textures:
            image = {"bufferView": self._view(content), "mimeType": f"image/{as_picture(content).kind}"}
            self._textures[content] = self._add("textures", {"source": self._add("images", image)})
        return self._textures[content]


def _unit_normals(body: Body, normals: Attribute) -> NDArray[np.float32]:
    """glTF allows only normals of length 1, so one that is missing is taken from a face."""
    values = normals.values.astype(np.float64)
    absent = ~(np.linalg.norm(values, axis=1) > 1e-20)
    if absent.any():
        spare = np.zeros_like(values)
        spare[body.faces] = unit_normals(body.vertices[body.faces])[:, None]
        spare[~spare.any(axis=1), 2] = 1
        values[absent] = spare[absent]
    units: NDArray[np.float32] = (values / np.linalg.norm(values, axis=1, keepdims=True)).astype("<f4")
    return units
