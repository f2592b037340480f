"""Reading, moving and checking a file from its pieces, whichever of the three formats made them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import BinaryIO, Generic, TypeVar

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.files.limits import Reading
from meshrot.formats.digits import exceeds_float32, text_precision
from meshrot.formats.facets import BLOCK_FACETS, Facets, Loose, Precision, split_triangles
from meshrot.formats.indexed import mirrors
from meshrot.formats.listed.geometry import Geometry
from meshrot.formats.listed.moving import invariant_digests, move_pieces
from meshrot.formats.listed.piece import ListedPiece
from meshrot.formats.listed.source import ListedFile
from meshrot.formats.listed.words import Words
from meshrot.formats.reader import Output, Reader, Saved

AnyPiece = TypeVar("AnyPiece", bound=ListedPiece)
_SAMPLE_VERTICES = 1000


class ListedReader(Reader, Generic[AnyPiece]):
    """A move streams. Reading the geometry holds the vertices and the faces in memory, once."""

    def __init__(self, file: BinaryIO, name: str, reading: Reading) -> None:
        super().__init__(name)
        self.source = ListedFile(file, self, reading)
        self._geometry: Geometry | None = None
        self._has_normals = False

    @abstractmethod
    def pieces(self) -> Iterator[AnyPiece]:
        """Every byte of the file, in order. Raises at the first fault."""

    def geometry(self, visit: Callable[[AnyPiece], None] | None = None) -> Geometry:
        """The vertices and polygons. `visit` is shown each piece, to gather more from the same pass."""
        if self._geometry is None or visit:
            parts = []
            for piece in self.pieces():
                self._has_normals |= piece.normals is not None
                if visit:
                    visit(piece)
                if self._geometry is None:
                    parts.append((piece.vertices, piece.counts, piece.corners))
            self._geometry = self._geometry or Geometry.joined(parts)
        return self._geometry

    def blocks(self) -> Iterator[Facets]:
        geometry = self.geometry()
        for start in range(0, len(geometry.faces), BLOCK_FACETS):
            yield from split_triangles(
                geometry.vertices.take(geometry.faces[start : start + BLOCK_FACETS], 0)
            )

    def triangles(self) -> Floats:
        return self.geometry().vertices.take(self.geometry().faces, 0)

    def loose(self) -> Loose:
        geometry = self.geometry()
        return Loose(geometry.vertices[geometry.points], geometry.vertices[geometry.lines])

    def triangulated_like(self, original: Reader, mirrored: bool) -> Floats | None:
        if not isinstance(original, ListedReader):
            return None
        return self.geometry().cut_like(original.geometry(), mirrored)

    def precision(self) -> Precision:
        return text_precision(self._sample_coordinates())

    def needs_float64(self) -> bool:
        return exceeds_float32(self._sample_coordinates())

    def moves_to(self, format: str) -> bool:
        return format == self.format

    def move(self, output: Output) -> Saved:
        return move_pieces(self, self.pieces(), output, self.source.writer(output.file))

    def altered(self, result: Reader, matrix: Floats) -> list[str]:
        if not isinstance(result, ListedReader) or result.source.encoding != self.source.encoding:
            return ["the encoding"]
        mirrored = mirrors(matrix)
        ours = invariant_digests(self.pieces(), mirrored, reverse=True)
        theirs = invariant_digests(result.pieces(), mirrored, reverse=False)
        return sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name))

    def stored(self, normals: bool) -> Iterator[Reals]:
        vertices = self.geometry().vertices
        if not normals:
            yield from np.split(vertices, range(BLOCK_FACETS, len(vertices), BLOCK_FACETS))
        elif self._has_normals:
            yield from (piece.normals.read(piece.cells) for piece in self.pieces() if piece.normals)

    def _sample_coordinates(self) -> list[bytes]:
        """The first coordinates, as they are written."""
        found: list[bytes] = []
        for piece in self.pieces():
            if piece.positions and isinstance(piece.cells, Words):
                found += map(piece.cells.word, piece.positions.places[:_SAMPLE_VERTICES].ravel().tolist())
            if found and (len(found) >= _SAMPLE_VERTICES or len(piece.counts)):
                break
        return found
