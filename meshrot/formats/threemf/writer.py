"""A new 3MF package: a named object for each body, and a build item for each of its placements."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints, Reals
from meshrot.files.safe_xml import attribute_text
from meshrot.formats.body import GREY, Body, Feature
from meshrot.formats.converting import as_one_object, instanced, losses, number_type, placed, recentred
from meshrot.formats.pictures import as_picture
from meshrot.formats.reader import Output, Reader, Saved
from meshrot.formats.spelling import spell_rows
from meshrot.formats.threemf.objects import format_transform
from meshrot.formats.threemf.rows import Indices
from meshrot.formats.welding import group_rows, is_closed, is_proper

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
_MODEL = "3D/3dmodel.model"
_MANY_ROWS = 500_000  # vertices and triangles, beyond which packing them well would take most of the time
_TYPES = {
    "rels": "application/vnd.openxmlformats-package.relationships+xml",
    "model": "application/vnd.ms-package.3dmanufacturing-3dmodel+xml",
}


def write(reader: Reader, output: Output) -> Saved:
    """Write any model as 3MF, taking its lengths as millimetres."""
    bodies = reader.bodies()
    solids = [body.moved(output.matrix) for body in bodies if len(body.faces)]
    objects = [one for body in _by_part(reader, solids, output) for one in instanced(reader, body)]
    if not objects and reader.loose().kind:
        raise reader.needs_faces("3MF")
    numbers = number_type(reader, objects)
    model = _ModelText(numbers)
    objects = [recentred(body) for body in objects]
    rows = sum(len(body.faces) + len(body.vertices) for body in objects)
    level = 2 if rows > _MANY_ROWS else 6
    with zipfile.ZipFile(output.file, "w", zipfile.ZIP_DEFLATED, compresslevel=level) as archive:
        # A member that is opened by name has a fixed date, so the same model always gives the same bytes.
        with archive.open(_MODEL, "w", force_zip64=rows > 10_000_000) as part:
            for text in model.text(objects):
                part.write(text)
        for path, content in (
            *_package_parts(model.pictures, any(o.sections for o in objects)),
            *model.records(),
        ):
            with archive.open(path, "w") as part:
                part.write(content)
    facets = sum(len(body.faces) * len(body.placements) for body in objects)
    kept = {Feature.COLOURS, Feature.TRANSPARENCY, Feature.MATERIALS, Feature.NAMES, Feature.OBJECTS}
    kept |= {Feature.TEXTURES, Feature.UV} if model.pictures else set()
    return Saved(facets, losses(reader, bodies, kept - model.overruled), numbers, local=True)


def _by_part(reader: Reader, bodies: list[Body], output: Output) -> list[Body]:
    """The bodies, with those that make one part joined. The others stay copies of each other."""
    copies = [(body, placement) for body in bodies for placement in body.placements]
    if not output.parts_of or len(copies) < 2:
        return bodies
    alone: dict[Body, list[Floats]] = {}
    for part in output.parts_of(bodies):
        body, placement = copies[part[0]]
        if part[1:]:
            body, placement = as_one_object([placed(reader, *copies[index]) for index in part]), np.eye(4)
        alone.setdefault(body, []).append(placement)
    return [replace(body, placements=tuple(placements)) for body, placements in alone.items()]


def _package_parts(pictures: dict[bytes, tuple[int, str]], has_records: bool) -> Iterator[tuple[str, bytes]]:
    types = _TYPES | {picture.suffix[1:]: f"image/{picture.kind}" for picture in map(as_picture, pictures)}
    types |= {"config": "application/xml"} if has_records else {}
    defaults = "".join(f'<Default Extension="{key}" ContentType="{kind}"/>\n' for key, kind in types.items())
    yield (
        "[Content_Types].xml",
        f'{_XML}<Types xmlns="{_PACKAGE}/content-types">\n{defaults}</Types>\n'.encode(),
    )
    yield "_rels/.rels", _relationships("3dmodel", [_MODEL])
    if pictures:
        yield "3D/_rels/3dmodel.model.rels", _relationships("3dtexture", [p for _, p in pictures.values()])
    yield from ((path, content) for content, (_, path) in pictures.items())


def _relationships(kind: str, paths: list[str]) -> bytes:
    rows = "".join(
        f'<Relationship Id="rel{number}" Target="/{path}" Type="{_SCHEMAS}/2013/01/{kind}"/>\n'
        for number, path in enumerate(paths)
    )
    return f'{_XML}<Relationships xmlns="{_PACKAGE}/relationships">\n{rows}</Relationships>\n'.encode()


class _ModelText:
    """The text of the model part."""

    def __init__(self, numbers: Any) -> None:
        self.pictures: dict[bytes, tuple[int, str]] = {}  # each one's resource and path
        self.overruled: set[Feature] = set()  # a triangle has one property, so one may hide another
        self._numbers, self._resources = numbers, 0
        self._joined: dict[int, Body] = {}  # the objects that have sections, by their ids

    def text(self, objects: list[Body]) -> Iterator[bytes]:
        painted = any(body.features() & {Feature.COLOURS, Feature.TEXTURES} for body in objects)
        spaces = f'xmlns="{_SCHEMAS}/core/2015/02"' + f' xmlns:m="{_SCHEMAS}/material/2015/02"' * painted
        yield f'{_XML}<model unit="millimeter" xml:lang="en-US" {spaces}>\n'.encode()
        if any(body.sections for body in objects):  # or its records would pass for a slicer's
            yield b'<metadata name="Application">meshrot</metadata>\n'
        yield b"<resources>\n"
        items = []
        for body in objects:
            yield from self._object(body)
            items += [f'<item objectid="{self._resources}"{_transform(p)}/>\n' for p in body.placements]
        yield f"</resources>\n<build>\n{''.join(items)}</build>\n</model>\n".encode()

    def records(self) -> Iterator[tuple[str, bytes]]:
        """The member by which slicers show an object's sections as its parts, each with its name."""
        rows = []
        for number, body in self._joined.items():
            rows += [
                f'<object id="{number}">',
                f'<metadata type="object" key="name" value="{_name(body.name)}"/>',
            ]
            ends = np.cumsum([count for _, count in body.sections])
            for (name, count), end in zip(body.sections, ends, strict=True):
                label = f'<metadata type="volume" key="name" value="{_name(name)}"/>'
                rows.append(f'<volume firstid="{end - count}" lastid="{end - 1}">{label}</volume>')
            rows.append("</object>")
        if rows:
            yield (
                "Metadata/Slic3r_PE_model.config",
                "\n".join([f"{_XML}<config>", *rows, "</config>\n"]).encode(),
            )

    def _new_id(self) -> int:
        self._resources += 1
        return self._resources

    def _object(self, body: Body) -> Iterator[bytes]:
        properties = np.zeros((len(body.faces), 4), np.int32)  # a resource or 0, and an index for each corner
        yield from self._materials(body, properties)
        yield from self._colours(body, properties)
        yield from self._textures(body, properties)
        painted = properties[:, 0] > 0
        label = f' name="{_name(body.name)}"' if body.name else ""
        if painted.any():
            if not painted.all():
                properties[~painted] = self._new_id(), 0, 0, 0
                yield _base_materials(self._resources, [("default", GREY)])
            label += f' pid="{properties[0, 0]}" pindex="{properties[0, 1]}"'
        vertices, faces = _joined(body.vertices, body.faces)
        if body.sections:
            self._joined[self._resources + 1] = body
        yield f'<object id="{self._new_id()}" type="model"{label}>\n<mesh>\n<vertices>\n'.encode()
        yield from spell_rows(b'<vertex x="%b" y="%b" z="%b"/>\n', vertices.astype(self._numbers))
        yield b"</vertices>\n<triangles>\n"
        row = b'<triangle v1="%b" v2="%b" v3="%b"'
        if (properties == properties[0, (0, 1, 1, 1)]).all():
            yield from spell_rows(row + b"/>\n", faces)
        else:
            yield from spell_rows(row + b' pid="%b" p1="%b" p2="%b" p3="%b"/>\n', faces, properties)
        yield b"</triangles>\n</mesh>\n</object>\n"

    def _materials(self, body: Body, properties: Indices) -> Iterator[bytes]:
        if body.materials and body.face_materials is not None:
            yield _base_materials(self._new_id(), [(m.name, m.colour) for m in body.materials])
            properties[:, 0] = np.where(body.face_materials >= 0, self._resources, 0)
            properties[:, 1:] = body.face_materials.clip(0)[:, None]

    def _colours(self, body: Body, properties: Indices) -> Iterator[bytes]:
        if body.colours is not None:
            values, rows = body.colours.values, body.colours.rows(body.faces)
            self.overruled |= {Feature.COLOURS} if body.face_colours is not None else set()
        elif body.face_colours is not None:
            values, rows = body.face_colours, np.arange(len(body.faces))[:, None]
        else:
            return
        self.overruled |= {Feature.MATERIALS} if body.materials else set()
        codes, numbers = np.unique(np.ascontiguousarray(values).view(">u4")[:, 0], return_inverse=True)
        entries = "".join(f'<m:color color="#{code:08X}"/>\n' for code in codes.tolist())
        yield f'<m:colorgroup id="{self._new_id()}">\n{entries}</m:colorgroup>\n'.encode()
        properties[:, 0], properties[:, 1:] = self._resources, numbers[rows]

    def _textures(self, body: Body, properties: Indices) -> Iterator[bytes]:
        for number, material in enumerate(body.materials):
            if (
                material.texture is None
                or body.uv is None
                or not np.any(using := body.face_materials == number)
            ):
                continue
            self.overruled |= {Feature.COLOURS} & body.features()
            if material.texture not in self.pictures:
                picture = as_picture(material.texture)
                path = f"3D/Textures/texture{len(self.pictures) + 1}{picture.suffix}"
                self.pictures[material.texture] = self._new_id(), path
                kind = f'contenttype="image/{picture.kind}"'
                yield f'<m:texture2d id="{self._resources}" path="/{path}" {kind}/>\n'.encode()
            used, rows = np.unique(body.uv.rows(body.faces)[using], return_inverse=True)
            texture = self.pictures[material.texture][0]
            yield f'<m:texture2dgroup id="{self._new_id()}" texid="{texture}">\n'.encode()
            yield from spell_rows(b'<m:tex2coord u="%b" v="%b"/>\n', body.uv.values[used].astype(np.float32))
            yield b"</m:texture2dgroup>\n"
            properties[using, 0], properties[using, 1:] = self._resources, rows.reshape(-1, 3)


