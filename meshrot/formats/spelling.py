"""Arrays as text, with the fewest digits that give each number back exactly, and back."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from meshrot.arrays import Floats

_ROWS = 1 << 15


def format_numbers(numbers: NDArray[Any]) -> bytes:
    """Finite numbers, joined by commas."""
    flat = np.ascontiguousarray(numbers).ravel() + 0  # no -0.0
    return orjson.dumps(flat, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def format_rows(template: bytes, *tables: NDArray[Any]) -> Iterator[bytes]:
    """`template`, which has a %b for each column of each (n, k) table, once for each row."""
    width = sum(table.shape[1] for table in tables)
    for start in range(0, len(tables[0]), _ROWS):
        rows = min(_ROWS, len(tables[0]) - start)
        words = [b""] * (rows * width)
        column = 0
        for table in tables:
            for values in table[start : start + rows].T:
                words[column::width] = format_numbers(values).split(b",")
                column += 1
        yield template * rows % tuple(words)


def parse_list(listed: bytes | memoryview) -> Floats | None:
    """The numbers of a list such as "[1,2.5]", or None if that is not what they are."""
    try:
        numbers = orjson.loads(listed)
    except orjson.JSONDecodeError:
        try:  # "+1", ".5", "5." and "05" are numbers, though not in JSON
            numbers = list(map(float, bytes(listed[1:-1]).split(b",")))
        except ValueError:
            return None
    return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))  # three times as fast as np.array


def eight_digits(packed: NDArray[np.uint64]) -> NDArray[np.int64]:
    """The numbers whose digits, from 0 to 9 and the highest first, are the bytes of each word. In place."""
    for bits, mask in ((8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0xFFFFFFFF)):
        packed *= np.uint64(10 ** (bits // 8) << bits | 1)
        packed >>= np.uint64(bits)
        packed &= np.uint64(mask)
    return packed.view(np.int64)
