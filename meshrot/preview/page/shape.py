"""A mesh, packed for a page. js/shape.js unpacks it.

The packing is a run of 4-byte words: float32 vertices less `offset`, the faces' vertex numbers as
differences from the one before, and for a reduced mesh the float32 normal of each facet's true facet. All
first bytes come first, then all second bytes and so on, which deflates well.
"""

from __future__ import annotations

import base64
import hashlib
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.formats.facets import unit_normals
from meshrot.formats.welding import weld
from meshrot.preview.page.reduce import reduce_mesh


@dataclass(frozen=True)
class PackedShape:
    """A model as a page holds it."""

    key: str  # the same for equal meshes, which a page holds once
    packed: bytes
    vertices: int
    facets: int
    true_facets: int
    offset: tuple[float, ...]
    slack: float  # how far a facet may be from its true one
    exact: bool  # whether the page has every vertex to the last digit

    def about(self) -> dict[str, Any]:
        """What the script needs in order to find and unpack it."""
        counts = {"vertices": self.vertices, "facets": self.facets, "trueFacets": self.true_facets}
        return {"key": self.key, **counts, "offset": self.offset, "slack": self.slack, "exact": self.exact}

    def element(self) -> bytes:
        """The HTML that holds it."""
        start = f'<script type="application/octet-stream" id="shape-{self.key}">'
        return start.encode() + base64.b64encode(self.packed) + b"</script>\n"


def pack_shape(triangles: Floats, most_facets: int) -> tuple[PackedShape, Ints]:
    """The shape of (n, 3, 3) triangles, and for each of its facets the true one that it stands for."""
    vertices, faces = weld(triangles)
    sources = np.arange(len(faces))
    normals = np.empty((0, 3))
    slack = 0.0
    if len(faces) > most_facets:
        vertices, faces, sources, slack = reduce_mesh(vertices, faces, most_facets)
        normals = unit_normals(triangles[sources])
    fits = bool((vertices.astype(np.float32) == vertices).all())
    offset = np.zeros(3) if fits else (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    steps = np.diff(faces.ravel(), prepend=0)
    arrays = (vertices - offset).astype("<f4"), steps.astype("<i4"), normals.astype("<f4")
    words = np.frombuffer(b"".join(array.tobytes() for array in arrays), np.uint8).reshape(-1, 4)
    packed = zlib.compress(words.T.tobytes(), 4)
    key = hashlib.sha256(packed + offset.tobytes()).hexdigest()[:20]
    counts = len(vertices), len(faces), len(triangles)
    return PackedShape(key, packed, *counts, tuple(offset.tolist()), slack, fits and not slack), sources
