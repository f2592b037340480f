"""Geometry as every format can give and take it: named bodies, with their colours and textures."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints, Reals
from meshrot.formats.facets import BLOCK_FACETS, Facets, Loose, split_triangles
from meshrot.formats.indexed import place_faces, place_points
from meshrot.formats.welding import weld_blocks

Colour = tuple[int, int, int, int]  # red, green, blue and opacity, from 0 to 255
WHITE: Colour = (255, 255, 255, 255)
GREY: Colour = (200, 200, 200, 255)  # for what has no colour, in a format that needs one everywhere


class Feature(StrEnum):
    """What a body can carry besides triangles, as a warning names it."""

    COLOURS = "colours"
    TRANSPARENCY = "transparency"
    MATERIALS = "materials"
    TEXTURES = "textures"
    UV = "texture coordinates"
    NORMALS = "vertex normals"
    NAMES = "object names"
    OBJECTS = "separate objects"
    LINES = "lines"
    POINTS = "points"


class Attribute(NamedTuple):
    """Values at the corners of a body's faces."""

    values: NDArray[Any]  # (k, width)
    corners: Ints | None = None  # (n, 3) rows of `values`; None if there is one row for each vertex

    def rows(self, faces: Ints) -> Ints:
        """The row for each corner, (n, 3)."""
        return faces if self.corners is None else self.corners


class Material(NamedTuple):
    """A surface's name and base colour."""

    name: str
    colour: Colour = WHITE
    texture: bytes | None = None  # the content of a PNG or JPEG file


class Section(NamedTuple):
    """A run of a body's faces that a slicer shows as a part of it."""

    name: str
    faces: int
    filament: str = ""  # its number in the slicer


@dataclass(frozen=True, eq=False)
class Body:
    """One object, which stands once at each of its placements."""

    name: str
    vertices: Reals  # (v, 3)
    faces: Ints  # (n, 3)
    placements: tuple[Floats, ...] = (np.eye(4),)  # 4x4; one that mirrors also reverses the winding
    colours: Attribute | None = None  # uint8, as `Colour`
    face_colours: NDArray[np.uint8] | None = None  # (n, 4)
    normals: Attribute | None = None
    uv: Attribute | None = None  # from the picture's lower left corner
    materials: tuple[Material, ...] = ()
    face_materials: Ints | None = None  # (n,) indices into `materials`, or -1
    lines: Ints | None = None  # (m, 2) vertices
    points: Ints | None = None  # (p,) vertices that are drawn as points
    sections: tuple[Section, ...] = ()  # if it joins several bodies, or has a filament

    def features(self) -> set[Feature]:
        """What it carries."""
        tints = [self.face_colours, self.colours.values if self.colours else None]
        opacities = [tint[:, 3].min(initial=255) for tint in tints if tint is not None]
        held = {
            Feature.COLOURS: bool(opacities),
            Feature.TRANSPARENCY: min([255, *opacities, *(m.colour[3] for m in self.materials)]) < 255,
            Feature.MATERIALS: bool(self.materials),
            Feature.TEXTURES: self.uv is not None and any(m.texture for m in self.materials),
            Feature.UV: self.uv is not None,
            Feature.NORMALS: self.normals is not None,
            Feature.NAMES: bool(self.name),
            Feature.LINES: self.lines is not None and len(self.lines) > 0,
            Feature.POINTS: self.points is not None and len(self.points) > 0,
        }
        return {feature for feature, present in held.items() if present}

    def appearance_digest(self) -> bytes:
        """A digest of its colours and textures, which is the same for copies that look alike."""
        import hashlib

        arrays = [self.face_colours, self.face_materials, *(self.colours or ()), *(self.uv or ())]
        digest = hashlib.blake2b(repr([section[1:] for section in self.sections]).encode())
        for material in self.materials:
            digest.update(bytes(material.colour) + (material.texture or b""))
        for array in arrays:
            digest.update(b"-" if array is None else array.tobytes())
        return digest.digest()

    def subset(self, chosen: Ints) -> Body:
        """Some of the faces, with only the vertices, colours and materials that they use."""
        used, faces = np.unique(self.faces[chosen], return_inverse=True)

        def part(attribute: Attribute | None) -> Attribute | None:
            if attribute is None or attribute.corners is None:
                return attribute and Attribute(attribute.values[used])
            rows, corners = np.unique(attribute.corners[chosen], return_inverse=True)
            return Attribute(attribute.values[rows], corners.reshape(-1, 3))

        materials, numbers = self.materials, self.face_materials
        if numbers is not None:
            used_materials, rows = np.unique(np.append(numbers[chosen], -1), return_inverse=True)
            materials = tuple(materials[number] for number in used_materials[1:])
            numbers = rows[:-1] - 1
        return replace(
            self,
            vertices=self.vertices[used],
            faces=faces.reshape(-1, 3),
            colours=part(self.colours),
            face_colours=None if self.face_colours is None else self.face_colours[chosen],
            normals=part(self.normals),
            uv=part(self.uv),
            materials=materials,
            face_materials=numbers,
            lines=None,
            points=None,
            sections=(),
        )

    def moved(self, matrix: Floats) -> Body:
        """The same body with a matrix applied to its placements."""
        return replace(self, placements=tuple(matrix @ placement for placement in self.placements))


def features_of(bodies: Sequence[Body]) -> set[Feature]:
    """What some of these bodies carry."""
    several = {Feature.OBJECTS} if sum(len(body.placements) for body in bodies) > 1 else set()
    return several.union(*(body.features() for body in bodies))


def bodies_of_blocks(blocks: Iterable[Facets]) -> list[Body]:
    """One welded body for each solid that has facets."""

    def with_solids() -> Iterator[tuple[tuple[int, bytes], Reals]]:
        solid = 0, b""
        for block in blocks:
            if block.opens is not None:
                solid = solid[0] + 1, block.opens
            if len(block.values):
                yield solid, block.values[:, 1:]

    return [
        Body(name.decode(errors="replace"), *weld_blocks(corners for _, corners in run))
        for (_, name), run in itertools.groupby(with_solids(), key=lambda pair: pair[0])
    ]


def blocks_of_bodies(bodies: Iterable[Body]) -> Iterator[Facets]:
    """The facets at every placement, each of which is a solid."""
    for body in bodies:
        for placement in body.placements if len(body.faces) else ():
            yield Facets(np.empty((0, 4, 3)), opens=" ".join(body.name.split()).encode(errors="replace"))
            vertices = place_points(body.vertices, placement)
            for start in range(0, len(body.faces), BLOCK_FACETS):
                faces = place_faces(body.faces[start : start + BLOCK_FACETS], placement)
                yield from split_triangles(vertices[faces])


def loose_of_bodies(bodies: Iterable[Body]) -> Loose:
    """The points and lines at every placement."""
    points, lines = [Loose().points], [Loose().lines]
    for body in bodies:
        for placement in body.placements:
            if body.points is not None:
                points.append(place_points(body.vertices[body.points], placement))
            if body.lines is not None:
                lines.append(place_points(body.vertices[body.lines.ravel()], placement).reshape(-1, 2, 3))
    return Loose(np.concatenate(points), np.concatenate(lines))


def corners_of_bodies(bodies: Iterable[Body]) -> Iterator[Floats]:
    """The vertices that faces use, at every placement."""
    for body in (body for body in bodies if len(body.faces)):
        used = np.zeros(len(body.vertices), bool)
        used[body.faces] = True
        for points in np.array_split(body.vertices[used], used.sum() // BLOCK_FACETS + 1):
            yield from (place_points(points, placement) for placement in body.placements)
