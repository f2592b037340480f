"""What an OBJ, PLY, OFF or GLB file holds, read from the file itself since trimesh passes over some of it."""

from __future__ import annotations

import json
import re
from typing import Any

from meshrot.errors import MeshrotError
from meshrot.files.encoding import as_ascii

_OBJ_LINES = {
    rb"vt\s": "texture coordinates",
    rb"vn\s": "vertex normals",
    rb"(?:mtllib|usemtl)\s": "materials",
    rb"[og][ \t]+\S": "object names",
    rb"[lp]\s": "points and lines",
    rb"(?:curv|surf)": "curves and surfaces",
    rb"v(?:[ \t]+[-+.\d]\S*){6}": "colours",
    rb"f(?:[ \t]+[-\d]\S*){4}": "polygons (split into triangles)",
}
_PLY_PROPERTIES = {
    rb"[xyz]|vertex_ind\w+": "",
    rb"n[xyz]": "vertex normals",
    rb"(?:diffuse_)?(?:red|green|blue|alpha)": "colours",
    rb"[stuv]|texture_[uv]|texcoord": "texture coordinates",
}
_GLB_LISTS = {
    "animations": "animations",
    "skins": "skins",
    "cameras": "cameras",
    "materials": "materials",
    "images": "textures",
}
_GLB_ATTRIBUTES = {"NORMAL": "vertex normals", "COLOR_0": "colours", "TEXCOORD_0": "texture coordinates"}


def normalise_text(content: bytes) -> bytes:
    """Text in an encoding that extends ASCII, with no byte-order mark, lone CR or continued line."""
    content = as_ascii(content)
    return re.sub(rb"\\\r?\n", b" ", re.sub(rb"\r(?!\n)", b"\n", content.removeprefix(b"\xef\xbb\xbf")))


def check_complete(content: bytes, format: str, triangles: int) -> None:
    """Refuse a file from which trimesh has read fewer triangles than it has faces."""
    if format == "obj":
        promised = len(re.findall(rb"(?m)^[ \t]*f\s", content))
        if short := re.search(rb"(?m)^[ \t]*v(?:[ \t]+\S+){0,2}[ \t\r]*$", content):
            line = content.count(b"\n", 0, short.start()) + 1
            raise MeshrotError(f"line {line}: a vertex does not have 3 coordinates")
    elif format == "glb":
        if "KHR_draco_mesh_compression" in _glb_document(content).get("extensionsRequired", []):
            raise MeshrotError("Draco-compressed GLB is not supported; export it without compression")
        promised = 0
    else:
        promised = _promised_faces(content, format)
    if triangles < promised:
        raise MeshrotError(
            f"cut short or damaged: it lists {promised:,} faces, and {triangles:,} could be read"
        )


def contents(content: bytes, format: str, scene: Any) -> set[str]:
    """Names for everything in the file besides triangles."""
    if format == "obj":
        return {name for line, name in _OBJ_LINES.items() if re.search(rb"(?m)^[ \t]*" + line, content)}
    if format == "glb":
        return _glb_contents(_glb_document(content))
    found = _ply_contents(content) if format == "ply" else _off_contents(content)
    if sum(len(mesh.faces) for mesh in scene.geometry.values()) > _promised_faces(content, format):
        found.add("polygons (split into triangles)")
    return found


def _promised_faces(content: bytes, format: str) -> int:
    pattern = rb"element\s+face\s+(\d+)" if format == "ply" else rb"OFF\s*\d+\s+(\d+)"
    match = re.search(pattern, re.sub(rb"#.*", b"", content[: 1 << 16]))
    return int(match[1]) if match else 0


def _ply_contents(content: bytes) -> set[str]:
    header = content.partition(b"end_header")[0]
    found = set()
    for name in re.findall(rb"(?m)^property\s.*?(\S+)\s*$", header):
        known = (feature for pattern, feature in _PLY_PROPERTIES.items() if re.fullmatch(pattern, name))
        found.add(next(known, f"the property {name.decode(errors='replace')!r}"))
    if b"TextureFile" in header:
        found.add("textures")
    if re.search(rb"property\s+(?:double|float64)\s+x\s", header):
        found.add("double precision")
    return found - {""}


def _off_contents(content: bytes) -> set[str]:
    lines = re.sub(rb"#.*", b"", content).strip().splitlines()
    face = lines[-1].split()
    coloured = lines[0].startswith(b"COFF") or (face[0].isdigit() and len(face) > int(face[0]) + 1)
    return {"colours"} if coloured else set()


def _glb_document(content: bytes) -> Any:
    return json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])


def _glb_contents(document: Any) -> set[str]:
    found = {name for key, name in _GLB_LISTS.items() if document.get(key)}
    found |= {f"the extension {name!r}" for name in document.get("extensionsUsed", [])}
    if sum("mesh" in node for node in document.get("nodes", [])) > 1:
        found.add("separate objects")
    for mesh in document.get("meshes", []):
        for primitive in mesh["primitives"]:
            names = set(primitive["attributes"]) - {"POSITION"}
            found |= {_GLB_ATTRIBUTES.get(name, f"the attribute {name!r}") for name in names}
            if primitive.get("targets"):
                found.add("morph targets")
            if primitive.get("mode", 4) < 4:
                found.add("points and lines")
    return found
