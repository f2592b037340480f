"""Saying what a file is, when it is in no format that meshrot reads."""

from __future__ import annotations

import re

from meshrot.errors import quoted
from meshrot.files.encoding import as_ascii, is_text

HEAD_BYTES = 1 << 14
_SIGNATURES = {
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"BZh91AY": "a bzip2 archive; unpack it first",
    b"\x1f\x8b\x08": "gzip data inside gzip data; unpack it first",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"%PDF-": "a PDF document",
    b"\x00\x05\x16\x07": "a macOS resource fork; the model is the file without '._' in its name",
    b"version https://git-lfs": "a Git LFS pointer, not the model; fetch the model with 'git lfs pull'",
}


def has_text_facets(head: bytes) -> bool:
    """Whether a text STL's vertex lines appear. A binary header may start with "solid", but ends at 80."""
    return re.search(rb"(?i)vertex[\s\xc2\xa0]+\S+[\s\xc2\xa0]", as_ascii(head)[80:]) is not None


def signature(head: bytes) -> str | None:
    """What the file is, if it starts like a known kind that is not STL."""
    return next((kind for start, kind in _SIGNATURES.items() if head.startswith(start)), None)


def foreign_text(head: bytes, expected: str = "an STL") -> str | None:
    """What a text without vertex lines is, or None if it may still be an STL."""
    text = as_ascii(head).strip()
    if not text:
        return "empty but for white space" if len(head) < HEAD_BYTES else None
    if re.search(rb"(?i)<(!doctype html|html|head|body)\b", text):
        return "a web page (HTML), not a model: the download probably failed"
    if re.search(rb"(?im)^\s*(solid|facet)", text):
        return None
    return f"{'text but ' * is_text(head)}not {expected}: it starts with {quoted(text.splitlines()[0])}"
