"""How a model's facets join."""

from __future__ import annotations

from meshrot.arrays import Floats
from meshrot.formats.welding import group_rows, is_closed, proper_faces, weld

__all__ = ["group_rows", "is_watertight", "proper_faces", "weld"]


def is_watertight(triangles: Floats) -> bool:
    """Whether (n, 3, 3) corners form a closed surface."""
    return is_closed(weld(triangles)[1])
