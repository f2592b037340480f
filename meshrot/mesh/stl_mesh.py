"""A model as a numpy-stl `Mesh`."""

from __future__ import annotations

import os

import numpy as np
from stl import Mesh

from meshrot.formats.reader import Reader, Saved
from meshrot.mesh.rounding import check_rounding


def stl_mesh(reader: Reader, tolerance: float | None) -> Mesh:
    """Every facet in order, with an STL's attribute bytes. The name is the first solid's, or the file's."""
    parts = [np.zeros(0, Mesh.dtype)]
    name = b""
    for block in reader.blocks():
        name = name or block.opens or b""
        records = np.zeros(len(block.values), Mesh.dtype)
        records["vectors"] = block.values[:, 1:]
        records["attr"][:, 0] = 0 if block.attributes is None else block.attributes
        parts.append(records)
    data = np.concatenate(parts)
    if not len(data) and reader.loose().kind:
        raise reader.needs_faces("a Mesh")
    if len(data):
        check_rounding(reader, np.eye(4), Saved(len(data), numbers=np.float32), tolerance, verifying=False)
    with np.errstate(over="ignore", invalid="ignore"):
        return Mesh(data, name=name.decode(errors="replace") or os.path.basename(reader.name))
