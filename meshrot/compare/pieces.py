"""Proving that outputs are made of the user's inputs, where bodies were merged, split or moved apart.

What is expected comes from the inputs' own facets and the matrices that a verb reports. Nothing that the
verb has built from them plays a part, so a fault there cannot vouch for itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, Reals, Selection
from meshrot.compare.outcome import Verification
from meshrot.compare.verify import compare
from meshrot.errors import CheckFailedError, plural
from meshrot.files.limits import STRICT, Reading
from meshrot.files.source import Source
from meshrot.formats.facets import BLOCK_FACETS, SINGLE, Facets, Loose, Precision, split_triangles
from meshrot.formats.indexed import mirrors
from meshrot.formats.opening import open_model
from meshrot.formats.project import Item, Role
from meshrot.formats.reader import Reader
from meshrot.mesh.load import MemoryReader

WHOLE = slice(0, None)  # every facet of a model, and its points and lines too


class Original:
    """An input as `--verify` reads it. Each facet must be in the outputs `copies` times, or be `left_out`."""

    def __init__(self, source: Source | Reader, reading: Reading = STRICT) -> None:
        """`source` is opened again, unless it is the input itself and still open."""
        self.name = source.name
        self._source = source
        self.copies = 1
        self.left_out: list[Selection] = []
        self.reader = source if isinstance(source, Reader) else None
        self._reading = reading
        self._triangles: Floats | None = None
        self._loose: Loose | None = None
        self._count: int | None = None

    @classmethod
    def for_later(cls, source: Source, reader: Reader, reading: Reading) -> Original:
        """An input that is about to be closed. What cannot be read twice alike, such as a pipe, is kept."""
        original = cls(source, reading)
        if reader.is_curved or not source.can_reopen():
            original._triangles, original._loose = reader.triangles(), reader.loose()
        return original

    def count(self) -> int:
        """How many facets it has."""
        if self._count is None:
            self._count = sum(len(corners) for corners in self._blocks())
        return self._count

    def loose(self) -> Loose:
        """Its points and lines."""
        if self._loose is None:
            with self._opened() as reader:
                self._loose = reader.loose()
        return self._loose

    def facets_of(self, pieces: Sequence[Piece]) -> Iterator[tuple[Piece, Reals]]:
        """The (n, 3, 3) corners of each piece, in blocks. Pieces in the file's order are streamed."""
        if self._triangles is None and _run_through(pieces):
            yield from self._streamed(pieces)
            return
        triangles = self._all_triangles()
        for piece in pieces:
            self.check_within(piece.facets)
            own = triangles[piece.facets]
            for start in range(0, len(own), BLOCK_FACETS):
                yield piece, own[start : start + BLOCK_FACETS]

    def check_within(self, facets: Selection) -> None:
        """Refuse facets that the input does not have."""
        end = (facets.stop or 0) if isinstance(facets, slice) else facets.max(initial=-1) + 1
        if end > self.count():
            raise CheckFailedError(f"{self.name} has only {plural(self.count(), 'facet')}, not {end:,}")

    def _opened(self) -> AbstractContextManager[Reader]:
        source = self._source
        return nullcontext(source) if isinstance(source, Reader) else open_model(source, self._reading)

    def _all_triangles(self) -> Floats:
        triangles = self._triangles
        if triangles is None:
            with self._opened() as reader:
                triangles = reader.triangles()
        if self.reader:  # each output of a split asks for them again
            self._triangles = triangles
        self._count = len(triangles)
        return triangles

    def _blocks(self) -> Iterator[Reals]:
        if self._triangles is not None:
            yield self._triangles
            return
        with self._opened() as reader:
            yield from (block.values[:, 1:] for block in reader.blocks())
            self._loose = reader.loose()

    def _streamed(self, pieces: Sequence[Piece]) -> Iterator[tuple[Piece, Reals]]:
        runs = [(piece, piece.facets) for piece in reversed(pieces) if isinstance(piece.facets, slice)]
        start = 0
        for corners in self._blocks():
            end = start + len(corners)
            while runs:
                piece, run = runs[-1]
                stop = end + 1 if run.stop is None else run.stop
                yield piece, corners[max(run.start - start, 0) : stop - start]
                if stop > end:
                    break
                runs.pop()
            start = end
        self._count = start


class Piece(NamedTuple):
    """Some facets of an input, and the 4x4 matrix that takes them to their place in an output."""

    original: Original
    facets: Selection
    matrix: Floats
    slack: float = 0.0  # how far it may be off, where a copy that is equal but for rounding stands in for it


