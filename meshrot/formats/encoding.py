"""Text as editors, shells and spreadsheets save it."""

from __future__ import annotations

import codecs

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
