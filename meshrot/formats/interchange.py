"""OBJ, PLY, OFF and GLB, read and written through trimesh."""

from __future__ import annotations

import io
import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import trimesh

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.digits import text_precision
from meshrot.formats.facets import SINGLE, Facets, Precision, in_range, split_triangles
from meshrot.formats.indexed import IndexedReader, place_faces, place_normals, place_points
from meshrot.formats.interchange_contents import check_complete, contents, normalise_text
from meshrot.formats.obj_edit import move_obj

_EXPORT_OPTIONS: dict[str, dict[str, Any]] = {
    "obj": {"digits": 17, "include_texture": False, "header": None},  # textures would need files of their own
    "off": {"digits": 17},
}


@contextmanager
def _quietly() -> Iterator[None]:
    """Keep trimesh's own log lines and warnings off the user's terminal."""
    logger = logging.getLogger("trimesh")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


class InterchangeReader(IndexedReader):
    """Reads a whole file into memory. Files that it refers to, such as materials, are not opened."""

    def __init__(self, content: bytes, name: str, format: str) -> None:
        super().__init__(name)
        self.format = format
        self._content = normalise_text(content) if format in ("obj", "off") else content
        with self._through_trimesh("read"):
            loadable = self._content
            if format in ("obj", "off"):  # trimesh needs UTF-8, and misses indented lines
                loadable = re.sub(rb"(?m)^[ \t]+|#.*", b"", loadable.decode(errors="replace").encode())
                loadable = loadable.replace(b"\t", b" ")
            self._scene: Any = trimesh.load_scene(io.BytesIO(loadable), file_type=format, process=False)
            placed = [self._scene.graph[node] for node in self._scene.graph.nodes_geometry]
            self._meshes = [
                (np.asarray(matrix, float), mesh)
                for matrix, key in placed
                if isinstance(mesh := self._scene.geometry[key], trimesh.Trimesh) and len(mesh.faces)
            ]
            parts = [
                place_points(mesh.vertices, at)[place_faces(mesh.faces, at)] for at, mesh in self._meshes
            ]
            self._triangles = np.concatenate([np.empty((0, 3, 3)), *parts])
            check_complete(self._content, format, len(self._triangles))
        if not len(self._triangles):
            raise self.error(f"the {format.upper()} file has no faces")
        if not in_range(self._triangles):
            raise self.error("has a vertex that is not finite or overflows float32")

    def blocks(self) -> Iterator[Facets]:
        return split_triangles(self._triangles)

    def precision(self) -> Precision:
        head = self._content[: 1 << 16]
        if self.format == "glb" or b"format binary" in head[:1024]:
            return SINGLE
        line = rb"(?m)^[ \t]*%b(\S+)[ \t]+(\S+)[ \t]+(\S+)" % (rb"v[ \t]+" if self.format == "obj" else b"")
        written = text_precision([word for row in re.findall(line, head) for word in row if b"." in word])
        return Precision(written.absolute, max(written.relative, SINGLE.relative))

    def is_plain(self) -> bool:
        return self._content.startswith(b"ply") or (self.format == "obj" and len(self._content) == self.size)

    def extras(self) -> list[str]:
        with self._through_trimesh("read"):
            return sorted(contents(self._content, self.format, self._scene))

    def converts_to(self, format: str) -> bool:
        return format in ("obj", "ply", "off", "glb")

    def write_moved(self, file: BinaryIO, matrix: Floats, format: str, target: str) -> list[str]:
        with self._through_trimesh("convert"):
            if format == self.format == "obj":
                content = move_obj(self._content, matrix)
            elif format == self.format == "glb":
                scene = self._scene.copy()
                scene.apply_transform(matrix)
                content = scene.export(file_type="glb")
            else:
                content = _export(self._flattened(matrix), format)
        file.write(content)
        held = self.extras()
        if format == self.format == "obj":
            moved = os.path.dirname(os.path.abspath(target)) != os.path.dirname(os.path.abspath(self.name))
            if moved and "materials" in held:
                self.warn("its material file and textures are not copied; put them beside the output")
            return []
        # Reading the output back is the only account of what trimesh kept that cannot go out of date.
        kept = InterchangeReader(content, target, format).extras() if held else []
        return [feature for feature in held if feature not in kept]

    def _flattened(self, matrix: Floats) -> Any:
        """One mesh in its final place, with the colours and normals that trimesh holds."""
        meshes = []
        for placement, source in self._meshes:
            mesh: Any = source.copy()
            total = matrix @ placement
            mesh.vertex_attributes, mesh.face_attributes = source.vertex_attributes, source.face_attributes
            mesh.vertices, mesh.faces = place_points(source.vertices, total), place_faces(source.faces, total)
            if "vertex_normals" in source._cache:
                mesh.vertex_normals = place_normals(source.vertex_normals, total)
            meshes.append(mesh)
        return meshes[0] if len(meshes) == 1 else trimesh.util.concatenate(meshes)

    @contextmanager
    def _through_trimesh(self, action: str) -> Iterator[None]:
        try:
            with _quietly():
                yield
        except MeshrotError as error:
            raise self.error(str(error)) from None
        except Exception as error:  # trimesh meets a damaged file with whatever error comes up first
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.error(f"cannot {action} this {self.format.upper()} file: {cause}") from None


def write(reader: Any, output: Any) -> Any:
    """Write bare geometry."""
    from meshrot.formats.output import Saved
    from meshrot.formats.welding import weld

    vertices, faces = weld(output.mover.triangles(reader.triangles()))
    if not in_range(vertices):
        raise reader.error("the result would overflow float32, whose largest number is 3.4e38")
    with _quietly():
        output.file.write(_export(trimesh.Trimesh(vertices, faces, process=False), output.format))
    return Saved(len(faces), reader.extras() + reader.unbodied(), np.float32)


def _export(mesh: Any, format: str) -> bytes:
    content: str | bytes = mesh.export(file_type=format, **_EXPORT_OPTIONS.get(format, {}))
    return content.encode() if isinstance(content, str) else content
