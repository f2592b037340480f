"""Reading and moving OFF."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Ints
from meshrot.errors import plural, quoted
from meshrot.files.limits import Reading, format_size
from meshrot.formats.body import GREY, Attribute, Body, Feature
from meshrot.formats.converting import as_colours
from meshrot.formats.listed.cells import INTEGER, Column
from meshrot.formats.listed.piece import ListedPiece, Runs, Vectors, consecutive
from meshrot.formats.listed.reader import ListedReader
from meshrot.formats.listed.words import Words

# A well-known data set has no line break after the keyword: "OFF490 518 0".
_KEYWORD = re.compile(rb"((?:ST|C|N){0,3})(4?n?)OFF(\d*)")


@dataclass
class OffPiece(ListedPiece):
    """A piece, with the first and the number of the words that follow each line's geometry."""

    rest: tuple[Ints, Ints] | None = None


class OffReader(ListedReader[OffPiece]):
    """Reads OFF as text, in three dimensions."""

    format = "off"

    def __init__(self, file: BinaryIO, name: str, reading: Reading) -> None:
        super().__init__(file, name, reading)
        self._variant = b""
        self._start = 0
        self._extras = set[str]()
        self._vertices, self._faces = self._read_header()
        if 6 * self._vertices + 2 * self._faces > self.source.size - self._start + 1:
            promise = f"{plural(self._vertices, 'vertex', 'vertices')} and {plural(self._faces, 'face')}"
            raise self.error(
                f"cut short: the header promises {promise}, too many for {format_size(self.source.size)}"
            )

    def _read_header(self) -> tuple[int, int]:
        numbers: list[bytes] = []
        while len(numbers) < 2:
            words = self.source.lines(self._start, 1, comments=True)
            if not words.text:
                raise self.error("cut short: the OFF header has no counts of vertices and faces")
            self._start += len(words.text)
            line = words.clean.split()
            keyword = _KEYWORD.fullmatch(line[0]) if line else None
            if keyword:
                if keyword[2] or b"BINARY" in line:
                    raise words.error(0, "OFF is read only as text, and with three coordinates")
                self._variant = keyword[1]
                line = [*keyword[3].split(), *line[1:]]
            numbers += line
            if len(numbers) > 3 or not all(re.fullmatch(rb"\d{1,18}", word) for word in numbers):
                raise words.error(0, f"expected the counts of an OFF file, not {quoted(b' '.join(line))}")
        return int(numbers[0]), int(numbers[1])

    def pieces(self) -> Iterator[OffPiece]:
        offset = 0
        while offset < self._start:
            words = self.source.lines(offset, 1, comments=True)
            yield OffPiece(words)
            offset += len(words.text)
        for count, names, parse in (
            (self._vertices, ("vertex", "vertices"), self._vertex_piece),
            (self._faces, ("face", "faces"), self._face_piece),
        ):
            left = count
            while left:
                words = self.source.lines(offset, left, comments=True)
                if not words.text:
                    promise = plural(count, *names)
                    raise self.error(
                        f"cut short: the header promises {promise}, and the file ends after {count - left:,}"
                    )
                yield parse(words)
                left -= len(words.firsts)
                offset += len(words.text)
        while True:
            words = self.source.lines(offset, comments=True)
            if not words.text:
                return
            if len(words.firsts):
                self.warn("more lines follow the last face that the header promises, and are not read")
            yield OffPiece(words)
            offset += len(words.text)

    def _vertex_piece(self, words: Words) -> OffPiece:
        has_normals = b"N" in self._variant
        needed = 6 if has_normals else 3
        short = words.counts < needed
        if short.any():
            lacking = "3 coordinates and a normal" if has_normals else "3 coordinates"
            raise words.error(words.firsts[short.argmax()], f"a vertex does not have {lacking}")
        piece = OffPiece(words, rest=(words.firsts + needed, words.counts - needed))
        piece.set_positions(Vectors(consecutive(words.firsts, 3)))
        if has_normals:
            piece.normals = Vectors(consecutive(words.firsts + 3, 3))
        uv_width = 2 if b"ST" in self._variant else 0
        if (words.counts > needed + uv_width).any():
            self._extras.add(Feature.COLOURS if b"C" in self._variant else "further numbers of the vertices")
        return piece

    def _face_piece(self, words: Words) -> OffPiece:
        counts = words.read(Column(words.firsts, INTEGER))
        short = (counts < 0) | (counts >= words.counts)
        if short.any():
            row = short.argmax()
            raise words.error(
                words.firsts[row], f"a face of {counts[row]:,} corners lists {words.counts[row] - 1:,}"
            )
        piece = OffPiece(words, rest=(words.firsts + 1 + counts, words.counts - 1 - counts))
        piece.set_polygons(Runs(words.firsts + 1, counts), self._vertices)
        spare = words.counts - 1 - counts
        if (spare >= 3).any():
            self._extras.add(Feature.COLOURS)
        if ((spare > 0) & (spare < 3)).any():
            self._extras.add("indices into a colour map")
        return piece

    def extras(self) -> list[str]:
        found = self.geometry().extras()
        found += [
            feature
            for mark, feature in ((b"N", Feature.NORMALS), (b"ST", Feature.UV))
            if mark in self._variant
        ]
        return sorted({*found, *self._extras})

    def bodies(self) -> list[Body]:
        colours, face_colours, normals, uv = [], [], [], []

        def visit(piece: OffPiece) -> None:
            if piece.rest is None:
                return
            firsts, counts = piece.rest
            if not piece.positions:
                face_colours.append(_channels(piece, firsts, counts))
                return
            if piece.normals:
                normals.append(piece.normals.read(piece.cells))
            if b"ST" in self._variant:
                counts = counts - 2
                uv.append(_numbers(piece, firsts + counts, np.where(counts >= 0, 2, 0), 2))
            if b"C" in self._variant:
                colours.append(_channels(piece, firsts, counts))

        geometry = self.geometry(visit)
        fields: dict[str, Any] = {
            name: Attribute(np.nan_to_num(np.concatenate(parts)).clip(-1e30, 1e30))
            for name, parts in (("normals", normals), ("uv", uv))
            if parts
        }
        by_vertex = _colours(colours)
        if by_vertex is not None:
            fields["colours"] = Attribute(by_vertex)
        by_polygon = _colours(face_colours)
        if by_polygon is not None:
            fields["face_colours"] = geometry.by_face(by_polygon)
        return [geometry.body(**fields)]


