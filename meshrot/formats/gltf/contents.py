"""What a glTF file holds besides geometry, for a conversion to carry over or to name."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, quoted
from meshrot.formats import linear
from meshrot.formats.body import Attribute, Body, Feature, Material
from meshrot.formats.gltf.accessors import TRIANGLES
from meshrot.formats.gltf.entry import JsonObject
from meshrot.formats.gltf.scene import GltfScene
from meshrot.formats.pictures import portable_texture

_ATTRIBUTES = {
    "NORMAL": Feature.NORMALS,
    "COLOR_0": Feature.COLOURS,
    "TEXCOORD_0": Feature.UV,
    "TANGENT": "tangents",
}
_READ_EXTENSIONS = (
    "KHR_mesh_quantization",
    "KHR_texture_transform",
    "EXT_mesh_gpu_instancing",
    "KHR_node_visibility",
)
_PLAIN = {"name", "pbrMetallicRoughness", "alphaMode", "baseColorFactor", "baseColorTexture"}


def extras(scene: GltfScene) -> list[str]:
    """See `Reader.extras`."""
    root = scene.document.root
    found = {key for key in ("animations", "skins", "cameras") if root.items(key)}
    found |= {
        f"the extension {quoted(str(key))}"
        for key in root.items("extensionsUsed")
        if key not in _READ_EXTENSIONS
    }
    held = {
        Feature.MATERIALS: not all(map(_is_blank, root.children("materials"))),
        "hidden nodes": scene.nodes.hidden,
        Feature.TEXTURES: root.items("images"),
        "material settings other than colour and texture": not all(
            map(_is_plain, root.children("materials"))
        ),
        "the other scenes": len(scene.nodes.scenes) > 1,
        "the copyright notice": root.child("asset").text("copyright"),
    }
    found |= {name for name, present in held.items() if present}
    for mesh in {node.whole("mesh") for _, node in scene.shown()}:
        for primitive in scene.meshes[mesh].children("primitives"):
            keys = (
                key
                for key in primitive.child("attributes").fields
                if not key.startswith(("POSITION", "JOINTS_", "WEIGHTS_"))
            )
            found |= {_ATTRIBUTES.get(key, f"the attribute {quoted(key)}") for key in keys}
            if primitive.items("targets"):
                found.add("morph targets")
            mode = primitive.whole("mode", TRIANGLES)
            if mode < TRIANGLES:
                found.add(Feature.LINES if mode else Feature.POINTS)
    return sorted(found)


def _is_blank(material: JsonObject) -> bool:
    """Whether it only says that a surface is not metal, as it would be without any material."""
    settings = material.fields | material.child("pbrMetallicRoughness").fields
    return not {"name", "baseColorFactor", "baseColorTexture", "extensions"} & settings.keys()


def _is_plain(material: JsonObject) -> bool:
    settings = material.fields | material.child("pbrMetallicRoughness").fields
    neutral = {"metallicFactor": 0, "roughnessFactor": 1, "doubleSided": False, "emissiveFactor": [0, 0, 0]}
    return all(key in _PLAIN or neutral.get(key) == value for key, value in settings.items())


class Materials:
    """Gives primitives their base colour and its texture."""

    def __init__(self, scene: GltfScene) -> None:
        self._scene, root = scene, scene.document.root
        self._materials, self._textures, self._images = map(
            root.children, ("materials", "textures", "images")
        )
        self._pictures: dict[str, bytes | None] = {}

    def applied_to(self, body: Body, primitive: JsonObject, has_vertex_colours: bool) -> Body:
        """The primitive's body with its material and texture coordinates.

        If its mesh `has_vertex_colours`, the material's colour is multiplied into those of the vertices.
        """
        material = (
            primitive.pick("material", self._materials)
            if "material" in primitive
            else primitive.child("material")
        )
        surface = material.child("extensions", "KHR_materials_pbrSpecularGlossiness")
        prefix = "diffuse"
        if not surface.fields:
            surface = material.child("pbrMetallicRoughness")
            prefix = "baseColor"
        texture = surface.child(f"{prefix}Texture")
        body = replace(body, uv=self._coordinates(primitive.child("attributes"), texture, len(body.vertices)))
        factor = surface.numbers(f"{prefix}Factor", [1] * 4)
        is_opaque = material.text("alphaMode") not in ("BLEND", "MASK")
        if has_vertex_colours:
            tints = self._vertex_colours(primitive.child("attributes"), len(body.vertices)) * factor
            if is_opaque:
                tints[:, 3] = 1
            body = replace(body, colours=Attribute(linear.to_bytes(tints)))
            factor = np.ones(4)
        if _is_blank(material):
            return body
        red, green, blue, alpha = linear.to_bytes(factor).tolist()
        colour = red, green, blue, 255 if is_opaque else alpha
        picture = self._picture(texture.pick("index", self._textures)) if texture.fields and body.uv else None
        own = Material(material.text("name").encode(errors="replace").decode(), colour, picture)
        return replace(body, materials=(own,), face_materials=np.zeros(len(body.faces), np.intp))

    def _vertex_colours(self, attributes: JsonObject, rows: int) -> Floats:
        tints = np.ones((rows, 4))
        if "COLOR_0" in attributes:
            channels = self._scene.accessors.read(attributes, "COLOR_0", 3, 4, rows=rows)
            tints[:, : channels.shape[1]] = channels if channels.dtype.kind == "f" else channels / 255
        return tints

    def _coordinates(self, attributes: JsonObject, texture: JsonObject, rows: int) -> Attribute | None:
        change = texture.child("extensions", "KHR_texture_transform")
        key = f"TEXCOORD_{change.whole('texCoord', texture.whole('texCoord', 0))}"
        if key not in attributes:
            return None
        u, v = (self._scene.accessors.read(attributes, key, 2, rows=rows) * change.numbers("scale", [1, 1])).T
        angle = float(change.numbers("rotation", [0])[0])
        left, top = change.numbers("offset", [0, 0])
        cos, sin = math.cos(angle), math.sin(angle)
        # glTF measures from the picture's upper left corner.
        uv = np.stack([left + cos * u + sin * v, 1 - (top - sin * u + cos * v)], axis=1)
        return Attribute(np.nan_to_num(uv).clip(-1e30, 1e30))

    def _picture(self, texture: JsonObject) -> bytes | None:
        sources = [
            entry for entry in (texture, texture.child("extensions", "EXT_texture_webp")) if "source" in entry
        ]
        if not sources:
            return None
        image = sources[0].pick("source", self._images)
        scene = self._scene
        if image.place not in self._pictures:
            self._pictures[image.place] = None
            try:
                content = (
                    bytes(scene.document.view(image))
                    if "bufferView" in image
                    else scene.document.fetch(image)
                )
            except MeshrotError as error:
                scene.reader.warn(str(error).removeprefix(f"{scene.reader.name}: "))
            else:
                self._pictures[image.place] = portable_texture(scene.reader, content, image.place)
        return self._pictures[image.place]
