"""One model part of a 3MF package: its objects, colours and build items, and where each is written."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

from meshrot.errors import MeshrotError, quoted
from meshrot.formats.threemf.feed import Feed
from meshrot.formats.threemf.objects import Beam, Mesh, Object, Reference, index, parse_transform, real
from meshrot.formats.threemf.rows import vertex_words
from meshrot.formats.threemf.slicers import whole

CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
PRODUCTION = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"
_OLD_CORE = "http://schemas.microsoft.com/3dmanufacturing/2013/01"
_MILLIMETRES = {
    "micron": 0.001,
    "millimeter": 1,
    "centimeter": 10,
    "inch": 25.4,
    "foot": 304.8,
    "meter": 1000,
}
_FEATURES = {
    "basematerials": "materials",
    "compositematerials": "mixed materials",
    "multiproperties": "layered materials",
    "colorgroup": "colours",
    "texture2d": "textures",
    "metadata": "metadata",
    "beamlattice": "beam lattices (each beam becomes a faceted rod)",
    "slicestack": "slices",
}
_SAMPLE_NUMBERS = 3000
_COLOUR = re.compile("#[0-9a-fA-F]{6}(?:[0-9a-fA-F]{2})?")
_PAINTED = ("custom_supports", "paint_supports")


@dataclass
class PropertyGroup:
    """What triangles pick from by `pid`: RGBA colours, or places in the texture `texture_id`."""

    texture_id: int | None = None
    names: list[str] = field(default_factory=list)  # of base materials
    colours: bytearray = field(default_factory=bytearray)
    places: array[float] = field(default_factory=lambda: array("d"))


class ModelPart:
    """The parsed content of a .model file. Without `geometry` its meshes are checked but not kept."""

    def __init__(self, scan: Callable[[Callable[[bytes], None]], object], geometry: bool = True) -> None:
        """`scan` hands the part's bytes, in pieces, to the function that it is given."""
        self.millimetres = 1.0  # in one of this part's units
        self.objects: dict[str, Object] = {}
        self.items: list[Reference] = []
        self.metadata: dict[str, str] = {}
        self.groups: dict[int, PropertyGroup] = {}
        self.textures: dict[int, str] = {}  # the members that hold the pictures
        self.features: set[str] = set()
        self.numbers: list[bytes] = []  # the first coordinates, as written
        self.highest_id = 0
        self.opening: list[int] = []  # where the <model> tag starts, and where the next one does
        self._geometry, self._core = geometry, ""
        self._object = self._outside = Object("", "", Mesh(kept=False))
        self._group = PropertyGroup()
        self._radii = (0.0, 0.0)
        self._notes, self._note = self.metadata, ""  # where <metadata> goes, and the name of the open one
        self._feed = Feed(self._start, self._end, self._text, self._vertices, self._triangles)
        scan(self._feed.take)
        self._feed.finish()

    def _vertices(self, run: bytes) -> None:
        self._object.mesh.add_vertices(run)
        if len(self.numbers) < _SAMPLE_NUMBERS:
            self.numbers += vertex_words(run).split(b",", _SAMPLE_NUMBERS)[:_SAMPLE_NUMBERS]

    def _triangles(self, run: bytes) -> None:
        self._object.mesh.add_triangles(run)
        if b"_" in run:
            self._note_paint(run.decode())

    def _note_paint(self, attributes: str) -> None:
        self._object.painted_supports |= any(name in attributes for name in _PAINTED)
        self.features.add("a slicer's painting")

    def _start(self, name: str, attributes: dict[str, str]) -> bool:
        namespace, _, tag = name.rpartition(" ")
        if len(self.opening) < 2:
            self.opening.append(self._feed.offset)
        if not self._core:
            self._start_model(namespace, tag, attributes)
        elif namespace == self._core and tag == "triangle":
            self._object.mesh.add_triangle(attributes)
            if len(attributes) > 3:
                names = " ".join(attributes)
                if "_" in names:
                    self._note_paint(names)
        elif namespace == self._core and tag == "vertex":
            self._object.mesh.add_vertex(attributes)
            if len(self.numbers) < _SAMPLE_NUMBERS:
                self.numbers += [attributes[axis].encode() for axis in "xyz"]
        else:
            if tag in _FEATURES:
                self.features.add(_FEATURES[tag])
            self.highest_id = max(self.highest_id, whole(attributes.get("id", "")) or 0)
            self._start_property(tag, attributes)
            if namespace == self._core:
                self._start_core(tag, attributes)
            else:
                self._start_extension(tag, attributes)
        return namespace == self._core

    def _start_model(self, namespace: str, tag: str, attributes: dict[str, str]) -> None:
        if tag != "model" or namespace not in (CORE, _OLD_CORE):
            raise MeshrotError("this is not a 3MF model")
        unit = attributes.get("unit", "millimeter")
        if unit not in _MILLIMETRES:
            raise MeshrotError(f"unknown unit {quoted(unit)}")
        self._core, self.millimetres = namespace, _MILLIMETRES[unit]

    def _start_core(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "object":
            self._start_object(attributes)
        elif tag in ("item", "component"):
            use = Reference(
                attributes.get(f"{PRODUCTION} path"),
                str(index(attributes["objectid"])),
                parse_transform(attributes.get("transform", "")),
                self._feed.offset,
                attributes.get("printable") not in ("0", "false"),
            )
            if tag == "item":
                self._notes = use.metadata
                self.items.append(use)
            else:
                self._object.components.append(use)
        elif tag == "metadata":
            self._note = attributes.get("name", "")
            self._notes[self._note] = ""

    def _start_object(self, attributes: dict[str, str]) -> None:
        number = str(index(attributes["id"]))
        if number in self.objects:
            raise MeshrotError(f"object {number} is defined twice")
        found = Object(attributes.get("name", ""), attributes.get("type", "model"), Mesh(self._geometry))
        found.offset = self._feed.offset
        found.sliced = any(n.endswith(" slicestackid") for n in attributes)
        if "pid" in attributes:
            found.paint = index(attributes["pid"]), index(attributes.get("pindex", "0"))
        self._object = self.objects[number] = found
        self._notes = found.metadata

    def _start_property(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("basematerials", "colorgroup", "texture2dgroup") and "id" in attributes:
            texture = index(attributes["texid"]) if "texid" in attributes else None
            self._group = self.groups[index(attributes["id"])] = PropertyGroup(texture)
        elif tag in ("base", "color"):
            colour = attributes.get("displaycolor", attributes.get("color", ""))
            self._group.colours += bytes.fromhex(
                (colour[1:] + "ff")[:8] if _COLOUR.fullmatch(colour) else "ff" * 4
            )
            if tag == "base" or self._group.names:
                self._group.names.append(attributes.get("name", ""))
        elif tag == "tex2coord":
            self._group.places.extend((real(attributes["u"]), real(attributes["v"])))
        elif tag == "texture2d":
            self.textures[index(attributes["id"])] = attributes["path"]

    def _start_extension(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("displacementmesh", "booleanshape", "levelset"):
            raise MeshrotError(f"objects made of a <{tag}> rather than a mesh are not supported")
        if tag == "beamlattice":
            ball = next((value for name, value in attributes.items() if name.endswith("ballradius")), "0")
            self._radii = real(attributes.get("radius", "0")), real(ball)
            self._object.clipped = (
                attributes.get("clippingmode", attributes.get("clipping", "none")) != "none"
            )
        elif tag == "beam":
            first = real(attributes["r1"]) if "r1" in attributes else self._radii[0]
            second = real(attributes["r2"]) if "r2" in attributes else first
            self._object.mesh.add_beam(Beam(index(attributes["v1"]), index(attributes["v2"]), first, second))
        elif tag == "ball" and "vindex" in attributes:
            at = index(attributes["vindex"])
            radius = real(attributes.get("r", str(self._radii[1])))
            self._object.mesh.add_beam(Beam(at, at, radius, radius))

    def _text(self, text: str) -> None:
        if self._note and len(self._notes.get(self._note, "")) < 1000:
            self._notes[self._note] = self._notes.get(self._note, "") + text

    def _end(self, name: str) -> None:
        namespace, _, tag = name.rpartition(" ")
        self._note = ""
        if namespace != self._core:
            return
        if tag == "object":
            mesh = self._object.mesh
            if mesh.highest_index >= mesh.vertex_count:
                raise MeshrotError(
                    f"object {next(reversed(self.objects))} names a vertex that it does not have: "
                    f"number {mesh.highest_index:,}, counted from 0, of {mesh.vertex_count:,}"
                )
            self._object.closes = self._feed.offset
            self._object = self._outside
            self._notes = self.metadata
        elif tag == "item":
            self.items[-1].closes = self._feed.offset
            self._notes = self.metadata
