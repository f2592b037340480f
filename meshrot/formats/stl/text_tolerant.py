"""The parser that defines which text STL is accepted. It reads words, so the line layout is free."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import plural, quoted
from meshrot.formats.facets import LARGEST, Facets
from meshrot.formats.reader import Reader
from meshrot.messages import option

_NUMBER = rb"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
_ONE_NUMBER = re.compile(_NUMBER)
_NUMBERS_RUN_TOGETHER = re.compile(rb"(?<=\d)(?=[-+])")  # fixed-width columns leave no room before a sign
_SOLID_LINE = re.compile(rb"(?i)\s*(end[ \t_]*)?solid")
_SOLID_WORD = re.compile(rb"(?i)(?<!\S)(?:end[ \t_]*)?solid")
# A name runs to the end of its line, unless a whole facet starts there.
_FACET_IN_NAME = re.compile(rb"(?i)(?<!\S)facet\s+(?:normal\s+(?:\S+\s+){3})?outer\s*loop\s+vertex\s")
_COMMENT = re.compile(rb"#|//|;|%|!")
_TRAILING_COMMENT = re.compile(rb"\s(?:#|//|;|%|!)")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_SPLIT_KEYWORD = re.compile(rb"\bend[ \t_]+(?=loop|facet)")
_PADDING = b"\0\x1a \t\r"
_LOOP_WORDS = frozenset((b"outer", b"loop", b"outerloop", b"outer_loop"))
_FACET_WORDS = frozenset((b"facet", b"facetnormal", b"facet_normal"))
_KEYWORDS = _LOOP_WORDS | _FACET_WORDS | {b"normal", b"vertex", b"endloop", b"endfacet"}
_UNKNOWN_NORMAL = [math.nan] * 3


class _SyntaxError(Exception):
    """What is wrong on the current line."""


class TolerantParser:
    """Turns lines into blocks. It can stop after any line and go on with the next."""

    def __init__(self, reader: Reader, salvage: bool) -> None:
        self.line = 0
        self._reader, self._salvage = reader, salvage
        self._values: list[float] = []  # of the whole facets not yet handed over
        self._facets = 0
        self._opens: bytes | None = None
        self._ready: list[Facets] = []
        self._in_solid = self._any_solid = self._unclosed = False
        self._in_facet = False
        self._normal: list[float] = []
        self._corners: list[float] = []
        self._wanted = 0  # numbers still owed to the last "vertex"
        self._in_normal = False
        self._marks: set[bytes] = set()
        self._skipped: tuple[int, bytes] | None = None  # the first line left out
        self._skipped_count = 0
        self._padding_line = 0
        self._cut = False

    @property
    def between_facets(self) -> bool:
        """Whether a run of whole facets may come next."""
        return self._in_solid and not (self._in_facet or self._padding_line or b"," in self._marks)

    def accept(self, values: Floats, lines: int, has_point: bool) -> Iterator[Facets]:
        """Take in facets that the fast path has read."""
        self.line += lines
        self._facets += len(values)
        if has_point:
            self._marks.add(b".")
        yield Facets(values)

    def feed(self, text: bytes) -> Iterator[Facets]:
        """Parse whole lines. Only the last line of a file may lack its LF."""
        *lines, unended = text.split(b"\n")
        try:
            for line in lines:
                self.line += 1
                self._parse_line(line)
        except _SyntaxError as problem:
            self._refuse(str(problem))
        if unended:
            self._parse_last_line(unended)
        yield from self._hand_over()

    def finish(self) -> Iterator[Facets]:
        """Check that the file ended where it may."""
        if self._in_facet or self._cut:
            problem = f"the file is cut short inside facet {self._facets + 1}"
            kept = plural(self._facets, "whole facet")
            if not (self._salvage and self._facets):
                self._refuse(
                    problem + ("; " + option("salvage") + f" keeps the {kept}" if self._facets else "")
                )
            self._reader.warn(f"line {self.line}: {problem}; salvaged {kept}")
        elif self._in_solid and not self._facets:
            self._refuse("the file is cut short: it has no facets and no 'endsolid'")
        elif not self._any_solid:
            self._refuse("not an STL: found neither a solid nor a facet")
        elif self._in_solid or self._unclosed:
            self._reader.warn(f"no 'endsolid': the file may be cut short after facet {self._facets:,}")
        if b"," in self._marks:
            self._reader.warn("the numbers have decimal commas, which were read as points")
        if self._skipped:
            line, text = self._skipped
            count = plural(self._skipped_count, "line")
            self._reader.warn(f"left out {count} with no geometry, from line {line}: {quoted(text)}")
        yield from self._hand_over()

    def _refuse(self, problem: str) -> NoReturn:
        raise self._reader.error(f"line {self.line}: " + problem) from None

    def _parse_last_line(self, line: bytes) -> None:
        """A line without its end may stop in the middle of a word."""
        self.line += 1
        line = line.rstrip(_PADDING)
        word = line.strip().lower()
        if word and self._in_solid and not self._in_facet:
            self._cut = b"facet".startswith(word)
            if self._cut or (b"endsolid".startswith(word) and word != b"endsolid"):
                return
        try:
            self._parse_line(line)
        except _SyntaxError as problem:
            if not self._in_facet or re.search(rb"(?i)end\s*solid", line):
                self._refuse(str(problem))
            self._cut = True

    def _parse_line(self, line: bytes) -> None:
        line = line.removeprefix(b"\xef\xbb\xbf")  # on any line, since files get joined end to end
        if not line.strip(_PADDING):
            if not self._padding_line and line.strip():
                self._padding_line = self.line
            return
        if self._padding_line:
            raise _SyntaxError(f"the text is damaged: there are zero bytes on line {self._padding_line}")
        if _COMMENT.match(line.lstrip()):
            self._skip(line)
            return
        start = 0
        while start < len(line):  # more than once only where solids share a line with their facets
            if solid := _SOLID_LINE.match(line, start):
                start = self._parse_solid(line, solid)
            else:
                following = _SOLID_WORD.search(line, start) if b"olid" in line or b"OLID" in line else None
                end = following.start() if following else len(line)
                start = end if self._parse_words(line[start:end], line) else len(line)

    def _parse_solid(self, line: bytes, keyword: re.Match[bytes]) -> int:
        """Open or close a solid, and return where its name ends."""
        if self._in_facet:
            self._close_facet()
        facet = _FACET_IN_NAME.search(line, keyword.end())
        end = facet.start() if facet else len(line)
        if keyword[1]:
            self._in_solid = False
            following = _SOLID_WORD.search(line, keyword.end(), end) if end < len(line) else None
            return following.start() if following else end
        name = line[keyword.end() : end]
        if _CONTROL.search(name) and b"vertex" in name.lower():
            raise _SyntaxError("the text is damaged: there are control codes in the solid's name")
        self._unclosed |= self._in_solid
        self._open_solid(name.strip(_PADDING))
        return end

    def _parse_words(self, text: bytes, line: bytes) -> bool:
        """Parse part of a line; False if the whole line was passed over."""
        text = text.lower()
        if not text.isascii():
            text = text.replace(b"\xc2\xa0", b" ").replace(
                b"\xe2\x88\x92", b"-"
            )  # no-break space, minus sign
        if comment := _TRAILING_COMMENT.search(text):
            text = text[: comment.start()]
        words = (_SPLIT_KEYWORD.sub(b"end", text) if b"end" in text else text).split()
        foreign = words and words[0] not in _KEYWORDS and not self._wanted
        if foreign and (words[0] in (b"color", b"colour") or not self._in_facet):
            self._skip(line)
            return False
        for word in words:
            self._parse_word(word)
        if comment:
            self._skip(line[comment.start() :])
        return comment is None

    def _parse_word(self, word: bytes) -> None:
        if self._wanted:
            self._parse_coordinates(word)
        elif word in _FACET_WORDS:
            self._open_facet()
        elif not self._in_facet:
            raise _SyntaxError(f"expected 'facet' but found {quoted(word)}")
        elif word == b"vertex":
            if len(self._corners) == 9:
                raise _SyntaxError(f"facet {self._facets + 1} has more than 3 vertices")
            self._wanted, self._in_normal = 3, False
        elif (word in _LOOP_WORDS and not self._corners) or word == b"endloop":
            self._in_normal = False
        elif word == b"endfacet":
            self._close_facet()
        elif not self._in_normal or len(self._normal) > 6:
            raise _SyntaxError(f"unexpected {quoted(word)} in facet {self._facets + 1}")
        elif word != b"normal":
            self._normal += self._numbers(word) or [math.nan]  # junk such as 1.#QNAN: it will be recomputed

    def _parse_coordinates(self, word: bytes) -> None:
        numbers = self._numbers(word)
        where = f"in facet {self._facets + 1}"
        if word in _KEYWORDS or len(numbers) > self._wanted:
            raise _SyntaxError(f"a vertex {where} does not have 3 coordinates")
        if not numbers or not all(map(math.isfinite, numbers)):
            raise _SyntaxError(f"{quoted(word)} {where} is not a finite number")
        if max(map(abs, numbers)) > LARGEST:
            raise _SyntaxError(f"{quoted(word)} {where} overflows float32")
        self._marks.update(mark for mark in (b".", b",") if mark in word.rstrip(b",") and len(numbers) == 1)
        if len(self._marks) > 1:
            raise _SyntaxError(f"the numbers mix decimal points and commas, so {quoted(word)} is ambiguous")
        self._corners += numbers
        self._wanted -= len(numbers)

    @staticmethod
    def _numbers(word: bytes) -> list[float]:
        """The numbers in a word: nearly always one, and none if any part is not a number."""
        word = word.removesuffix(b",")
        parts = [word]
        if not _ONE_NUMBER.fullmatch(word):
            listed = word.count(b",") == 2 and not re.fullmatch(rb"[-+]?\d{1,3}(,\d{3})+\.?\d*", word)
            parts = word.split(b",") if listed else _NUMBERS_RUN_TOGETHER.split(word)
            if not all(_ONE_NUMBER.fullmatch(part) and (listed or b"." in part) for part in parts):
                return []
        return [float(part.replace(b",", b".").replace(b"d", b"e")) for part in parts]

    def _skip(self, line: bytes) -> None:
        if _CONTROL.search(line):
            raise _SyntaxError(f"the text is damaged: it has control codes in {quoted(line.strip())}")
        if not _COMMENT.match(line.lstrip()) and re.search(rb"(?i)vertex\s+[-+.\d]", line):
            raise _SyntaxError(f"expected 'facet' but found {quoted(line.strip())}")
        self._skipped_count += 1
        self._skipped = self._skipped or (self.line, line.strip())

    def _open_solid(self, name: bytes) -> None:
        self._flush()
        self._opens, self._in_solid, self._any_solid = name, True, True

    def _open_facet(self) -> None:
        if self._in_facet:
            self._close_facet()
        if not self._in_solid:
            self._open_solid(b"")
        self._in_facet = self._in_normal = True

    def _close_facet(self) -> None:
        if len(self._corners) != 9:
            vertices = plural(len(self._corners) // 3, "vertex", "vertices")
            raise _SyntaxError(f"facet {self._facets + 1} has {vertices}, not 3")
        self._values += self._normal if len(self._normal) == 3 else _UNKNOWN_NORMAL
        self._values += self._corners
        self._normal, self._corners = [], []
        self._facets += 1
        self._in_facet = False

    def _flush(self) -> None:
        if self._values or self._opens is not None:
            self._ready.append(Facets(np.array(self._values, float).reshape(-1, 4, 3), None, self._opens))
            self._values, self._opens = [], None

    def _hand_over(self) -> list[Facets]:
        self._flush()
        ready, self._ready = self._ready, []
        return ready
