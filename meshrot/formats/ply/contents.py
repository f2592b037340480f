"""What a PLY file holds besides positions and polygons, for a conversion to carry over or to name."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.errors import few_names, quoted
from meshrot.files.companions import read_reference
from meshrot.formats.body import Attribute, Body, Feature, Material
from meshrot.formats.converting import as_colours
from meshrot.formats.listed.geometry import Geometry
from meshrot.formats.listed.reader import ListedReader
from meshrot.formats.pictures import portable_texture
from meshrot.formats.ply.header import INDICES, Element, Header, Property, normals_of
from meshrot.formats.ply.records import PlyPiece
from meshrot.formats.reader import Reader

_COLOURS = [
    " ".join(prefix + channel for channel in channels[:count])
    for prefix, channels in (
        ("", ("red", "green", "blue", "alpha")),
        ("diffuse_", ("red", "green", "blue", "alpha")),
        ("", "rgba"),
    )
    for count in (4, 3)
]
_UV = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")
_NAMED = 8  # properties that a warning lists


def _carried(element: Element) -> dict[Feature, list[Property]]:
    """The element's properties that a body can hold."""
    found = {Feature.COLOURS: element.scalars(*_COLOURS)} if element.name in ("vertex", "face") else {}
    if element.name == "vertex":
        found |= {Feature.NORMALS: normals_of(element), Feature.UV: element.scalars(*_UV)}
    elif element.name == "face":
        found[Feature.TEXTURES] = element.scalars("texnumber")
    return {feature: props for feature, props in found.items() if props and element.records}


def extras(reader: ListedReader[PlyPiece], layout: Header) -> list[str]:
    """See `Reader.extras`."""
    found, unknown = set(reader.geometry().extras()), []
    if layout.textures:
        found.add(Feature.TEXTURES)
    for element in (element for element in layout.elements if element.records):
        if element.name not in ("vertex", "face", "tristrips", "edge"):
            found.add(f"the element {quoted(element.name)}")
            continue
        carried = _carried(element)
        found |= set(carried) - {Feature.TEXTURES}
        known = {prop.name for props in carried.values() for prop in props}
        known |= {"x", "y", "z"} if element.name == "vertex" else {*INDICES, "vertex1", "vertex2"}
        if element.name == "face" and element.listed("texcoord"):
            found.add(Feature.UV)
            known.add("texcoord")
        unknown += [quoted(name) for name in element.properties if name not in known]
    if unknown := list(dict.fromkeys(unknown)):
        found.add(f"the {'properties' if len(unknown) > 1 else 'property'} {few_names(unknown, _NAMED)}")
    return sorted(found)


def is_ordinary(reader: ListedReader[PlyPiece], layout: Header) -> bool:
    """Whether the file keeps to what every program reads alike. MeshLab cuts polygons its own way."""
    geometry = reader.geometry()
    head = reader.source.read(0, layout.size)
    faces = layout.element("face")
    indices = faces.listed(*INDICES)
    keywords = {line.split()[0] for line in head.splitlines()[1:] if line.strip()}
    return (
        not (reader.warnings or reader.source.encoding or layout.textures or b"\r" in head)
        and head.startswith(b"ply\nformat")
        and keywords <= {b"format", b"comment", b"element", b"property", b"end_header"}
        and all(prop.type.kind == "f" for prop in layout.element("vertex").scalars("x y z") or [])
        and [element.name for element in layout.elements] in (["vertex"], ["vertex", "face"])
        and (indices is None or (indices.type.str[1:] in ("i4", "u4") and indices.length == np.uint8))
        and bool((geometry.counts == 3).all() and np.isfinite(geometry.vertices).all())
    )


def read_body(reader: ListedReader[PlyPiece], layout: Header) -> Body:
    """The whole file as one body."""
    tables: dict[tuple[str, Feature], list[NDArray[Any]]] = defaultdict(list)
    from_faces: list[NDArray[np.bool_]] = []  # for each polygon; edges and strips have no attributes

    def visit(piece: PlyPiece) -> None:
        records = piece.records
        if records is None:
            return
        element = records.element
        from_faces.append(np.full(len(piece.counts), element.name == "face"))
        for feature, props in _carried(element).items():
            tables[element.name, feature].append(records.table(props))
        texcoord = element.listed("texcoord") if element.name == "face" else None
        if texcoord:
            runs = records.runs(texcoord)
            whole = runs.corners == 2 * piece.counts
            uv = np.zeros((len(piece.corners), 2))
            column = runs._replace(firsts=runs.firsts[whole], corners=runs.corners[whole]).column(piece.cells)
            uv[np.repeat(whole, piece.counts)] = piece.cells.read(column).reshape(-1, 2)
            tables["face", Feature.UV].append(uv)

    with np.errstate(invalid="ignore"):
        geometry = reader.geometry(visit)
        found = {key: np.concatenate(parts) for key, parts in tables.items()}
        return _assemble(reader, layout, geometry, found, np.concatenate([np.empty(0, bool), *from_faces]))


def _assemble(
    reader: Reader,
    layout: Header,
    geometry: Geometry,
    found: dict[tuple[str, Feature], NDArray[Any]],
    is_face: NDArray[np.bool_],
) -> Body:
    def colours(element: str) -> NDArray[np.uint8]:
        type = _carried(layout.element(element))[Feature.COLOURS][0].type
        values = found[element, Feature.COLOURS]
        wide = type.itemsize == 2 and values.max() > 255
        return as_colours(values, None if type.kind == "f" else 65535 if wide else 255)

    fields: dict[str, Any] = {}
    face_rows = geometry.by_face((np.cumsum(is_face) - 1).clip(0))
    if ("vertex", Feature.COLOURS) in found:
        fields["colours"] = Attribute(colours("vertex"))
    if ("face", Feature.COLOURS) in found:
        fields["face_colours"] = colours("face")[face_rows]
    for name, feature in (("normals", Feature.NORMALS), ("uv", Feature.UV)):
        if ("vertex", feature) in found:
            fields[name] = Attribute(_finite(found["vertex", feature]))
    if len(found.get(("face", Feature.UV), ())):
        rows = (np.cumsum(np.repeat(is_face, geometry.counts)) - 1).clip(0)
        fields["uv"] = Attribute(_finite(found["face", Feature.UV]), geometry.by_corner(rows))
    if "uv" in fields and layout.textures:
        materials = fields["materials"] = tuple(_material(reader, name) for name in layout.textures)
        numbers = np.zeros(len(geometry.faces), np.intp)
        if ("face", Feature.TEXTURES) in found:
            chosen = found["face", Feature.TEXTURES][face_rows, 0]
            numbers = np.where((chosen >= 0) & (chosen < len(materials)), chosen, -1).astype(np.intp)
        fields["face_materials"] = numbers
    body = geometry.body(**fields)
    return body if np.isfinite(body.vertices).all() else _without_holes(body, geometry)


def _finite(values: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.abs(values) < 1e30, values, 0).astype(np.result_type(values, np.float32))


def _material(reader: Reader, reference: str) -> Material:
    source = reader.find(reference)
    return Material(
        "", texture=portable_texture(reader, read_reference(source), quoted(reference)) if source else None
    )


def _without_holes(body: Body, geometry: Geometry) -> Body:
    """A cloud without the points that its scanner left as NaN."""
    kept = geometry.points
    colours, normals = (a and Attribute(a.values[kept]) for a in (body.colours, body.normals))
    return Body(
        "", body.vertices[kept], body.faces, colours=colours, normals=normals, points=np.arange(len(kept))
    )
