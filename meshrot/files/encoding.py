"""Text as editors, shells and spreadsheets save it."""

from __future__ import annotations

import codecs
import re
from contextlib import ExitStack

from meshrot.errors import MeshrotError, file_error
from meshrot.files.limits import STRICT
from meshrot.files.source import Source

_LARGEST_TEXT = 64 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark is its first half
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec for text that starts so, or None for an encoding that extends ASCII."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:512]
    if b"\0" in sample:
        # Without a mark, wide text shows as mostly ASCII characters at a regular stride.
        for encoding, width in (("utf-32-le", 4), ("utf-32-be", 4), ("utf-16-le", 2), ("utf-16-be", 2)):
            text = sample.decode(encoding, errors="replace")
            if sum("\t" <= character <= "~" for character in text) > 0.8 * len(sample) / width:
                return encoding
    return None


def as_ascii(content: bytes) -> bytes:
    """Text, or its start, with any wide encoding and byte-order mark undone."""
    if encoding := wide_encoding(content):
        return content.decode(encoding, errors="replace").encode()
    return content.removeprefix(b"\xef\xbb\xbf")


def read_text(source: Source) -> tuple[str, bytes | None]:
    """A small text file with LF line ends.

    Text that is neither Unicode nor ASCII is read as Windows-1252. Its bytes are then returned too, so that
    a caller who can tell may try other code pages.
    """
    name = source.label
    with ExitStack() as stack:
        try:
            content = source.open(STRICT, stack).read(_LARGEST_TEXT + 1)
        except OSError as error:
            raise file_error(name, "read", error) from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise MeshrotError(f"{name}: is a workbook or an archive, not text; save it as CSV")
    if len(content) > _LARGEST_TEXT:
        raise MeshrotError(f"{name}: is larger than {_LARGEST_TEXT >> 20} MiB, so it is not the file meant")
    legacy = None
    try:
        text = content.decode(wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        if wide_encoding(content):
            raise MeshrotError(f"{name}: the UTF-16 text is cut short or damaged") from None
        text, legacy = content.decode("cp1252", errors="replace"), content
    text = tidy_text(text)
    if "\0" in text:
        raise MeshrotError(f"{name}: is not a text file")
    if not text.strip():
        raise MeshrotError(f"{name}: the file is empty")
    return text, legacy


def tidy_text(text: str) -> str:
    """Without byte-order marks and end-of-file padding, and with LF line ends."""
    return text.replace("\ufeff", "").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def is_text(head: bytes) -> bool:
    """Whether the bytes hold no control codes, but for padding after a last line of text."""
    text = as_ascii(head)
    unpadded = text.rstrip(b"\0\x1a")
    if unpadded != text and b"endsolid" not in unpadded.lower():
        return False  # a binary header, then zeros
    return re.search(rb"[\x00-\x08\x0e-\x1f]", unpadded) is None
