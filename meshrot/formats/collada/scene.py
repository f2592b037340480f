"""A COLLADA scene as bodies, through pycollada."""

from __future__ import annotations

import functools
import io
import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any

import collada
import numpy as np
from collada.common import DaeBrokenRefError, DaeIncompleteError, DaeUnsupportedError

from meshrot.arrays import Floats
from meshrot.errors import quoted
from meshrot.files.companions import read_reference
from meshrot.files.limits import unpacked_error
from meshrot.formats.body import GREY, WHITE, Attribute, Body, Material
from meshrot.formats.collada.outline import picture_path
from meshrot.formats.converting import as_colours, merged
from meshrot.formats.listed.geometry import Geometry
from meshrot.formats.pictures import portable_texture
from meshrot.formats.reader import Convention, Reader
from meshrot.rotation.axis_angle import axis_angle_matrix
from meshrot.rotation.transform import translation_matrix

_FACET_BYTES = 50  # what a facet or a node counts against the limit on unpacked sizes


class DaeScene:
    """The scene that a document opens with, at rest."""

    def __init__(self, content: bytes, reader: Reader, limit: int) -> None:
        self._reader, self._limit, self._weight = reader, limit, 0
        self._places: dict[tuple[Any, tuple[Any, ...]], list[Floats]] = defaultdict(list)
        self._names: dict[Any, str] = {}
        lenient = [DaeUnsupportedError, DaeBrokenRefError, DaeIncompleteError]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.document = collada.Collada(io.BytesIO(content), ignore=lenient)
        if errors := self.document.errors:
            reader.warn(f"could not be read in full, so parts may be missing: {quoted(errors[0].msg, 200)}")
        if scene := self.document.scene or next(iter(self.document.scenes), None):
            self._visit(scene.nodes, np.eye(4))

    @property
    def convention(self) -> Convention:
        """The unit and the up axis that it states, or else the format's defaults."""
        asset = self.document.assetInfo
        metres = asset.unitmeter if 0 < (asset.unitmeter or 0) < 1e9 else 1.0
        return Convention(round(metres * 1000, 9), (asset.upaxis or "Y")[0].lower())

    def extras(self) -> list[str]:
        """What no body carries."""
        held = {name: getattr(self.document, name) for name in ("animations", "cameras", "lights")}
        return [
            name
            for name, things in (held | {"skins and morphs": self.document.controllers}).items()
            if things
        ]

    def _visit(self, nodes: list[Any], matrix: Floats, name: str = "") -> None:
        for node in nodes:
            self._count(10)
            if isinstance(node, collada.scene.NodeNode):
                self._visit([node.node], matrix, name)
            elif isinstance(node, collada.scene.Node):
                own = functools.reduce(np.matmul, map(_matrix_of, node.transforms), matrix)
                self._visit(node.children, own, node.xmlnode.get("name") or name)
            elif isinstance(node, collada.scene.GeometryNode):
                self._place(node.geometry, node.materials, matrix, name)
            elif isinstance(node, collada.scene.ControllerNode):
                controller = node.controller
                geometry = getattr(controller, "geometry", None) or controller.source_geometry
                self._place(
                    geometry,
                    node.materials,
                    matrix @ getattr(controller, "bind_shape_matrix", np.eye(4)),
                    name,
                )

    def _place(self, geometry: Any, bound: list[Any], matrix: Floats, name: str) -> None:
        self._count(sum(map(len, geometry.primitives)))
        self._names.setdefault(geometry, name or geometry.name or geometry.id)
        self._places[geometry, tuple((each.symbol, each.target) for each in bound)].append(matrix)

    def _count(self, things: int) -> None:
        """Instances let a small file stand for billions of facets."""
        self._weight += things * _FACET_BYTES
        if self._weight > self._limit:
            raise unpacked_error(self._reader.name, self._limit)

    def bodies(self, with_appearance: bool) -> list[Body]:
        """One for each geometry with its materials. Pictures are read only `with_appearance`."""
        bodies = []
        for (geometry, bound), places in self._places.items():
            pieces = [
                self._piece(primitive, dict(bound).get(primitive.material) if with_appearance else None)
                for primitive in geometry.primitives
                if len(primitive) and primitive.vertex is not None
            ]
            if pieces:
                whole = _sharing_vertices(pieces)
                bodies.append(replace(whole, name=self._names[geometry], placements=tuple(places)))
        return bodies

    def _piece(self, primitive: Any, material: Any) -> Body:
        vertices, indices = primitive.vertex, np.asarray(primitive.vertex_index, np.intp)
        self._reader.check_range(vertices)
        counts = (
            primitive.vcounts if hasattr(primitive, "vcounts") else np.full(len(indices), indices.shape[1])
        )
        geometry = Geometry(vertices.astype(np.float64), np.asarray(counts, np.intp), indices.ravel())

        def attribute(values: Any, rows: Any, width: int) -> Attribute:
            return Attribute(
                np.nan_to_num(values[:, :width]), geometry.by_corner(np.ravel(rows).astype(np.intp))
            )

        body = replace(geometry.body(), vertices=vertices)
        if primitive.normal is not None:
            body = replace(body, normals=attribute(primitive.normal, primitive.normal_index, 3))
        if primitive.texcoordset:
            body = replace(body, uv=attribute(primitive.texcoordset[0], primitive.texcoord_indexset[0], 2))
        for offset, _, _, _, source in primitive.sources.get("COLOR", [])[:1]:
            rows = np.reshape(primitive.index, (-1, primitive.nindices))[:, offset].astype(np.intp)
            body = replace(body, colours=Attribute(as_colours(source.data[:, :4]), geometry.by_corner(rows)))
        if material is None:
            return body
        return replace(
            body, materials=(self._material(material),), face_materials=np.zeros(len(body.faces), np.intp)
        )

    def _material(self, material: Any) -> Material:
        name, diffuse = material.name or material.id or "", material.effect.diffuse
        if isinstance(diffuse, collada.material.Map):
            reference = picture_path(diffuse.sampler.surface.image.path)
            source = self._reader.find(reference)
            texture = (
                portable_texture(self._reader, read_reference(source), quoted(reference)) if source else None
            )
            return Material(name, texture=texture)
        red, green, blue, _ = as_colours(np.array([diffuse]), 1)[0].tolist() if diffuse else WHITE
        return Material(name, (red, green, blue, 255))


