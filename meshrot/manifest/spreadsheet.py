"""Tables as spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator

from meshrot.errors import MeshrotError

_DELIMITERS = ",;\t|"
_BLANKS = " \t\n\u00a0\u202f\u200b"


def column_key(cell: str) -> str:
    """A heading without case, spacing or a unit: "Angle 1 (deg)" is "angle1"."""
    return re.sub(r"[\s_-]|\((°|deg|degrees|mm)\)|°", "", unicodedata.normalize("NFKC", cell).lower())


def read_table(text: str, required: str) -> tuple[list[str], list[tuple[int, list[str]]], str]:
    """The headings, each row that is not blank with its number as a spreadsheet shows it, and the delimiter.

    The header is the first row with a `required` heading; titles may come before it. That row also settles
    the delimiter.
    """
    best: tuple[tuple[int, int], str, int] | None = None
    for delimiter in _DELIMITERS:
        for number, cells in _rows(text, delimiter, strict=False):
            if required in map(column_key, cells):
                # A title that is only that word loses to a real header further down.
                rank = (sum(map(bool, cells)), len(cells)), delimiter, number
                best = rank if best is None or rank[0] > best[0] else best
                if rank[0][0] > 1:
                    break
    if best is None:
        raise MeshrotError(f"found no header row with a column named '{required}'")
    _, delimiter, header = best
    rows = [(number, cells) for number, cells in _rows(text, delimiter, strict=True) if number >= header]
    headings = rows[0][1]
    return headings, [(n, cells) for n, cells in rows[1:] if any(cells) and cells != headings], delimiter


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    # Typed files have spaces after a closing quote, which the strict reader would refuse.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    number = 0
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
        for number, cells in enumerate(reader, 1):
            yield number, [cell.strip(_BLANKS) for cell in cells]
    except csv.Error as error:
        if strict:
            raise MeshrotError(f"row {number + 1}: the quotation marks do not pair up ({error})") from None
