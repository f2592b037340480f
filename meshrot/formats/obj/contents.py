"""What an OBJ file holds besides positions and polygons, for a conversion to carry over or to name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Ints
from meshrot.formats.body import GREY, Attribute, Body, Feature
from meshrot.formats.converting import as_colours
from meshrot.formats.listed.cells import Column
from meshrot.formats.listed.geometry import Geometry
from meshrot.formats.listed.piece import consecutive
from meshrot.formats.listed.reader import ListedReader
from meshrot.formats.listed.words import key_of
from meshrot.formats.obj.materials import Definition, Libraries, decode_name
from meshrot.formats.obj.piece import ObjPiece, Statements, corner_runs, field_ends
from meshrot.formats.welding import is_closed, weld

_STATEMENTS = {
    b"vt": Feature.UV,
    b"vn": Feature.NORMALS,
    b"usemtl": Feature.MATERIALS,
    b"o": Feature.NAMES,
    b"g": Feature.NAMES,
    **dict.fromkeys((b"curv", b"curv2", b"surf"), "free-form curves and surfaces"),
}
_NAMING = (b"o", b"g", b"usemtl")


def extras(reader: ListedReader[ObjPiece], statements: Statements) -> list[str]:
    """See `Reader.extras`."""
    libraries = Libraries(reader, statements.libraries)
    found = {name for keyword, name in _STATEMENTS.items() if int(key_of(keyword)) in statements.keywords}
    held = {
        Feature.COLOURS: max(statements.vertex_widths) >= 6,
        Feature.TEXTURES: any(definition.picture for definition in libraries.definitions.values()),
        "material settings other than colour and texture": libraries.has_more,
        "ZBrush's polypaint": statements.polypaint,
    }
    return sorted(
        found.union(reader.geometry().extras(), (name for name, present in held.items() if present))
    )


class _AttributeCollector:
    """The attributes of a file's vertices and polygons, piece by piece."""

    def __init__(self) -> None:
        self.values: dict[bytes, list[NDArray[Any]]] = defaultdict(list)  # by keyword
        self.indices: dict[bytes, list[Ints]] = defaultdict(list)  # for each corner; -1 if it has none
        self.names: dict[bytes, list[bytes]] = {keyword: [b""] for keyword in _NAMING}  # one a statement
        self.named: dict[bytes, list[Ints]] = defaultdict(list)  # each polygon's place in those

    def visit(self, piece: ObjPiece) -> None:
        faces = piece.lines(b"f")
        self._add_indices(piece, faces)
        for keyword, skipped, width in ((b"v", 3, 3), (b"vt", 0, 2), (b"vn", 0, 3)):
            lines = piece.lines(keyword)
            counts = piece.cells.counts[lines] - 1 - skipped
            present = np.arange(width) < (np.where(counts < 3, 0, 3) if skipped else counts)[:, None]
            values = np.full((len(lines), width), np.nan)
            places = consecutive(piece.cells.firsts[lines] + 1 + skipped, width)
            values[present] = piece.cells.read(Column(places[present]))
            self.values[keyword].append(values)
        for keyword in _NAMING:
            lines = piece.lines(keyword)
            named = np.zeros(len(piece.counts), np.intp)
            named[: len(faces)] = len(self.names[keyword]) - 1 + np.searchsorted(lines, faces)
            self.named[keyword].append(named)
            self.names[keyword] += map(piece.argument, lines.tolist())

    def _add_indices(self, piece: ObjPiece, faces: Ints) -> None:
        words = piece.cells
        runs = corner_runs(piece, faces)
        places = runs.column(words).places
        last = words.ends[places]
        ends = field_ends(words, words.starts[places], last)
        for keyword in (b"vt", b"vn"):
            starts = np.minimum(ends + 1, last)
            ends = field_ends(words, starts, last) if keyword == b"vt" else last
            numbers = np.zeros(len(places), np.intp)
            given = ends > starts
            numbers[given] = words.integers(starts[given], ends[given])
            earlier = sum(map(len, self.values[keyword]))
            known = np.repeat(earlier + np.searchsorted(piece.lines(keyword), faces), runs.corners)
            indices = np.full(len(piece.corners), -1)
            indices[: len(places)] = np.where(numbers < 0, numbers + known, numbers - 1)
            self.indices[keyword].append(indices)

    def attribute(self, keyword: bytes, geometry: Geometry) -> Attribute | None:
        """Texture coordinates or normals. A corner that has none gets zeros."""
        values = np.nan_to_num(np.concatenate(self.values[keyword])).clip(-1e30, 1e30)
        if not len(geometry.corners):  # a cloud lists one normal for each point
            return Attribute(values) if len(values) == len(geometry.vertices) else None
        corners = geometry.by_corner(np.concatenate(self.indices[keyword]))
        absent = (corners < 0) | (corners >= len(values))
        if absent.all():
            return None
        if absent.any():
            corners = np.where(absent, len(values), corners)
            values = np.pad(values, ((0, 1), (0, 0)))
        return Attribute(values, corners)

    def colours(self) -> Attribute | None:
        """The colours that follow the coordinates of vertices."""
        channels = np.concatenate(self.values[b"v"])
        absent = np.isnan(channels[:, 0])
        if absent.all():
            return None
        colours = as_colours(channels)
        colours[absent] = GREY
        return Attribute(colours)

    def runs(self, keyword: bytes, geometry: Geometry) -> tuple[Ints, list[bytes]]:
        """For each triangle, which of the statements of this kind it comes under; and their names."""
        return geometry.by_face(np.concatenate(self.named[keyword])), self.names[keyword]


