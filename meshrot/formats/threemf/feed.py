"""Feeding a model part to an XML parser in pieces, less the runs of rows that are read without it."""

from __future__ import annotations

import re
from collections.abc import Callable

from meshrot.errors import MeshrotError
from meshrot.files import safe_xml
from meshrot.files.encoding import wide_encoding
from meshrot.files.limits import MAX_LINE, format_size
from meshrot.formats.threemf.rows import TRIANGLES, VERTICES, occurrences

_OPENING = re.compile(rb"<vertices>|<triangles>")
_BEFORE_ROWS = re.compile(rb"<(?:(vert(?:ices>|ex ))|triangle(?:s>| ))")


class Feed:
    """Sends elements to `start`, `end` and `text`, and runs of rows to `vertices` and `triangles`.

    `start` returns whether the element is in the namespace that rows must have.
    """

    def __init__(
        self,
        start: Callable[[str, dict[str, str]], bool],
        end: Callable[[str], None],
        text: Callable[[str], None],
        vertices: Callable[[bytes], None],
        triangles: Callable[[bytes], None],
    ) -> None:
        def opened(tag: str, attributes: dict[str, str]) -> None:
            if start(tag, attributes):
                self._last_in_mesh = self._parser.CurrentByteIndex

        self._parser = safe_xml.new_parser(opened)
        self._parser.EndElementHandler = end
        self._parser.CharacterDataHandler = text
        self._parser.buffer_text = True
        self._parser.StartNamespaceDeclHandler = lambda prefix, _: self._prefixes.add(prefix)
        self._takers = {VERTICES: vertices, TRIANGLES: triangles}
        self._prefixes: set[str | None] = set()
        self._rows: re.Pattern[bytes] | None = None  # what may follow where the parser has stopped
        self._fed = self._skipped = self._skipped_lines = 0
        self._last_in_mesh, self._rest = -1, b""

    @property
    def offset(self) -> int:
        """Where in the part's bytes the element that is being handled starts."""
        return self._parser.CurrentByteIndex + self._skipped

    def take(self, piece: bytes) -> None:
        """Read on. Any fault, the handlers' included, is an error with a line."""
        if not self._fed and wide_encoding(piece):
            raise MeshrotError("the XML is UTF-16 or UTF-32, but 3MF requires UTF-8")
        text = self._rest + piece
        end = text.rfind(b">") + 1 or len(text)
        position = self._take_rows(text, 0, end)
        while position < end:
            opening = _OPENING.search(text, position, end)
            stop = opening.end() if opening else end
            self._parse(text[position:stop])
            position = self._take_rows(text, stop, end)
        self._rest = text[end:]

    def finish(self) -> None:
        """Check that the document is complete."""
        self._parse(self._rest, last=True)

    def _take_rows(self, text: bytes, start: int, end: int) -> int:
        match = self._rows and self._rows.match(text, start, end)
        if not match:
            return start
        run = match[0]
        if not run or ("slic3rpe" not in self._prefixes and b":" in run):
            return start
        self._takers[match.re](run)
        self._skipped += len(run)
        self._skipped_lines += occurrences(run, b"\n")
        return match.end()

    def _parse(self, text: bytes, last: bool = False) -> None:
        safe_xml.parse(self._parser, text, last, self._skipped_lines)
        tail = max(text.rfind(b"<"), 0)
        # A tag in a comment looks the same, so the parser must have reported this very one.
        tag = self._last_in_mesh == self._fed + tail and _BEFORE_ROWS.match(text, tail)
        if tag and text.endswith(b">"):
            self._rows = VERTICES if tag[1] else TRIANGLES
        else:
            self._rows = None
        self._fed += len(text)
        if self._fed - self._parser.CurrentByteIndex > MAX_LINE and not last:  # it is scanned anew each time
            line = self._parser.CurrentLineNumber + self._skipped_lines
            raise MeshrotError(f"line {line}: a tag or a comment is longer than {format_size(MAX_LINE)}")