def _numbers(piece: ListedPiece, firsts: Ints, counts: Ints, width: int) -> NDArray[np.float64]:
    """Up to `width` numbers from each of `firsts`, filled up with NaN."""
    present = np.arange(width) < counts[:, None]
    values = np.full((len(firsts), width), np.nan)
    values[present] = piece.cells.read(Column(consecutive(firsts, width)[present]))
    return values


def _channels(piece: ListedPiece, firsts: Ints, counts: Ints) -> NDArray[np.float64]:
    """(n, 5): four channels, and 1 where the first three are spelt as fractions, even if only as "1.0"."""
    channels = _numbers(piece, firsts, np.where(counts >= 3, counts, 0), 4)
    words = piece.cells
    assert isinstance(words, Words)
    places = consecutive(firsts[counts >= 3], 3)
    fractions = np.zeros(len(firsts))
    fractions[counts >= 3] = (words.ends[places] - words.starts[places] > 1).any(axis=1)
    return np.column_stack([channels, fractions * (channels[:, :3] <= 1).all(axis=1)])


def _colours(parts: list[NDArray[np.float64]]) -> NDArray[np.uint8] | None:
    table = np.concatenate([np.empty((0, 5)), *parts])
    channels = table[:, :4]
    fractions = table[:, 4:] > 0
    absent = np.isnan(channels)
    if absent[:, 0].all():
        return None
    colours = np.where(fractions & (channels <= 1), as_colours(channels, 1), as_colours(channels))
    colours[absent[:, 3], 3], colours[absent[:, 0]] = 255, GREY
    return colours
