"""A PLY file's header: its elements and their properties."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from meshrot.errors import MeshrotError, plural, quoted
from meshrot.files.limits import format_size
from meshrot.formats.listed.cells import Type
from meshrot.formats.listed.source import ListedFile
from meshrot.formats.reader import Reader

INDICES = ("vertex_indices", "vertex_index")
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r|\Z)")


class Property(NamedTuple):
    """One number of each record, or a list of them that follows its length."""

    name: str
    type: Type
    length: Type | None = None


class Element(NamedTuple):
    """So many records with the same properties."""

    name: str
    records: int
    properties: dict[str, Property]

    def scalars(self, *choices: str) -> list[Property] | None:
        """The first of the `choices`, such as "x y z", that it has in full."""
        for choice in choices:
            found = [self.properties.get(name) for name in choice.split()]
            if all(prop and prop.length is None for prop in found):
                return [prop for prop in found if prop]
        return None

    def listed(self, *names: str) -> Property | None:
        """The first of these lists that it has."""
        return next((p for p in map(self.properties.get, names) if p and p.length is not None), None)


class Header(NamedTuple):
    """All that comes before the records."""

    size: int  # in bytes
    is_text: bool
    elements: list[Element]
    textures: list[str]  # the pictures that MeshLab's "comment TextureFile" lines name

    def element(self, name: str) -> Element:
        """The element of this name, which has no records if the file lacks it."""
        return next((element for element in self.elements if element.name == name), Element(name, 0, {}))


def normals_of(element: Element) -> list[Property] | None:
    """The properties that hold a normal. Unsigned ones follow a convention that the file does not state."""
    found = (
        element.scalars("nx ny nz", "normal_x normal_y normal_z")
        if element.name in ("vertex", "face")
        else None
    )
    return found if found and all(prop.type.kind != "u" for prop in found) else None


def read_header(source: ListedFile, reader: Reader) -> Header:
    """Parse the header, and refuse one that promises more than the file can hold."""
    text = _header_text(source, reader)
    order = None
    elements = list[Element]()
    textures = []
    for line in re.finditer(rb"[^\r\n]+", text):
        keyword, *words = line[0].decode(errors="replace").split() or [""]
        try:
            if keyword == "format":
                order = _order(words)
            elif keyword == "element":
                elements.append(_element(words, elements))
            elif keyword == "property":
                _add_property(words, elements, order)
            elif texture := re.match(rb"(?i)\s*comment\s+TextureFile\s+(\S.*)", line[0]):
                textures.append(texture[1].strip().decode(errors="surrogateescape"))
        except MeshrotError as error:
            raise source.error(line.start(), str(error)) from None
    header = Header(len(text), order == "=", elements, textures)
    if not header.element("vertex").scalars("x y z"):
        raise reader.error("the PLY header lists no vertex element with x, y and z")
    if source.encoding and not header.is_text:
        raise reader.error("a binary PLY file was saved as Unicode text, which has ruined it")
    room = source.size - header.size
    if header.is_text:
        room += 1  # the last number needs no blank after it
    for element in elements:
        sizes = (2 if header.is_text else (p.length or p.type).itemsize for p in element.properties.values())
        room -= element.records * sum(sizes)
        if room < 0:
            promise = plural(element.records, f"{quoted(element.name)} record")
            raise reader.error(
                f"cut short: the header promises {promise}, too many for {format_size(source.size)}"
            )
    return header


def _header_text(source: ListedFile, reader: Reader) -> bytes:
    length = 4096
    while True:
        text = source.read(0, length)
        end = _END.search(text)
        if end and (end.end() < length):
            # After a header with lone CRs, an LF is the first byte of the data.
            if end[1] == b"\r\n" and b"\n" not in text[: end.start() + 1]:
                return text[: end.end() - 1]
            return text[: end.end()]
        if len(text) < length or length > source.line_limit:
            raise reader.error("the PLY header has no end_header line; the file is cut short or damaged")
        length *= 4


def _order(words: list[str]) -> str:
    if not words or words[0] not in _ORDERS:
        raise MeshrotError(f"unknown PLY format {quoted(' '.join(words))}")
    return _ORDERS[words[0]]


def _element(words: list[str], earlier: list[Element]) -> Element:
    if len(words) != 2 or not re.fullmatch(r"[0-9]{1,18}", words[1]):
        raise MeshrotError(f"an element needs a name and a count, not {quoted(' '.join(words))}")
    if words[0].lower() in ("vertex", "face") and any(e.name == words[0].lower() for e in earlier):
        raise MeshrotError(f"the element {quoted(words[0])} is listed twice")
    return Element(words[0].lower(), int(words[1]), {})


def _add_property(words: list[str], elements: list[Element], order: str | None) -> None:
    if order is None or not elements:
        raise MeshrotError(f"a property comes before any {'element' if order else 'format'} line")
    is_list = words[:1] == ["list"]
    if len(words) < (4 if is_list else 2):
        raise MeshrotError(f"a property needs a type and a name, not {quoted(' '.join(words))}")
    names = words[1:3] if is_list else words[:1]
    if unknown := [name for name in names if name not in _TYPES]:
        raise MeshrotError(f"unknown number type {quoted(unknown[0])}")
    *length, type = (np.dtype(order + _TYPES[name]) for name in names)
    if length and length[0].kind == "f":
        raise MeshrotError("the length of a list must be a whole number")
    name = " ".join(words[3 if is_list else 1 :]).lower()
    properties = elements[-1].properties
    if name in properties:
        if name in ("x", "y", "z"):
            raise MeshrotError(f"the property {quoted(name)} is listed twice")
        name += f" ({len(properties) + 1})"
    properties[name] = Property(name, type, length[0] if length else None)
