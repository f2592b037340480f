"""Whole lines of text as arrays of words, so that no Python code runs for each line."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Bools, Floats, Ints, expand_ranges
from meshrot.errors import MeshrotError, quoted
from meshrot.formats.listed.cells import Cells, Column, Type
from meshrot.formats.spelling import eight_digits, format_numbers, parse_list

_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_SPACE, _COMMA, _MINUS, _LF, _CR = b" ,-\n\r"
_EACH_BYTE = 0x0101010101010101


class Words(Cells):
    """The words of a text. Lines without any are not counted."""

    def __init__(self, text: bytes, clean: bytes, error: Callable[[int, str], MeshrotError]) -> None:
        """`clean` is `text` with blanks in place of what is no data. `error` is given an offset into it."""
        self.text, self.clean, self._error = text, clean, error
        self.codes = np.frombuffer(clean + b" " * 9, np.uint8)  # room to load 8 bytes from any word
        in_word = np.empty(len(clean) + 2, bool)
        in_word[0] = False
        np.greater(self.codes[: len(clean) + 1], _SPACE, out=in_word[1:])
        self.starts, self.ends = np.flatnonzero(in_word[1:] != in_word[:-1]).reshape(-1, 2).T
        self.firsts = self._first_words()  # of each line
        self.counts = np.diff(self.firsts, append=len(self.starts))
        self._edits: list[tuple[Ints, NDArray[np.uint8], Ints]] = []

    def _first_words(self) -> Ints:
        breaks = self.codes == _LF
        if b"\r" in self.clean:
            breaks[:-1] |= (self.codes[:-1] == _CR) & ~breaks[1:]
        leading = breaks[self.starts - 1]
        leading[:1] = True
        firsts = np.flatnonzero(leading)
        # That has found them all if no line is blank or indented.
        if len(firsts) == np.count_nonzero(breaks) and breaks[len(self.clean) - 1]:
            return firsts
        following = np.searchsorted(self.starts, np.flatnonzero(breaks))
        leading[following[following < len(leading)]] = True
        return np.flatnonzero(leading)

    def word(self, place: int) -> bytes:
        """One word."""
        return self.clean[self.starts[place] : self.ends[place]]

    def keys(self, places: Ints) -> NDArray[np.uint64]:
        """The first 8 bytes of words as numbers, to compare with `key_of`."""
        spare = (64 - 8 * np.minimum(self.ends[places] - self.starts[places], 8)).astype(np.uint64)
        return np.asarray(self._load_eight_bytes(self.starts[places]) << spare >> spare)

    def width(self, type: Type) -> int:
        return 1

    def read(self, column: Column) -> NDArray[Any]:
        places = column.places.ravel()
        starts, ends = self.starts[places], self.ends[places]
        values = self.floats(starts, ends) if column.type.kind == "f" else self.integers(starts, ends)
        return values.reshape(column.places.shape)

    def floats(self, starts: Ints, ends: Ints) -> Floats:
        """The numbers in rising spans of bytes, with NaN for anything else."""
        if not len(starts):
            return np.empty(0)
        codes = self.codes[starts[0] : ends[-1] + 1].copy()
        codes[ends - starts[0]] = _COMMA
        listed = codes[_span_mask(len(codes), starts - starts[0], ends + 1 - starts[0])][:-1].tobytes()
        numbers = None if listed.translate(None, b"0123456789+-.eE,") else parse_list(b"[%b]" % listed)
        if numbers is not None and len(numbers) == len(starts):
            return numbers
        return np.array(
            [_parse_word(self.clean[a:b]) for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
        )

    def integers(self, starts: Ints, ends: Ints) -> Ints:
        """The whole numbers in rising spans of bytes. Up to 8 digits are combined within one 64-bit word."""
        negative = self.codes[starts] == _MINUS if b"-" in self.clean else False
        digits = ends - starts - negative
        packed = self._load_eight_bytes(starts + negative) ^ np.uint64(ord("0") * _EACH_BYTE)
        packed <<= (64 - 8 * digits).astype(np.uint64)
        odd = (packed + np.uint64(0x76 * _EACH_BYTE) | packed) & np.uint64(0x80 * _EACH_BYTE)
        values = eight_digits(packed)
        np.negative(values, out=values, where=negative)
        if odd.any() or digits.min(initial=1) < 1 or digits.max(initial=1) > 8:
            others = np.flatnonzero((odd > 0) | (digits < 1) | (digits > 8))
            numbers = self.floats(starts[others], ends[others])  # "+3", "3.0" and long ones
            whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)
            if not whole.all():
                at = others[whole.argmin()]
                raise self._error(
                    starts[at], f"{quoted(self.clean[starts[at] : ends[at]])} is not a whole number"
                )
            values[others] = numbers
        return values

    def write(self, column: Column, values: NDArray[Any]) -> None:
        if column.places.size:
            dtype = np.float64 if column.type.kind == "f" else np.int64
            listed = format_numbers(values.astype(dtype, copy=False))
            commas = np.flatnonzero(np.frombuffer(listed, np.uint8) == _COMMA)
            lengths = np.diff(commas, prepend=-1, append=len(listed)) - 1
            self._edits.append(
                (column.places.ravel(), np.frombuffer(listed.replace(b",", b""), np.uint8), lengths)
            )

    def copy(self, column: Column, origins: Ints) -> None:
        starts, ends = self.starts[origins], self.ends[origins]
        self._edits.append((column.places, self.codes[expand_ranges(starts, ends)[1]], ends - starts))

    def content(self) -> bytes | memoryview:
        codes = np.frombuffer(self.text, np.uint8)
        starts = self.starts
        ends = self.ends
        for number, (places, letters, lengths) in enumerate(self._edits, 1):
            old = starts[places], ends[places]
            growth = lengths - (old[1] - old[0])
            new_ends = old[1] + np.cumsum(growth)
            edited = np.empty(len(codes) + growth.sum(), np.uint8)
            fresh = _span_mask(len(edited), new_ends - lengths, new_ends)
            edited[fresh] = letters
            edited[~fresh] = codes[~_span_mask(len(codes), *old)]
            codes = edited
            if number < len(self._edits):
                each = np.zeros(len(starts), np.intp)
                each[places] = growth
                starts = starts + np.cumsum(each) - each
                ends = ends + np.cumsum(each)
        return codes.data

    def only(self, column: Column) -> bytes:
        starts, ends = self.starts[column.places], self.ends[column.places]
        letters = self.codes[expand_ranges(starts, ends + 1)[1]]
        return np.maximum(letters, _SPACE).tobytes()  # one blank after each, whatever followed it

    def without(self, columns: Sequence[Column]) -> bytes:
        kept = np.ones(len(self.text), bool)
        for column in columns:
            places = column.places.ravel()
            kept &= ~_span_mask(len(kept), self.starts[places], self.ends[places])
        return np.frombuffer(self.text, np.uint8)[kept].tobytes()

    def error(self, place: int, message: str) -> MeshrotError:
        return self._error(int(self.starts[place]), message)

    def shown(self, place: int, type: Type) -> str:
        return quoted(self.word(place))

    def _load_eight_bytes(self, starts: Ints) -> NDArray[np.uint64]:
        at_every_byte: NDArray[np.uint64] = np.ndarray(len(self.codes) - 7, "<u8", self.codes, strides=(1,))
        return at_every_byte[starts]


def key_of(word: bytes) -> np.uint64:
    """What `Words.keys` gives for a word."""
    return np.uint64(int.from_bytes(word[:8], "little"))


def _span_mask(size: int, starts: Ints, ends: Ints) -> Bools:
    """A mask of rising spans that do not overlap."""
    edges = np.empty(2 * len(starts) + 2, np.intp)
    edges[0], edges[1:-1:2], edges[2:-1:2], edges[-1] = 0, starts, ends, size
    inside = np.zeros(len(edges) - 1, bool)
    inside[1::2] = True
    return np.repeat(inside, np.diff(edges))


def _parse_word(word: bytes) -> float:
    return float(word.lower().replace(b"d", b"e")) if _NUMBER.fullmatch(word) else math.nan