def read_bodies(
    reader: ListedReader[ObjPiece], statements: Callable[[], Statements]
) -> tuple[list[Body], list[str]]:
    """A body for each object, and the names that those do not carry. `statements` is asked after the pass."""
    collector = _AttributeCollector()
    geometry = reader.geometry(collector.visit)
    normals, uv = (collector.attribute(keyword, geometry) for keyword in (b"vn", b"vt"))
    whole = geometry.body(colours=collector.colours(), normals=normals, uv=uv)
    libraries = Libraries(reader, statements().libraries)
    whole = _with_materials(libraries, whole, *collector.runs(b"usemtl", geometry))
    objects, groups = (_parts(*collector.runs(keyword, geometry)) for keyword in (b"o", b"g"))
    # Groups are objects for some programs, and for others mere patches of one surface.
    parts = objects
    if len(collector.names[b"o"]) == 1 and (
        len(groups) < 2 or all(is_closed(weld(whole.vertices[whole.faces[faces]])[1]) for _, faces in groups)
    ):
        parts = groups
    lost = ["groups"] if parts is objects and len({name for name, _ in groups}) > len(objects) else []
    if len(parts) < 2:
        return [replace(whole, name=parts[0][0] if parts else "")], lost
    bodies = [replace(whole.subset(faces), name=name) for name, faces in parts]
    if whole.lines is not None or whole.points is not None:
        bodies.append(Body("", whole.vertices, whole.faces[:0], lines=whole.lines, points=whole.points))
    return bodies, lost


def _parts(numbers: Ints, names: list[bytes]) -> list[tuple[str, Ints]]:
    """The name and the faces of each run of faces under one name."""
    seen: dict[bytes, int] = {}
    labels = np.array([seen.setdefault(name, len(seen)) for name in names])[numbers]
    runs = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(labels)) + 1)
    return [(decode_name(names[numbers[faces[0]]]), faces) for faces in runs if len(faces)]


def _with_materials(libraries: Libraries, body: Body, numbers: Ints, names: list[bytes]) -> Body:
    used = list(dict.fromkeys(names[number] for number in np.unique(numbers).tolist() if number))
    if not used:
        return body
    order = {name: n for n, name in enumerate(used)}
    face_materials = np.array([-1, *(order.get(name, -1) for name in names[1:])])[numbers]
    uv = body.uv
    for number, name in enumerate(used):
        definition = libraries.definitions.get(name, Definition())
        if uv and (definition.offset, definition.scale) != ([0, 0], [1, 1]):
            corners = uv.rows(body.faces).copy()
            using = face_materials == number
            rows, fresh = np.unique(corners[using], return_inverse=True)
            corners[using] = len(uv.values) + fresh.reshape(-1, 3)
            uv = Attribute(
                np.concatenate([uv.values, uv.values[rows] * definition.scale + definition.offset]), corners
            )
    return replace(body, uv=uv, materials=tuple(map(libraries.material, used)), face_materials=face_materials)
