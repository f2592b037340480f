"""The short cut from a large binary STL to a binary STL.

Records have a fixed size, so each block can be turned within its own buffer and written to its place without
waiting for the one before. That takes about a quarter less time than the general stream, for the same bytes.
"""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np

from meshrot.files.pipeline import run_in_order
from meshrot.formats.facets import BLOCK_FACETS
from meshrot.formats.mover import Mover
from meshrot.formats.stl.binary import RECORD, BinaryReader


class _Buffers(threading.local):
    def __init__(self) -> None:
        self.records = np.empty(BLOCK_FACETS, RECORD)
        self.floats = np.empty(BLOCK_FACETS, RECORD["floats"])
        self.scratch = np.empty(2 * 12 * BLOCK_FACETS)


class _NotFiniteError(Exception):
    """A vertex is not finite, before or after the move."""


def move_records(
    reader: BinaryReader, write_at: Callable[[int, memoryview], None], mover: Mover, recompute_normals: bool
) -> bool:
    """Write every facet. False if one is faulty; the general stream then finds the first and says why."""
    buffers = _Buffers()

    def move(start: int) -> None:
        records = reader.read_records(start, buffers.records)
        floats = buffers.floats[: len(records)]
        floats[...] = records["floats"]
        values = floats.view("<f4").reshape(-1, 4, 3)
        if not mover.facets_into(values, values, recompute_normals, buffers.scratch):
            raise _NotFiniteError
        records["floats"] = floats
        write_at(start, records.view(np.uint8).data)

    try:
        run_in_order(reader.size, range(0, reader.facets, BLOCK_FACETS), move)
    except _NotFiniteError:
        return False
    return True