def _base_materials(number: int, materials: list[tuple[str, tuple[int, ...]]]) -> bytes:
    entries = "".join(
        f'<base name="{_name(name or "material")}" displaycolor="#{bytes(colour).hex().upper()}"/>\n'
        for name, colour in materials
    )
    return f'<basematerials id="{number}">\n{entries}</basematerials>\n'.encode()


def _joined(vertices: Reals, faces: Ints) -> tuple[Reals, NDArray[Any]]:
    """A mesh as 3MF wants it: closed if it can be, and with no triangle that names a vertex twice."""
    if not is_closed(faces):  # other formats repeat a vertex along the seams of normals and textures
        first, groups = group_rows(np.ascontiguousarray(vertices, np.float64))
        vertices, faces = vertices[first], groups[faces]
    if not (collapsed := ~is_proper(faces)).any():
        return vertices, faces
    spares = vertices[faces[collapsed].ravel()]
    faces = faces.copy()
    faces[collapsed] = len(vertices) + np.arange(len(spares)).reshape(-1, 3)
    return np.concatenate([vertices, spares]), faces


def _name(name: str) -> str:
    return attribute_text(" ".join(name.split()))  # lib3mf refuses a file with an escaped line break


def _transform(matrix: Floats) -> str:
    return f' transform="{format_transform(matrix).decode()}"' * (not np.array_equal(matrix, np.eye(4)))
