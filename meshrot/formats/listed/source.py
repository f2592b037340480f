"""A file read in bounded pieces, as bytes or as whole lines of words."""

from __future__ import annotations

import codecs
import re
import weakref
from collections.abc import Callable
from typing import BinaryIO

from meshrot.errors import MeshrotError
from meshrot.files.encoding import wide_encoding
from meshrot.files.limits import RAISE_MAX_LINE, Reading, format_size
from meshrot.files.streams import COPY_BYTES, read_at, spool
from meshrot.formats.listed.words import Words
from meshrot.formats.reader import Reader

PIECE_BYTES = 1 << 18
_COMMENT = re.compile(rb"#(?<!\d\.#)[^\r\n]*")  # "1.#QNAN" is how Windows once spelt NaN
_CONTINUATION = re.compile(rb"\\[ \t]*(?:\r\n?|\n)")


class ListedFile:
    """The bytes of a model. UTF-16 and UTF-32 are seen as UTF-8, and `writer` turns that back."""

    def __init__(self, file: BinaryIO, reader: Reader, reading: Reading) -> None:
        self._file = file
        self._reader = weakref.proxy(reader)
        self.line_limit = reading.line_limit()
        head = self.read(0, 512)
        self.encoding = None if head.startswith(b"ply") else wide_encoding(head)
        if self.encoding in ("utf-16", "utf-32"):  # name the byte order, so that the mark is kept as text
            self.encoding += "-le" if head.startswith(b"\xff") else "-be"
        if self.encoding:
            self._file = self._as_utf8(self.encoding)
            weakref.finalize(self, self._file.close)
        self.size = self._file.seek(0, 2)

    def read(self, offset: int, length: int) -> bytes:
        """Up to `length` bytes."""
        return read_at(self._file, self._reader.name, offset, length)

    def writer(self, file: BinaryIO) -> Callable[[bytes | memoryview], object]:
        """A function that writes consecutive pieces to `file` in this file's encoding."""
        encoding = self.encoding
        if encoding is None:
            return file.write
        decoder = codecs.getincrementaldecoder("utf-8")()
        return lambda piece: file.write(decoder.decode(bytes(piece)).encode(encoding))

    def error(self, offset: int, message: str) -> MeshrotError:
        """An error that names the line in which a byte lies."""
        feeds = returns = 0
        for start in range(0, offset, COPY_BYTES):
            piece = self.read(start, min(COPY_BYTES, offset - start))
            feeds += piece.count(b"\n")
            returns += piece.count(b"\r")
        error: MeshrotError = self._reader.error(f"line {(feeds or returns) + 1}: " + message)
        return error

    def lines(
        self, offset: int, most: int | None = None, comments: bool = False, continued: bool = False
    ) -> Words:
        """Whole lines from `offset` on, of which at `most` so many hold words. At the end, an empty text."""
        text = self._whole_lines(offset, min(PIECE_BYTES, 256 * (most or PIECE_BYTES)), continued)
        clean = b"   " + text[3:] if not offset and text.startswith(codecs.BOM_UTF8) else text
        if b"\0" in clean and b"\0" in clean.rstrip(b"\0\x1a \r\n"):
            raise self.error(
                offset + clean.index(0), "there are zero bytes amid the text; the file is damaged"
            )
        if comments and b"#" in clean:
            clean = _COMMENT.sub(_blanks, clean)
        if continued and b"\\" in clean:
            clean = _CONTINUATION.sub(_blanks, clean)

        def error(at: int, message: str) -> MeshrotError:
            return self.error(offset + at, message)

        words = Words(text, clean, error)
        if most is not None and len(words.firsts) > most:
            end = words.starts[words.firsts[most]]
            return Words(text[:end], clean[:end], error)
        return words

    def _whole_lines(self, offset: int, length: int, continued: bool) -> bytes:
        while True:
            length = min(length, self.line_limit + 2)  # so that no longer line can end within it
            text = self.read(offset, length)
            if len(text) < length:
                return text
            if cut := _after_last_line(text, continued):
                return text[:cut]
            if length > self.line_limit + 1:
                raise self.error(
                    offset,
                    f"it is longer than the limit of {format_size(self.line_limit)}; " + RAISE_MAX_LINE,
                )
            length *= 2

    def _as_utf8(self, encoding: str) -> BinaryIO:
        copy = spool()
        decoder = codecs.getincrementaldecoder(encoding)()
        offset = 0
        try:
            while piece := self.read(offset, COPY_BYTES):
                copy.write(decoder.decode(piece).encode())
                offset += len(piece)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            copy.close()
            raise self._reader.error(f"the {encoding[:6].upper()} text is cut short or damaged") from None
        return copy


def _blanks(match: re.Match[bytes]) -> bytes:
    return b" " * len(match[0])


def _after_last_line(text: bytes, continued: bool) -> int:
    """The offset after the last line that surely ends here, or 0."""
    if b"\n" in text:
        mark, end = b"\n", text.rfind(b"\n")
    else:
        mark, end = b"\r", text.rfind(b"\r", 0, len(text) - 1)  # a last CR may await its LF
    while end >= 0:
        previous = text.rfind(mark, 0, end)
        if not (continued and text[previous + 1 : end].rstrip(b" \t\r").endswith(b"\\")):
            return end + 1
        end = previous
    return 0
