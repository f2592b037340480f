"""A new 3MF package for one mesh."""

from __future__ import annotations

import zipfile
from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from meshrot.arrays import Ints, Reals
from meshrot.files.safe_xml import attribute_text
from meshrot.formats.threemf.model import CORE

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPES = f"""{_XML}<Types xmlns="{_PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>
"""
_RELATIONSHIPS = f"""{_XML}<Relationships xmlns="{_PACKAGE}/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model"
 Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
"""


def write_3mf(file: BinaryIO, vertices: Reals, faces: Ints, name: str) -> None:
    """Write (v, 3) vertices in millimetres and (n, 3) faces as a build of one item."""
    # 3MF forbids a triangle that names a vertex twice, so a collapsed facet gets vertices of its own.
    collapsed = (faces == np.roll(faces, 1, axis=1)).any(axis=1)
    spares = vertices[faces[collapsed].ravel()]
    faces = faces.copy()
    faces[collapsed] = len(vertices) + np.arange(len(spares)).reshape(-1, 3)
    label = f' name="{attribute_text(name)}"' if name else ""
    model = [
        f'{_XML}<model unit="millimeter" xml:lang="en-US" xmlns="{CORE}">\n<resources>\n'.encode(),
        f'<object id="1" type="model"{label}>\n<mesh>\n<vertices>\n'.encode(),
        _rows(b'<vertex x="%b" y="%b" z="%b"/>\n', np.concatenate([vertices, spares]) + 0),
        b"</vertices>\n<triangles>\n",
        _rows(b'<triangle v1="%b" v2="%b" v3="%b"/>\n', faces),
        b"</triangles>\n</mesh>\n</object>\n</resources>\n",
        b'<build>\n<item objectid="1"/>\n</build>\n</model>\n',
    ]
    parts = {
        "[Content_Types].xml": _TYPES.encode(),
        "_rels/.rels": _RELATIONSHIPS.encode(),
        "3D/3dmodel.model": b"".join(model),
    }
    with zipfile.ZipFile(file, "w") as archive:
        for path, content in parts.items():
            # A bare ZipInfo has a fixed date, so the same model always gives the same bytes.
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED)


def _rows(template: bytes, rows: NDArray[Any]) -> bytes:
    words = orjson.dumps(rows.ravel(), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
    return template * len(rows) % tuple(words)
