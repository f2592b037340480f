"""OBJ to OBJ by editing lines, which keeps the polygons, groups and materials that trimesh would rebuild."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.indexed import mirrors, place_normals, place_points


def move_obj(text: bytes, matrix: Floats) -> bytes:
    """The file with its vertices and normals transformed. Raises ValueError for one that is not numbers."""
    text = _replace_triples(text, b"v", lambda points: place_points(points, matrix))
    text = _replace_triples(text, b"vn", lambda normals: place_normals(normals, matrix))
    return re.sub(rb"(?m)^([ \t]*f[ \t]+)([^#\r\n]*[^#\s])", _reversed, text) if mirrors(matrix) else text


def _replace_triples(text: bytes, keyword: bytes, move: Callable[[Floats], Floats]) -> bytes:
    pieces = re.split(rb"(?m)^([ \t]*%b[ \t]+)(\S+[ \t]+\S+[ \t]+[^\s#]+)" % keyword, text)
    triples = np.array([float(word) for triple in pieces[2::3] for word in triple.split()]).reshape(-1, 3)
    pieces[2::3] = [b"%r %r %r" % tuple(row) for row in (move(triples) + 0.0).tolist()]
    return b"".join(pieces)


def _reversed(face: re.Match[bytes]) -> bytes:
    first, *others = face[2].split()
    return face[1] + b" ".join([first, *reversed(others)])
