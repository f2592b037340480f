"""Finding each property of each record, in text or in binary data."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Ints
from meshrot.errors import MeshrotError, plural, quoted
from meshrot.formats.listed import source as pieces
from meshrot.formats.listed.cells import FLOAT, BinaryCells, Cells, Column, StridedCells
from meshrot.formats.listed.piece import ListedPiece, Runs, Vectors
from meshrot.formats.listed.source import ListedFile
from meshrot.formats.listed.words import Words
from meshrot.formats.ply.header import Element, Property
from meshrot.formats.reader import Reader


class Records:
    """Consecutive records of one element."""

    def __init__(self, cells: Cells, element: Element, firsts: Ints, ends: Ints | None = None) -> None:
        """`ends` are given for lines of text, which must then hold just what the header describes."""
        self.cells = cells
        self.element = element
        self.count = len(firsts)
        self._places: dict[str, tuple[Ints, int]] = {}
        self._lengths: dict[str, Ints] = {}
        base, offset = firsts, 0
        for prop in element.properties.values():
            if prop.length is None:
                self._places[prop.name] = base, offset
                offset += cells.width(prop.type)
                continue
            if ends is not None:
                self._require(base + offset < ends, firsts, ends)
            lengths = cells.read(Column(base + offset, prop.length)).astype(np.intp)
            if ends is not None:
                self._require((lengths >= 0) & (lengths < ends - base), firsts, ends)
            offset += cells.width(prop.length)
            self._places[prop.name] = (base, offset)
            self._lengths[prop.name] = lengths
            base = base + lengths * cells.width(prop.type)
        if ends is not None:
            self._require(base + offset == ends, firsts, ends)

    def _require(self, fine: NDArray[np.bool_], firsts: Ints, ends: Ints) -> None:
        if not fine.all():
            row = fine.argmin()
            held = plural(int(ends[row] - firsts[row]), "value")
            raise self.cells.error(
                firsts[row], f"a {quoted(self.element.name)} record of {held} does not fit the header"
            )

    def column(self, prop: Property) -> Column:
        """Where a property stands, or where a list's first number does."""
        base, offset = self._places[prop.name]
        return Column(base + offset, prop.type)

    def vectors(self, props: list[Property]) -> Vectors:
        """Where some properties stand."""
        return Vectors(np.stack([self.column(p).places for p in props], axis=1), tuple(p.type for p in props))

    def runs(self, prop: Property) -> Runs:
        """Where a list stands."""
        return Runs(self.column(prop).places, self._lengths[prop.name], prop.type)

    def table(self, props: list[Property]) -> NDArray[Any]:
        """The values of some properties, (n, k)."""
        columns = [self.column(prop) for prop in props]
        if isinstance(self.cells, Words):
            columns = [Column(column.places, FLOAT) for column in columns]
        return np.stack([self.cells.read(column) for column in columns], axis=1)


def text_records(
    source: ListedFile, reader: Reader, element: Element, offset: int
) -> Iterator[tuple[Records, int]]:
    """An element's records, one to a line, with how many bytes each run of them takes."""
    left = element.records
    while left:
        words = source.lines(offset, left)
        if not words.text:
            raise _cut_short(reader, element, left)
        yield Records(words, element, words.firsts, words.firsts + words.counts), len(words.text)
        left -= len(words.firsts)
        offset += len(words.text)


def binary_records(
    source: ListedFile, reader: Reader, element: Element, offset: int
) -> Iterator[tuple[Records, int]]:
    """The same for binary data."""
    left, length = element.records, pieces.PIECE_BYTES
    while left:
        data = source.read(offset, length)
        try:
            offsets, is_uniform = _record_offsets(data, element, left)
        except _NegativeLengthError as error:
            raise reader.error(f"byte {offset + error.args[0]:,}: a list has a negative length") from None
        if len(offsets) > 1:
            end = int(offsets[-1])
            where = data[:end], offset, reader.error
            cells = StridedCells(*where, len(offsets) - 1) if is_uniform else BinaryCells(*where)
            yield Records(cells, element, offsets[:-1]), end
            left -= len(offsets) - 1
            offset += end
        elif len(data) < length:
            raise _cut_short(reader, element, left)
        else:
            length *= 2


def _cut_short(reader: Reader, element: Element, left: int) -> MeshrotError:
    promise = plural(element.records, f"{quoted(element.name)} record")
    return reader.error(
        f"cut short: the header promises {promise}, and the file ends after {element.records - left:,}"
    )


class _NegativeLengthError(Exception):
    """Its argument is the offset of the length."""


def _record_offsets(data: bytes, element: Element, most: int) -> tuple[Ints, bool]:
    """Where each whole record in `data` starts and the last one ends, and whether all are laid out alike."""
    marks: list[tuple[int, Property]] = []
    first = _walk(data, element, 1, marks)
    if len(first) < 2:
        return first, False
    # Mostly every record is like the first, which one look at all their lengths confirms.
    size = int(first[1])
    count = min(most, len(data) // size)
    for offset, prop in marks:
        lengths: NDArray[Any] = np.ndarray((count,), prop.length, data, offset, (size,))
        if (lengths != lengths[0]).any():
            return _walk(data, element, most), False
    return np.arange(0, count * size + 1, size), True


def _walk(data: bytes, element: Element, most: int, marks: list[tuple[int, Property]] | None = None) -> Ints:
    """The edges, found one record at a time. `marks` receives the offset of each list's length."""
    steps, gap = [], 0
    for prop in element.properties.values():
        if prop.length is None:
            gap += prop.type.itemsize
        else:
            code = {1: "b", 2: "h", 4: "i", 8: "q"}[prop.length.itemsize]
            layout = struct.Struct(
                prop.length.str[0].replace("|", "<") + (code.upper() if prop.length.kind == "u" else code)
            )
            steps.append((gap, layout.unpack_from, layout.size, prop.type.itemsize, prop))
            gap = 0
    offsets = [0]
    at = 0
    size = len(data)
    with suppress(struct.error, OverflowError):  # a length lies past the end of the data
        for _ in range(most):
            for before, unpack, width, item, prop in steps:
                (length,) = unpack(data, at + before)
                if length < 0:
                    raise _NegativeLengthError(at + before)
                if marks is not None:
                    marks.append((at + before, prop))
                at += before + width + length * item
            at += gap
            if at > size:
                break
            offsets.append(at)
    return np.array(offsets, np.intp)


@dataclass
class PlyPiece(ListedPiece):
    """A piece, and the records in it."""

    records: Records | None = None