def _run_through(pieces: Sequence[Piece]) -> bool:
    """Whether the pieces are runs of facets that follow each other from the first."""
    end: int | None = 0
    for piece in pieces:
        if not isinstance(piece.facets, slice) or piece.facets.start != end:
            return False
        end = piece.facets.stop
    return True


class _Assembled(Reader):
    """The model that some pieces make."""

    format = "memory"

    def __init__(self, pieces: Sequence[Piece], size: int) -> None:
        super().__init__("the inputs")
        self._pieces, self.size = pieces, size

    def blocks(self) -> Iterator[Facets]:
        for original, pieces in itertools.groupby(self._pieces, lambda piece: piece.original):
            for piece, corners in original.facets_of(list(pieces)):
                wound = corners[:, (0, 2, 1)] if mirrors(piece.matrix) else corners
                yield from split_triangles(_placed(wound, piece.matrix))

    def loose(self) -> Loose:
        points, lines = [Loose().points], [Loose().lines]
        for piece in self._pieces:
            if isinstance(piece.facets, slice) and piece.facets == WHOLE:
                points.append(_placed(piece.original.loose().points, piece.matrix))
                lines.append(_placed(piece.original.loose().lines, piece.matrix))
        return Loose(np.concatenate(points), np.concatenate(lines))


def _placed(points: Reals, matrix: Floats) -> Floats:
    placed: Floats = points.reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]
    return placed.reshape(points.shape)


def compare_pieces(
    pieces: Sequence[Piece], result: Reader, tolerance: float | None, rounding: Precision
) -> Verification:
    """Whether `result` is these pieces and nothing else. `rounding` is that of its own numbers."""
    # A piece that comes from far away has been rounded there.
    furthest = max(float(np.abs(piece.matrix[:3, 3]).max()) for piece in pieces)
    slack = rounding.relative * furthest + max(piece.slack for piece in pieces)
    precision = Precision(rounding.absolute + slack / 2, rounding.relative)  # it counts for both models
    expected = _Assembled(pieces, result.size)
    outcome = compare(expected, result, np.eye(4), tolerance, precision=precision)
    recut = None if outcome else _cut_like_the_input(pieces, result)
    return outcome if recut is None else compare(expected, recut, np.eye(4), tolerance, precision=precision)


def _cut_like_the_input(pieces: Sequence[Piece], result: Reader) -> Reader | None:
    """Polygons that were moved where they stand in the file may be cut another way when it is read back."""
    reader = pieces[0].original.reader
    if reader is None or any(piece.original is not pieces[0].original for piece in pieces):
        return None
    triangles = result.triangulated_like(reader, mirrors(pieces[0].matrix))
    return None if triangles is None else MemoryReader(triangles, result.name)


def check_accounted_for(originals: Iterable[Original], pieces: Iterable[Piece]) -> None:
    """Refuse outputs that together have a facet of an input more often, or less often, than is wanted."""
    used: dict[Original, list[Selection]] = {original: [] for original in originals}
    for piece in pieces:
        used[piece.original].append(piece.facets)
    for original, selections in used.items():
        surplus = np.full(original.count(), -original.copies, np.int32)
        for facets in original.left_out:
            original.check_within(facets)
            surplus[facets] = 0
        for facets in selections:
            original.check_within(facets)
            if isinstance(facets, slice):
                surplus[facets] += 1
            else:
                np.add.at(surplus, facets, 1)  # which counts a facet that is listed twice
        faults = {"missing": np.count_nonzero(surplus < 0), "there too often": np.count_nonzero(surplus > 0)}
        named = [f"{plural(int(count), 'facet')} {fault}" for fault, count in faults.items() if count]
        if named:
            raise CheckFailedError(f"of {original.name}, it has {' and '.join(named)}")


def modifiers_follow(
    original: Reader, result: Reader, matrices: Sequence[Floats], tolerance: float | None
) -> bool:
    """Whether a project's modifiers, which are not among its facets, have each moved by its matrix."""
    before, after = _modifiers(original), _modifiers(result)
    return len(before) == len(after) == len(matrices) and all(
        compare(
            MemoryReader(old.triangles(), ""),
            MemoryReader(new.triangles(), ""),
            matrix,
            tolerance,
            (),
            SINGLE,
        )
        for old, new, matrix in zip(before, after, matrices, strict=True)
    )


def _modifiers(model: Reader) -> list[Item]:
    project = model.project()
    return [item for item in project.items if item.role is Role.MODIFIER] if project else []
