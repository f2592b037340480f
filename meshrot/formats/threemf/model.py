"""One model part of a 3MF package: its objects, and its build items with their places in the text."""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.errors import MeshrotError, quoted
from meshrot.files import safe_xml
from meshrot.files.encoding import wide_encoding

CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
_OLD_CORE = "http://schemas.microsoft.com/3dmanufacturing/2013/01"
_PATH = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06 path"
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
    "colorgroup": "colours",
    "texture2d": "textures",
    "metadata": "metadata",
    "beamlattice": "beam lattices",
    "slicestack": "slices",
}
_SAMPLE_NUMBERS = 3000


class Reference(NamedTuple):
    """A build item or a component: an object, placed."""

    part: str | None  # the model part that holds the object, if not this one
    object_id: str
    matrix: Floats
    offset: int  # where the element starts in the part's bytes


@dataclass
class Object:
    """A mesh, or a group of components."""

    name: str
    printed: bool
    coordinates: array[float] = field(default_factory=lambda: array("d"))
    indices: array[int] = field(default_factory=lambda: array("q"))
    components: list[Reference] = field(default_factory=list)

    @property
    def vertices(self) -> Floats:
        return np.asarray(self.coordinates).reshape(-1, 3)

    @property
    def faces(self) -> Ints:
        return np.asarray(self.indices, np.intp).reshape(-1, 3)


class ModelPart:
    """The parsed content of a .model file."""

    def __init__(self, content: bytes) -> None:
        if wide_encoding(content):
            raise MeshrotError("the XML is UTF-16 or UTF-32, but 3MF requires UTF-8")
        self.millimetres = 1.0  # in one of this part's units
        self.objects: dict[str, Object] = {}
        self.items: list[Reference] = []
        self.features: set[str] = set()
        self.numbers: list[bytes] = []  # the first coordinates, as written
        self._object = Object("", False)
        self._core = self._vertex = self._triangle = ""
        self._parser = safe_xml.new_parser(self._start)
        safe_xml.parse(self._parser, content)
        for number, found in self.objects.items():
            if not np.isfinite(found.vertices).all():
                raise MeshrotError(f"object {number} has a vertex that is not finite")
            if found.indices and not 0 <= found.faces.min() <= found.faces.max() < len(found.vertices):
                raise MeshrotError(f"object {number} has a triangle that names a vertex it does not have")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == self._triangle:
            self._object.indices.extend((int(attributes["v1"]), int(attributes["v2"]), int(attributes["v3"])))
        elif tag == self._vertex:
            words = attributes["x"], attributes["y"], attributes["z"]
            self._object.coordinates.extend(map(float, words))
            if len(self.numbers) < _SAMPLE_NUMBERS:
                self.numbers += [word.encode() for word in words]
        else:
            self._start_other(*tag.rpartition(" ")[::2], attributes)

    def _start_other(self, namespace: str, tag: str, attributes: dict[str, str]) -> None:
        if not self._core:
            if tag != "model" or namespace not in (CORE, _OLD_CORE):
                raise MeshrotError("this is not a 3MF model")
            self._core, self._vertex, self._triangle = (
                namespace,
                f"{namespace} vertex",
                f"{namespace} triangle",
            )
            unit = attributes.get("unit", "millimeter")
            if unit not in _MILLIMETRES:
                raise MeshrotError(f"unknown unit {quoted(unit)}")
            self.millimetres = _MILLIMETRES[unit]
        elif tag in _FEATURES:
            self.features.add(_FEATURES[tag])
        elif namespace != self._core:
            if tag in ("displacementmesh", "booleanshape", "levelset"):
                raise MeshrotError(f"objects made of a <{tag}> rather than a mesh are not supported")
        elif tag == "object":
            if (number := str(int(attributes["id"]))) in self.objects:
                raise MeshrotError(f"object {number} is defined twice")
            printed = attributes.get("type") != "other"
            self._object = self.objects[number] = Object(attributes.get("name", ""), printed)
        elif tag in ("item", "component"):
            matrix = _parse_transform(attributes.get("transform", ""))
            number, offset = str(int(attributes["objectid"])), self._parser.CurrentByteIndex
            holder = self.items if tag == "item" else self._object.components
            holder.append(Reference(attributes.get(_PATH), number, matrix, offset))


def _parse_transform(text: str) -> Floats:
    matrix = np.eye(4)
    if numbers := [float(word) for word in text.split()]:
        if len(numbers) != 12 or not np.isfinite(numbers).all():
            raise MeshrotError(f"the transform {quoted(text)} is not 12 finite numbers")
        matrix[:3] = np.reshape(numbers, (4, 3)).T  # 3MF multiplies row vectors
    return matrix


def format_transform(matrix: Floats) -> bytes:
    """A 4x4 matrix as a transform attribute's value, with every digit."""
    return " ".join(repr(x + 0.0).removesuffix(".0") for x in matrix[:3].T.ravel().tolist()).encode()