def _matrix_of(transform: Any) -> Floats:
    """pycollada keeps only float32, so the numbers are read again."""
    numbers = [float(word) for word in transform.xmlnode.text.split()]
    kind = transform.xmlnode.tag.rpartition("}")[2]
    if kind == "matrix":
        return np.reshape(numbers, (4, 4))
    if kind == "translate":
        return translation_matrix(numbers)
    if kind == "rotate":
        return axis_angle_matrix(numbers[:3], numbers[3]) if any(numbers[:3]) else np.eye(4)
    return np.diag([*numbers, 1.0]) if kind == "scale" else np.asarray(transform.matrix, np.float64)


def _sharing_vertices(pieces: list[Body]) -> Body:
    """A geometry's primitives, one for each material, as one surface."""
    whole, vertices = merged(pieces, GREY), pieces[0].vertices
    if any(piece.vertices is not vertices for piece in pieces):
        return whole
    changes: dict[str, Any] = {}
    for name in ("colours", "normals", "uv"):
        attribute = getattr(whole, name)
        if attribute:
            changes[name] = Attribute(attribute.values, attribute.rows(whole.faces))
    for name in ("faces", "lines", "points"):
        indices = getattr(whole, name)
        if indices is not None:
            changes[name] = indices % len(vertices)
    return replace(whole, vertices=vertices, **changes)
