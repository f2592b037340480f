"""3MF packages: the build as facets in millimetres, and a copy in which only the items' transforms differ."""

from __future__ import annotations

import copy
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO
from urllib.parse import unquote

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, quoted
from meshrot.files import safe_xml
from meshrot.files.limits import Reading, unpacked_error
from meshrot.formats.digits import text_precision
from meshrot.formats.facets import SINGLE, Facets, Precision, in_range, split_triangles
from meshrot.formats.indexed import IndexedReader, place_faces, place_points
from meshrot.formats.threemf.model import ModelPart, Reference, format_transform
from meshrot.formats.threemf.slicers import SETTINGS_PARTS, Unprinted, find_unprinted

_DEEPEST = 64  # levels of components; only a cycle goes deeper
_FACET_BYTES, _INSTANCE_BYTES = 50, 10_000  # what expanded components count against the unpacked limit
_TAG = re.compile(rb"<[^\s/>]+")
_ATTRIBUTE = re.compile(rb"""\s+([^\s=/>]+)\s*=\s*("[^"]*"|'[^']*')""")


class ThreeMfReader(IndexedReader):
    """Reads a 3MF package. Each build item is a solid."""

    format = "3mf"

    def __init__(self, file: BinaryIO, name: str, reading: Reading) -> None:
        super().__init__(name)
        with self._unpacking():
            self._archive = zipfile.ZipFile(file)
        members, limit = self._archive.infolist(), reading.unpacked_limit()
        # zipfile never reads past a member's stated size, so the statements can be trusted.
        if sum(member.file_size for member in members) > limit:
            raise unpacked_error(name, limit)
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise self.error("the ZIP archive uses a compression that 3MF does not allow")
        self._members = {_part_key(member.filename): member for member in members}
        self._parts: dict[str, ModelPart] = {}
        self._root = self._find_root()
        self._items = self._part(self._root).items
        self._units = np.diag([self._part(self._root).millimetres] * 3 + [1.0])
        self._unprinted = Unprinted()
        for key in SETTINGS_PARTS:
            if key in self._members:
                with self._unpacking(key):
                    find_unprinted(self._content(key), self._unprinted)
        sizes: dict[tuple[str, str], int] = {}
        if sum(self._expanded_size(self._root, item, sizes, 0) for item in self._items) > limit:
            raise unpacked_error(name, limit)
        self._matrices = [item.matrix for item in self._items]

    def blocks(self) -> Iterator[Facets]:
        for name, triangles in self.items():
            yield Facets(np.empty((0, 4, 3)), opens=re.sub(r"\s+", " ", name).encode())
            yield from split_triangles(triangles)

    def items(self) -> Iterator[tuple[str, Floats]]:
        """Each build item's name and triangles (n, 3, 3), in millimetres."""
        for item, matrix in zip(self._items, self._matrices, strict=True):
            meshes = self._meshes(self._root, item, self._units @ matrix)
            triangles = np.concatenate([np.empty((0, 3, 3)), *meshes])
            if not in_range(triangles):
                raise self.error(f"the coordinates of object {item.object_id} overflow float32")
            yield self._part(_part_key(item.part or self._root)).objects[item.object_id].name, triangles

    def move_items(self, matrices: list[Floats]) -> None:
        """Move each build item by its own matrix, in millimetres, for all later reading and writing."""
        self._matrices = [
            self._in_units(new) @ old for new, old in zip(matrices, self._matrices, strict=True)
        ]

    def precision(self) -> Precision:
        written = text_precision([word for part in self._parts.values() for word in part.numbers])
        # Slicers hold vertices and transforms in float32, however many digits they print.
        return Precision(written.absolute * self._units[0, 0], max(written.relative, SINGLE.relative))

    def extras(self) -> list[str]:
        found = {feature for part in self._parts.values() for feature in part.features}
        if any(key.endswith(".config") for key in self._members):
            found.add("slicer settings")
        if any(
            key.startswith(("metadata/", "thumbnails/")) and key.endswith(".png") for key in self._members
        ):
            found.add("thumbnails")
        if self._unprinted.ranges or self._unprinted.components:
            found.add("modifiers and negative volumes")
        return sorted(found)

    def converts_to(self, format: str) -> bool:
        return format == "3mf"

    def write_moved(self, file: BinaryIO, matrix: Floats, format: str, target: str) -> list[str]:
        with self._unpacking():
            model = self._content(self._root)
        pieces, done = [], 0
        for item, old in zip(self._items, self._matrices, strict=True):
            new = self._in_units(matrix) @ old
            if not np.array_equal(new, item.matrix):
                start, end = _transform_span(model, item.offset)
                value = b'"' + format_transform(new) + b'"'
                pieces += [model[done:start], value if end > start else b" transform=" + value]
                done = end
        with zipfile.ZipFile(file, "w") as archive, self._unpacking():
            archive.comment = self._archive.comment
            for member in self._archive.infolist():
                entry = copy.copy(member)
                entry.extra = b""  # it may hold the old sizes
                if member is self._members[self._root]:
                    archive.writestr(entry, b"".join([*pieces, model[done:]]))
                else:
                    with self._archive.open(member) as source, archive.open(entry, "w") as sink:
                        shutil.copyfileobj(source, sink)
        return []

    def _in_units(self, matrix: Floats) -> Floats:
        scaled = matrix.copy()
        scaled[:3, 3] /= self._units[0, 0]
        return scaled

    @contextmanager
    def _unpacking(self, part: str | None = None) -> Iterator[None]:
        """Turn the faults of a damaged package into errors that name the file."""
        try:
            yield
        except MeshrotError as error:
            raise self.error(f"{part}: {error}" if part else str(error)) from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError) as error:
            raise self.error(f"the ZIP archive is damaged, cut short or encrypted ({error})") from None

    def _content(self, key: str) -> bytes:
        if key not in self._members:
            raise MeshrotError("this part is missing from the package")
        member = self._members[key]
        with self._archive.open(member) as source:
            return source.read(member.file_size + 1)  # a bound, so that a false size cannot exhaust memory

    def _find_root(self) -> str:
        if "_rels/.rels" in self._members:
            with self._unpacking("_rels/.rels"):
                for _, attributes in safe_xml.elements(self._content("_rels/.rels")):
                    if attributes.get("Type", "").endswith("/3dmodel"):
                        return _part_key(attributes.get("Target", ""))
        if "3d/3dmodel.model" not in self._members:
            raise self.error("the file is a ZIP archive with no 3MF model in it; unpack it first")
        return "3d/3dmodel.model"

    def _part(self, key: str) -> ModelPart:
        if key not in self._parts:
            with self._unpacking(self._members[key].filename if key in self._members else quoted(key, 200)):
                self._parts[key] = ModelPart(self._content(key))
        return self._parts[key]

    def _expanded_size(self, part: str, use: Reference, sizes: dict[tuple[str, str], int], depth: int) -> int:
        """Check that a reference resolves, and weigh it: a few nested components can stand for billions."""
        part = _part_key(use.part or part)
        if (part, use.object_id) not in sizes:
            found = self._part(part).objects.get(use.object_id)
            if found is None:
                raise self.error(f"object {use.object_id} is used but never defined")
            if depth > _DEEPEST:
                raise self.error(f"object {use.object_id} contains itself")
            inner = (self._expanded_size(part, child, sizes, depth + 1) for child in found.components)
            own = _FACET_BYTES * len(found.faces) + _INSTANCE_BYTES * len(found.components)
            sizes[part, use.object_id] = own + sum(inner)
        return sizes[part, use.object_id]

    def _meshes(self, part: str, use: Reference, matrix: Floats) -> Iterator[Floats]:
        part = _part_key(use.part or part)
        found = self._part(part).objects[use.object_id]
        if not found.printed:
            return
        owner = use.object_id if part == self._root else ""  # slicers describe the root part's objects
        keep = np.ones(len(found.faces), bool)
        for first, last in self._unprinted.ranges.get(owner, []):
            keep[first : last + 1] = False
        yield place_points(found.vertices, matrix)[place_faces(found.faces[keep], matrix)]
        for child in found.components:
            if (owner, child.object_id) not in self._unprinted.components:
                yield from self._meshes(part, child, matrix @ child.matrix)


def _part_key(name: str) -> str:
    """Part names ignore case and a leading slash, and may be percent-encoded."""
    return unquote(name).replace("\\", "/").lstrip("/").lower()


def _transform_span(model: bytes, offset: int) -> tuple[int, int]:
    """Where the quoted transform of the element at `offset` is, or an empty span where one can go."""
    match = _TAG.match(model, offset)
    while match:
        offset = match.end()
        if (match := _ATTRIBUTE.match(model, offset)) and match[1] == b"transform":
            return match.span(2)
    return offset, offset
