"""Reading and moving glTF."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.errors import quoted
from meshrot.files.limits import Reading, unpacked_error
from meshrot.formats.facets import Facets, Loose, Reader, in_range
from meshrot.formats.gltf import moving
from meshrot.formats.gltf.accessors import TRIANGLES, Accessors
from meshrot.formats.gltf.document import Document, is_data, write_glb
from meshrot.formats.gltf.entry import Entry
from meshrot.formats.gltf.nodes import Nodes
from meshrot.formats.output import Output, Saved

if TYPE_CHECKING:
    from meshrot.formats.body import Body

_COMPRESSIONS = {
    "KHR_draco_mesh_compression": "Draco",
    "EXT_meshopt_compression": "meshopt",
    "KHR_meshopt_compression": "meshopt",
}
_FACET_BYTES = 50  # what a facet counts against the limit on unpacked sizes


class GltfReader(Reader):
    """The geometry is that of the scene which opens first, at rest. A move reads no buffer."""

    def __init__(self, file: BinaryIO, name: str, reading: Reading) -> None:
        super().__init__(name)
        self.document = Document(file, self)
        self.format = "glb" if self.document.is_binary else "gltf"
        root, self._limit = self.document.root, reading.unpacked_limit()
        self.nodes, self.accessors = Nodes(root), Accessors(self.document, reading)
        self.meshes = root.children("meshes")
        if self.meshes and not self.nodes.entries:
            raise self.error("has meshes, but no node that shows one")
        required = root.items("extensionsRequired")
        self.compression = next((label for key, label in _COMPRESSIONS.items() if key in required), None)
        self._shapes: list[Body] | None = None
        self._embedded: set[str] = set()
        self._facets, self._weight = self._count()

    def shown(self) -> Iterator[tuple[int, Entry]]:
        """The nodes of the scene that have a mesh."""
        nodes = ((number, self.nodes.entries[number]) for number in self.nodes.walk(self.nodes.shown))
        return ((number, node) for number, node in nodes if "mesh" in node)

    def _count(self) -> tuple[int, int]:
        """The scene's facets, and what it weighs in facets. Reads no buffer."""
        sizes: dict[int, tuple[int, int]] = {}
        facets = weight = 0
        for _, node in self.shown():
            if (mesh := node.index("mesh", len(self.meshes))) not in sizes:
                each = [self._size(primitive) for primitive in self.meshes[mesh].children("primitives")]
                sizes[mesh] = sum(size[0] for size in each), sum(size[1] for size in each)
            instances = node.child("extensions", "EXT_mesh_gpu_instancing", "attributes")
            counts = [self.accessors.count(instances, key, 1, 2, 3, 4, 16) for key in instances.fields]
            copies = max(counts, default=1)
            facets, weight = facets + copies * sizes[mesh][0], weight + copies * (sizes[mesh][1] + 100)
        return facets, weight

    def _size(self, primitive: Entry) -> tuple[int, int]:
        attributes, mode = primitive.child("attributes"), primitive.whole("mode", TRIANGLES)
        if mode > 6:
            raise primitive.error(f"unknown mode {mode}", "mode")
        if "POSITION" not in attributes:
            return 0, 0
        vertices = self.accessors.count(attributes, "POSITION", 3)
        corners = self.accessors.count(primitive, "indices", 1) if "indices" in primitive else vertices
        facets = corners // 3 if mode == TRIANGLES else max(corners - 2, 0) * (mode > TRIANGLES)
        return facets, max(facets, corners // 3)

    def _read(self, dressed: bool) -> list[Body]:
        from meshrot.formats.gltf.meshes import read_bodies

        if self.compression:
            raise self.error(
                f"its meshes are {self.compression}-compressed, so it can be moved as glTF, "
                "but not measured, converted or oriented; export it without compression"
            )
        # Instances let a small file stand for billions of facets.
        stored = sum(buffer.whole("byteLength") for buffer in self.document.buffers)
        if self._weight * _FACET_BYTES > self._limit and self._weight > min(stored, 1 << 32):
            raise unpacked_error(self.name, self._limit)
        return read_bodies(self, dressed)

    def shapes(self) -> list[Body]:
        """The bodies without their colours and textures."""
        if self._shapes is None:
            self._shapes = self._read(dressed=False)
        return self._shapes

    def bodies(self) -> list[Body]:
        return self._read(dressed=True)

    def blocks(self) -> Iterator[Facets]:
        from meshrot.formats.body import blocks_of_bodies

        return blocks_of_bodies(self.shapes())

    def loose(self) -> Loose:
        from meshrot.formats.body import loose_of_bodies

        return loose_of_bodies(self.shapes())

    def extras(self) -> list[str]:
        from meshrot.formats.gltf.contents import extras

        return extras(self)

    def moves_to(self, format: str) -> bool:
        return format in ("glb", "gltf")

    def move(self, output: Output) -> Saved:
        document = self.document
        if not all(in_range(output.matrix @ world) for world in self.nodes.world.values()):
            raise self.error("the result would overflow float32, whose largest number is 3.4e38")
        lists = moving.moved_lists(document, self.nodes, output.matrix)
        if output.format == self.format:
            text = moving.spliced(document, lists).encode(errors="surrogateescape")
            if document.is_binary:
                size = document.stated_size - document.text_end
                write_glb(output.file, output.target, text.rstrip(b" \0"), document.tail(), size)
            else:
                output.file.write(text)
        else:
            from meshrot.formats.gltf import repacking

            fields = document.root.fields | {key: entries for key, entries in lists.items() if entries}
            if document.is_binary:
                repacking.write_as_text(document, fields, output)
            else:
                self._embedded = repacking.write_as_binary(document, fields, output)
        return Saved(self._facets, faceless=any(self.shown()))

    def references(self, format: str) -> list[str]:
        uris = _uris([self.document.root.fields.get(key) for key in ("buffers", "images", "extensions")])
        taken = self._embedded if format != self.format else set()
        return [self.document.reference(uri) for uri in uris if not is_data(uri) and uri not in taken]

    def altered(self, result: Reader, matrix: Floats) -> list[str]:
        if not isinstance(result, GltfReader):
            return [f"the format {quoted(result.format)}"]
        return moving.differences(self.document, result.document, self.nodes)

    def stored(self, normals: bool) -> Iterator[Reals]:
        """The origin and the three unit points of each node in every scene, but for mere parents."""
        corners = np.vstack([np.zeros(3), np.eye(3)])
        frames = [
            corners @ world[:3, :3].T + world[:3, 3]
            for node, world in self.nodes.world.items()
            if not self.nodes.children[node] or {"mesh", "camera"} & set(self.nodes.entries[node].fields)
        ]
        if frames and not normals:
            yield np.concatenate(frames)


def _uris(value: Any) -> list[str]:
    """Every "uri" within some JSON."""
    found, stack = [], [value]
    while stack:
        item = stack.pop()
        if isinstance(item, dict):
            found += [item["uri"]] if item.get("uri") and isinstance(item["uri"], str) else []
        stack += reversed(item.values() if isinstance(item, dict) else item if isinstance(item, list) else ())
    return found
