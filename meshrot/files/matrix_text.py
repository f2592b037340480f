"""A matrix saved as meshrot's JSON, or as numbers from NumPy, Octave, a spreadsheet or the keyboard."""

from __future__ import annotations

import json
import re
from typing import Any

from meshrot.arrays import Floats, as_floats
from meshrot.errors import MeshrotError, plural, quoted

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_WRAPPERS = re.compile(
    r"dtype\s*=\s*[\w.'\"]+|^[ \t]*(?:>>>?)?[ \t]*(?!dtype)[A-Za-z_][\w.]*[ \t]*="
    r"|(?:np\.|numpy\.)?(?:array|matrix|float\d\d)(?=\()"
    r"|Diagonal Matrix|Permutation Matrix|>>>?",
    re.MULTILINE,
)
_COMMON_FACTOR = re.compile(rf"^\s*({_NUMBER})\s*\*\s*$", re.MULTILINE)  # MATLAB's "1.0e+03 *"
_COLUMN_HEADING = re.compile(r"^\s*Columns? \d.*$", re.MULTILINE)


def parse_matrix(text: str, fields: tuple[str, ...]) -> tuple[Floats, bool]:
    """A 3x3 or 4x4 matrix, and whether it is exact rather than typed or printed with few digits.

    From JSON, the first of `fields` that is present is taken.
    """
    if re.match(r"\s*(\[\s*)?\{\s*\"", text):
        return _from_json(text, fields), True
    text = re.sub(r"[#%].*", "", text).replace("\u2212", "-").replace("\u2013", "-")
    text = _WRAPPERS.sub(" ", text)
    factor = _COMMON_FACTOR.search(text)
    groups = [_rows(group) for group in _COLUMN_HEADING.split(_COMMON_FACTOR.sub("", text))]
    groups = [group for group in groups if group]
    if len({len(group) for group in groups}) > 1:
        raise MeshrotError("its groups of columns have different numbers of rows")
    rows = [[number for piece in pieces for number in piece] for pieces in zip(*groups, strict=True)]
    numbers = [number for row in rows for number in row]
    lengths = [len(row) for row in rows]
    if lengths == [4, 4, 4]:  # the last row goes without saying
        numbers += [0, 0, 0, 1] if not factor else [0, 0, 0, 1 / (float(factor[1]) or 1)]
    elif len(numbers) not in (9, 16) or (len(set(lengths)) > 1 and len(rows) ** 2 == len(numbers)):
        shape = f" in rows of {', '.join(map(str, lengths))}" if 1 < len(rows) <= 6 else ""
        raise MeshrotError(f"expected a 3x3 or 4x4 matrix, but found {plural(len(numbers), 'number')}{shape}")
    size = 3 if len(numbers) == 9 else 4
    return as_floats(numbers, "the matrix").reshape(size, size) * (float(factor[1]) if factor else 1), False


def _rows(text: str) -> list[list[float]]:
    """The numbers of each row. Commas are decimal when they cannot be what separates the numbers."""
    text = re.sub(r'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"', r"\1.\2", text)
    words = re.split(r"[\s;\[\]()\"]+", text)
    if "." not in text and any("," in word for word in words):
        decimal = [word for word in words if word]
        if len(decimal) in (9, 12, 16) and all(
            re.fullmatch(_NUMBER, w.replace(",", ".")) and w[-1] != "," for w in decimal
        ):
            text = text.replace(",", ".")
    if "[" in text:  # brackets end the rows, which NumPy may wrap; Octave's single pair uses ; or line ends
        text = text.replace("\n", " ").replace("]", "\n") if text.count("[") > 1 else text.replace(";", "\n")
    elif "\n" not in text.strip():
        text = text.replace(";", "\n") if text.count(";") < 8 else text
    rows: list[list[float]] = []
    for line in text.split("\n"):
        words = re.findall(r"[^\s,;\[\]()\"']+", line)
        if not rows and re.match(r"\W*(?!nan\b|inf\b)[^\W\d]", line.lower()) and not _holds_a_row(words):
            continue  # a title, or the names of columns
        for word in words:
            if not re.fullmatch(_NUMBER, word):
                raise MeshrotError(f"{quoted(word)} in row {len(rows) + 1} is not a finite number")
        if words:
            rows.append([float(word.lower().replace("d", "e")) for word in words])
    return rows


def _holds_a_row(words: list[str]) -> bool:
    return sum(re.fullmatch(_NUMBER, word) is not None for word in words) >= 3


def _from_json(text: str, fields: tuple[str, ...]) -> Floats:
    try:
        document, end = json.JSONDecoder().raw_decode(text.strip())
    except (ValueError, RecursionError) as error:
        raise MeshrotError(f"broken JSON: {error}") from None
    records: list[Any] = document if isinstance(document, list) else [document]
    if len(records) != 1 or text.strip()[end:]:
        raise MeshrotError("holds several JSON objects; keep only the one that you mean")
    for field in fields:
        if records[0].get(field) is not None:
            return as_floats(records[0][field], "the matrix", (3, 3), (4, 4))
    raise MeshrotError("the JSON object has no 'matrix'")
