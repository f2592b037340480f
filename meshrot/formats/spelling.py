"""Arrays as text, with the fewest digits that give each number back exactly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

_ROWS = 1 << 15


def spell(numbers: NDArray[Any]) -> bytes:
    """Finite numbers, joined by commas."""
    flat = np.ascontiguousarray(numbers).ravel() + 0  # no -0.0
    return orjson.dumps(flat, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def spell_rows(template: bytes, *tables: NDArray[Any]) -> Iterator[bytes]:
    """`template`, which has a %b for each column of each (n, k) table, once for each row."""
    width = sum(table.shape[1] for table in tables)
    for start in range(0, len(tables[0]), _ROWS):
        rows = min(_ROWS, len(tables[0]) - start)
        words, column = [b""] * (rows * width), 0
        for table in tables:
            for values in table[start : start + rows].T:
                words[column::width] = spell(values).split(b",")
                column += 1
        yield template * rows % tuple(words)
