"""A piece of an OBJ file: its lines by keyword, and the fields of its corners."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Ints
from meshrot.formats.listed.piece import ListedPiece, Runs
from meshrot.formats.listed.words import Words, key_of

_LINE = re.compile(rb"(?:\\[ \t]*\r?\n|[^\r\n])*")


@dataclass
class ObjPiece(ListedPiece):
    """A piece, with each line's keyword. Its faces come before its lines and points."""

    cells: Words
    keywords: NDArray[np.uint64] = field(default_factory=lambda: np.empty(0, np.uint64))

    def lines(self, keyword: bytes) -> Ints:
        """The lines that start with a keyword."""
        return np.flatnonzero(self.keywords == key_of(keyword))

    def argument(self, line: int) -> bytes:
        """What follows a line's keyword, as it is written: a name may have spaces, and a # within a word."""
        rest = _LINE.match(self.cells.text, self.cells.ends[self.cells.firsts[line]])
        return re.sub(rb"\\[ \t]*\r?\n", b" ", re.split(rb"\s#(?:\s|$)", rest[0])[0]).strip() if rest else b""


def corner_runs(piece: ObjPiece, lines: Ints) -> Runs:
    """The corners that these lines list."""
    return Runs(piece.cells.firsts[lines] + 1, piece.cells.counts[lines] - 1)


def field_ends(words: Words, starts: Ints, ends: Ints) -> Ints:
    """Where the fields of "vertex/texture/normal" words that begin at `starts` end."""
    if b"/" not in words.clean:
        return ends
    slashes = np.append(np.flatnonzero(words.codes == ord("/")), len(words.codes))
    for each in (2, 1):  # usually every corner has as many as every other
        if len(slashes) == each * len(starts) + 1:
            guess = slashes[:-1:each]
            if (guess >= starts).all() and (slashes[each - 1 : -1 : each] < ends).all():
                return guess
    return np.asarray(np.minimum(slashes[np.searchsorted(slashes, starts)], ends))


@dataclass
class Statements:
    """What a pass over the file has met besides geometry."""

    keywords: set[int] = field(default_factory=set)
    libraries: list[bytes] = field(default_factory=list)
    vertex_widths: set[int] = field(default_factory=set)  # how many numbers the "v" lines have
    irregular: bool = False  # continued lines, lone CRs or indices that count backwards
    polypaint: bool = False  # ZBrush's colours, which it keeps in comments
