"""Runs of <vertex> and <triangle> elements in their usual spelling, read without an XML parser.

A run stops at the first element that is spelled any other way, and the parser takes over there. So this
module may decline, but what it accepts is well-formed and has the value that the parser would find.

A group that is repeated possessively is atomic, `(?>...)*+`. After `(?:...)*+`, Python before 3.11.5 goes on
from the middle of the attempt that failed (CPython issues 100061 and 106052).
"""

from __future__ import annotations

import re
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints
from meshrot.formats.spelling import eight_digits, parse_list

Indices: TypeAlias = NDArray[np.int32]

TRIANGLE_NUMBERS = ("v1", "v2", "v3", "pid", "p1", "p2", "p3")
_REAL = rb'"-?+[0-9]{1,9}+(?>\.[0-9]++)?+(?:"|[eE](?:-[0-9]{1,3}+|\+?+0*+[1-9]?+)(?<=[0-9])")'  # below 1e18
_WHOLE = rb'"[0-9]{1,8}+"'
_VERTEX = rb"<vertex x=%b y=%b z=%b" % (_REAL, _REAL, _REAL)
_TRIANGLE = rb"<triangle v1=%b v2=%b v3=%b" % (_WHOLE, _WHOLE, _WHOLE)
_PROPERTIES = b"".join(rb"(?> %b=%b)?+" % (name.encode(), _WHOLE) for name in TRIANGLE_NUMBERS[3:])
_PAINT = b"".join(
    rb'(?> %b="[0-9A-F]*+")?+' % name
    for name in (
        *(b"slic3rpe:" + name for name in (b"custom_supports", b"custom_seam", b"mmu_segmentation")),
        *(b"paint_" + name for name in (b"supports", b"fuzzy_skin", b"seam", b"color")),
    )
)
VERTICES = re.compile(rb"(?>[ \t\r\n]*+%b ?+/>)*+" % _VERTEX)
TRIANGLES = re.compile(rb"(?>[ \t\r\n]*+%b(?: ?+/>|%b%b ?+/>))*+" % (_TRIANGLE, _PROPERTIES, _PAINT))

_EQUALS_TO_COMMA = bytes.maketrans(b"=", b",")
_COLUMNS = np.full(1 << 16, -1, np.int8)  # by the last two letters of an attribute's name
_COLUMNS[[int.from_bytes(name[-2:].encode(), "little") for name in TRIANGLE_NUMBERS]] = range(7)


def occurrences(run: bytes, character: bytes) -> int:
    """`run.count(character)`, several times as fast."""
    return int(np.count_nonzero(np.frombuffer(run, np.uint8) == ord(character)))


def vertex_words(run: bytes) -> bytes:
    """The coordinates in a match of `VERTICES`, as written, with commas between them."""
    return run.replace(b"<vertex", b"").translate(_EQUALS_TO_COMMA, b' \t\r\nxyz"/>')[1:]


def read_vertices(run: bytes) -> Floats:
    """The (n, 3) coordinates in a match of `VERTICES`."""
    return np.asarray(parse_list(b"[%b]" % vertex_words(run))).reshape(-1, 3)


def read_triangles(run: bytes) -> Indices:
    """A match of `TRIANGLES` as (n, 3) corners, or as all (n, 7) `TRIANGLE_NUMBERS` with -1 for none."""
    quotes = np.flatnonzero(np.frombuffer(run, np.uint8) == ord('"'))
    opens, closes = quotes[::2], quotes[1::2]
    if b"p" not in run:  # every other attribute has one in its name
        return _whole_numbers(run, opens, closes).reshape(-1, 3)
    columns = _COLUMNS[np.ndarray(len(run) - 1, "<u2", run, strides=1)[opens - 3]]
    wanted = columns >= 0
    columns = columns[wanted]
    numbers = _whole_numbers(run, opens[wanted], closes[wanted])
    if columns.max() < 3:
        return numbers.reshape(-1, 3)
    rows = np.cumsum(columns == 0) - 1
    table = np.full((rows[-1] + 1, 7), -1, np.int32)
    table[rows, columns] = numbers
    return table


def _whole_numbers(run: bytes, opens: Ints, closes: Ints) -> Indices:
    """The numbers of up to eight digits between quotes, each worked out within one 64-bit word."""
    words: NDArray[np.uint64] = np.ndarray(len(run) - 7, "<u8", run, strides=1)[closes - 8]
    spare = ((9 - (closes - opens)) * 8).astype(np.uint64)
    return eight_digits((words >> spare << spare) & np.uint64(0x0F0F0F0F0F0F0F0F)).astype(np.int32)
