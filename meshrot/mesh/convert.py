"""Writing the formats that list each vertex once: 3MF, OBJ, PLY, OFF and GLB."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.formats.facets import Reader, in_range
from meshrot.formats.indexed import IndexedReader, place_faces
from meshrot.mesh.mover import Mover, bounds
from meshrot.mesh.topology import weld


def write_indexed(
    reader: Reader, file: BinaryIO, matrix: Floats, format: str, target: str
) -> tuple[int, list[str]]:
    """Write a model after `matrix`. Returns the number of facets and what the output could not hold."""
    if not in_range(bounds(reader, matrix)):
        raise reader.error("the result would overflow float32, whose largest number is 3.4e38")
    if isinstance(reader, IndexedReader) and reader.converts_to(format):
        return reader.facets, reader.write_moved(file, matrix, format, target)

    blocks = list(reader.blocks())
    vertices, faces = weld(np.concatenate([block.values[:, 1:] for block in blocks], dtype=np.float64))
    moved = Mover(matrix).points(vertices, np.float32 if reader.format == "binary" else np.float64)
    faces = place_faces(faces, matrix)

    names = [block.opens for block in blocks if block.opens is not None]
    dropped = reader.extras()
    if coloured := sum(np.count_nonzero(b.attributes) for b in blocks if b.attributes is not None):
        dropped.append(f"the colours (attribute bytes) of {plural(int(coloured), 'facet')}")
    if reader.header and reader.header.strip(b"\0 "):
        dropped.append("the STL header")
    if len(names) > 1:
        dropped.append(f"the names and boundaries of {len(names):,} solids")
    name = names[0] if len(names) == 1 else b""
    if format == "3mf":
        from meshrot.formats.threemf.writer import write_3mf

        write_3mf(file, moved, faces, name.decode(errors="replace"))
    else:
        from meshrot.formats.interchange import write_mesh

        write_mesh(file, moved, faces, format)
        if name:
            dropped.append("the solid's name")
    return len(faces), dropped
