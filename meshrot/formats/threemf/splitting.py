"""A package in which some items are several. Their rows are copied with their colours and painting."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO

import numpy as np

from meshrot.arrays import Ints
from meshrot.errors import MeshrotError
from meshrot.files.safe_xml import attribute_text
from meshrot.formats.project import piece_name
from meshrot.formats.threemf.build import Address, Build
from meshrot.formats.threemf.editing import Edit, attributes_of, edited, with_attribute
from meshrot.formats.threemf.model import PRODUCTION
from meshrot.formats.threemf.objects import Object, Reference, format_transform
from meshrot.formats.threemf.pieces import SplitObject, SplitObjects
from meshrot.formats.threemf.splitting_settings import split_settings

_COMMENT_OR_INSTRUCTION = re.compile(rb"<!--.*?-->|<\?.*?\?>", re.DOTALL)
_CONTENT = re.compile(rb"<((?:[\w.-]+:)?)(?:mesh|components)[\s>]")
_ROW = rb"""<%b%b(\s(?>[^>"']++|"[^"]*+"|'[^']*+')*+)>"""
_CORNER = re.compile(rb"""\sv[123]\s*=\s*(?:"[^"]*"|'[^']*')""")
_PRODUCTION_NAME = re.compile(rb"\s([\w.-]+):(?:UUID|path)\s*=")


def write_split(file: BinaryIO, build: Build, sets: Mapping[int, Sequence[Ints]]) -> None:
    """Write the package with each of these items replaced by one for each set of its shape's faces."""
    pieces = SplitObjects(build, sets)
    changes = {key: [content] for key, content in split_settings(build, pieces).items()}
    for key in {build.root, *(address[0] for address in (*pieces.of_object, *pieces.unused))}:
        with build.package.inside(key):
            content = build.package.read(key)
            changes[key] = list(edited([content], _edits(build, pieces, key, content)))
    build.package.write(file, changes)


def _edits(build: Build, pieces: SplitObjects, key: str, content: bytes) -> Iterator[Edit]:
    def replacing(element: Object | Reference, new: bytes) -> Edit:
        return Edit(element.offset, _end(content, element), lambda _: new)

    for number, found in build.parts[key].objects.items():
        address = key, number
        if address in pieces.of_object or address in pieces.unused:
            old = content[found.offset : _end(content, found)]
            new = list(_objects(build, address, old, pieces.of_object.get(address, [])))
            yield replacing(found, b"\n".join(new if address in pieces.unused else [*new, old]))
    for index, own in pieces.of_item.items() if key == build.root else ():
        use = build.items[index]
        old = content[use.offset : _end(content, use)]
        items = (
            _with_new_uuid(with_attribute(old, b"objectid", piece.address[1].encode()), piece)
            for piece in own
        )
        yield replacing(use, b"\n".join(items))


def _end(content: bytes, element: Object | Reference) -> int:
    """The parser gave where the end tag starts; an element without one has ended there."""
    empty = content.count(b"<", element.offset, element.closes) == 1 and content.endswith(
        b"/>", 0, element.closes
    )
    return element.closes if empty else content.index(b">", element.closes) + 1


def _objects(build: Build, address: Address, old: bytes, pieces: list[SplitObject]) -> Iterator[bytes]:
    found = build.object(address)
    text = _COMMENT_OR_INSTRUCTION.sub(b"", old)
    opening = _CONTENT.search(text) if pieces else None
    if opening is None:
        return
    head = text[: opening.start()]
    space = opening[1]
    vertices, triangles = (
        re.findall(_ROW % (re.escape(space), tag), text) for tag in (b"vertex", b"triangle")
    )
    if (len(vertices), len(triangles)) != (found.mesh.vertex_count, found.mesh.face_count):
        raise MeshrotError(f"object {address[1]} is written in a way that cannot be split; convert it first")
    for piece in pieces:
        start = _with_new_uuid(with_attribute(head, b"id", piece.address[1].encode()), piece)
        if found.name:
            start = with_attribute(
                start, b"name", attribute_text(piece_name(found.name, piece.number)).encode()
            )
        if piece.faces is None:
            rows = _components(build, piece, text)
        else:
            rows = _mesh(found, piece.faces, vertices, triangles)
        yield start + b"\n".join(
            b"</%b%b>" % (space, row[1:]) if row[:1] == b"/" else b"<%b%b>" % (space, row)
            for row in (*rows, b"/object")
        )


def _mesh(found: Object, faces: Ints, vertices: list[bytes], triangles: list[bytes]) -> Iterator[bytes]:
    used, corners = np.unique(found.mesh.faces[faces], return_inverse=True)
    yield from (b"mesh", b"vertices")
    yield from (b"vertex%b/" % vertices[row].removesuffix(b"/") for row in used.tolist())
    yield from (b"/vertices", b"triangles")
    for row, (a, b, c) in zip(faces.tolist(), corners.reshape(-1, 3).tolist(), strict=True):
        rest = _CORNER.sub(b"", triangles[row]).removesuffix(b"/")
        yield b'triangle v1="%d" v2="%d" v3="%d"%b/' % (a, b, c, rest)
    yield from (b"/triangles", b"/mesh")


def _components(build: Build, piece: SplitObject, old: bytes) -> Iterator[bytes]:
    known = _PRODUCTION_NAME.search(old)
    prefix, declared = (known[1], b"") if known else (b"p", b' xmlns:p="%b"' % PRODUCTION.encode())
    yield b"components"
    for position, use in enumerate(piece.uses):
        row = b"component"
        if use.address[0] != piece.address[0]:
            path = attribute_text("/" + build.package.members[use.address[0]].filename.lstrip("/"))
            row += b'%b %b:path="%b"' % (declared, prefix, path.encode())
        if b":UUID" in old:
            row += b' %b:UUID="%b"' % (prefix, _uuid(old[:200], f"{piece.address[1]} {position}"))
        yield b'%b objectid="%b" transform="%b"/' % (
            row,
            use.address[1].encode(),
            format_transform(use.matrix),
        )
    yield b"/components"


def _with_new_uuid(element: bytes, piece: SplitObject) -> bytes:
    """The element with a UUID of its own, if it has one."""
    for name, value in attributes_of(element).items():
        if name.endswith(b":UUID"):
            element = with_attribute(element, name, _uuid(value, piece.address[1]))
    return element


def _uuid(old: bytes, detail: str) -> bytes:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{old.hex()} {detail}")).encode()
