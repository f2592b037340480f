"""An item's object as one body in millimetres, with or without its colours and textures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshrot.arrays import Ints
from meshrot.formats.body import GREY, Attribute, Body, Material, Section
from meshrot.formats.indexed import mirrors, place_faces, place_points
from meshrot.formats.pictures import portable_texture
from meshrot.formats.reader import Reader
from meshrot.formats.threemf.build import Address, Build, Leaf
from meshrot.formats.threemf.lattice import beam_facets, beam_mesh
from meshrot.formats.threemf.model import PropertyGroup
from meshrot.formats.threemf.package import member_key
from meshrot.formats.threemf.slicers import Volume


def plain_shape(build: Build, address: Address) -> Body:
    """The printed triangles of all the leaves in order, each leaf's followed by its beams."""
    units = np.diag([build.millimetres] * 3 + [1.0])
    vertices, faces, count = [], [], 0
    for leaf in build.leaves(address):
        mesh = leaf.found.mesh
        printed = leaf.printed()
        pieces: list[Body] = []
        if printed.any():
            whole = Body("", mesh.vertices, mesh.faces.astype(np.intp))
            pieces.append(whole if printed.all() else whole.subset(np.flatnonzero(printed)))
        if _beam_facets(leaf):
            pieces.append(Body("", *beam_mesh(leaf.found)))
        with np.errstate(over="ignore", invalid="ignore"):
            matrix = units @ leaf.matrix
        if not np.isfinite(matrix).all():
            raise build.package.error(f"the coordinates of object {address[1]} overflow float32")
        for piece in pieces:
            vertices.append(place_points(piece.vertices, matrix))
            wound = place_faces(piece.faces, matrix)
            faces.append(wound + count if count else wound)
            count += len(piece.vertices)
    if len(faces) == 1:
        return Body("", vertices[0], faces[0])
    return Body(
        "", np.concatenate([np.empty((0, 3)), *vertices]), np.concatenate([np.empty((0, 3), np.intp), *faces])
    )


def _beam_facets(leaf: Leaf) -> int:
    return 0 if leaf.modifier else beam_facets(leaf.found)


def with_colours(reader: Reader, build: Build, address: Address, body: Body) -> Body:
    """`plain_shape`'s body with what its triangles pick from materials, colour groups and textures."""
    leaves = build.leaves(address)
    if not any(build.parts[leaf.address[0]].groups for leaf in leaves):
        return body
    palette = _Palette(reader, build, len(body.faces))
    start = 0
    for leaf in leaves:
        properties = _triangle_properties(leaf)
        for number in np.unique(properties[:, 0]).tolist():
            if group := build.parts[leaf.address[0]].groups.get(number):
                rows = np.flatnonzero(properties[:, 0] == number)
                palette.paint(start + rows, properties[rows, 1:], leaf.address, group)
        start += len(properties) + _beam_facets(leaf)
    return palette.on(body)


def _triangle_properties(leaf: Leaf) -> Ints:
    """For each printed triangle, its property group and the entry for each corner, (n, 4)."""
    group, entry = leaf.found.paint
    properties = np.full((leaf.found.mesh.face_count, 4), (group, entry, entry, entry), np.intp)
    own = leaf.found.mesh.properties
    if own is not None:
        chosen = own[:, 1] >= 0
        properties[chosen] = np.where(own >= 0, own, own[:, 1:2])[chosen]
        properties[:, 0] = np.where(chosen & (own[:, 0] >= 0), own[:, 0], group)
    properties = properties[leaf.printed()]
    return properties[:, (0, 1, 3, 2)] if mirrors(leaf.matrix) else properties


class _Palette:
    """The materials, corner colours and texture places of one body, as they are found."""

    def __init__(self, reader: Reader, build: Build, count: int) -> None:
        self._reader, self._build = reader, build
        self._materials: dict[Material, int] = {}
        self._face_materials = np.full(count, -1)
        self._tints = np.full((count, 3, 4), GREY, np.uint8)
        self._tinted = False
        self._places = [np.zeros((1, 2))]
        self._corners = np.zeros((count, 3), np.intp)

    def paint(self, faces: Ints, entries: Ints, address: Address, group: PropertyGroup) -> None:
        colours = np.frombuffer(group.colours, np.uint8).reshape(-1, 4)
        places = np.asarray(group.places).reshape(-1, 2)
        if entries.max() >= len(colours if group.texture_id is None else places):
            self._reader.warn(f"object {address[1]} picks a colour that is not defined, and goes without it")
        elif group.texture_id is not None:
            self._face_materials[faces] = self._number(self._texture(address[0], group.texture_id))
            self._corners[faces] = entries + sum(map(len, self._places))
            self._places.append(places)
        else:
            self._tints[faces] = colours[entries]
            self._tinted |= not group.names
            if len(group.names) == len(colours):
                used, which = np.unique(entries[:, 0], return_inverse=True)
                numbers = [self._number(Material(group.names[n], tuple(colours[n].tolist()))) for n in used]
                self._face_materials[faces] = np.array(numbers)[which]

    def _number(self, material: Material) -> int:
        return self._materials.setdefault(material, len(self._materials))

    def _texture(self, part: str, number: int) -> Material:
        package = self._build.package
        path = self._build.parts[part].textures.get(number, "")
        key = member_key(path)
        if key not in package.members:
            self._reader.warn(f"texture {number} is missing from the package")
            return Material(f"texture {number}")
        with package.inside(key):
            return Material(
                f"texture {number}", texture=portable_texture(self._reader, package.read(key), path)
            )

    def on(self, body: Body) -> Body:
        if self._materials:
            body = replace(body, materials=tuple(self._materials), face_materials=self._face_materials)
        if len(self._places) > 1:
            body = replace(body, uv=Attribute(np.concatenate(self._places), self._corners))
            self._tints[self._corners[:, 0] > 0] = 255  # other formats multiply a texture by the colour
        if not self._tinted:
            return body
        if (self._tints == self._tints[:, :1]).all():
            return replace(body, face_colours=self._tints[:, 0].copy())
        codes, corners = np.unique(self._tints.view(np.uint32), return_inverse=True)
        return replace(body, colours=Attribute(codes.view(np.uint8).reshape(-1, 4), corners.reshape(-1, 3)))


def sections_of(build: Build, address: Address, subject: str) -> tuple[Section, ...]:
    """The parts of `plain_shape`'s body, as a slicer lists them. Empty if that says nothing about it."""
    settings = build.settings.of(subject)
    sections = []
    for leaf in build.leaves(address):
        printed = leaf.printed()
        beams = _beam_facets(leaf)
        ranges = [volume for volume in settings.volumes if volume.triangles and volume.printed]
        counts = [int(printed[volume.triangles.start : volume.triangles.stop].sum()) for volume in ranges]
        if beams or not ranges or sum(counts) != printed.sum():
            own = (volume for volume in settings.volumes if volume.component == leaf.address[1])
            ranges = [next(own, Volume())]
            counts = [int(printed.sum()) + beams]
        for volume, count in zip(ranges, counts, strict=True):
            if count > 0:
                name = volume.values.get("name") or leaf.found.name
                filament = _filament(volume.values) or _filament(settings.values)
                sections.append(Section(name, count, filament))
    return tuple(sections) if len(sections) > 1 or any(section.filament for section in sections) else ()


def _filament(values: dict[str, str]) -> str:
    """The number of the filament that these settings choose. Empty for 0, which chooses none."""
    return values.get("extruder", "").lstrip("0")
