"""A matrix saved as meshrot's JSON, or as numbers from NumPy, Octave, a spreadsheet or the keyboard."""

from __future__ import annotations

import json
import re
from typing import Any

from meshrot.arrays import Floats, as_floats
from meshrot.errors import MeshrotError, plural, quoted
from meshrot.files import typed

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_WRAPPERS = re.compile(
    r"dtype\s*=\s*[\w.'\"]+|^[ \t]*(?:>>>?)?[ \t]*(?!dtype)[A-Za-z_][\w.]*[ \t]*="
    r"|(?:np\.|numpy\.)?(?:array|matrix|float\d\d)(?=\()"
    r"|Diagonal Matrix|Permutation Matrix|>>>?",
    re.MULTILINE,
)
_SCALAR = re.compile(r"(?:np\.|numpy\.)?float\d\d\(([^()]*)\)")  # its brackets are no accountant's minus
_CELL = r"(?:[-+]?[\d.,]*\d[\d.,]*(?:[eEdD][-+]?\d+)?-?|\(\s*[\d.,]+(?:[eE][-+]?\d+)?\s*\))"
# Cells that would otherwise pass for the start of a comment: a spreadsheet's errors, and percentages.
_NO_COMMENT = re.compile(r"#(?:[A-ZÄÖÜ/0]+[!?]|N/?[AV]\b|¡[A-Z/0]+!)|[\d.]+%(?=[,;\t\"]|$)", re.MULTILINE)
_COMMON_FACTOR = re.compile(rf"^\s*({_NUMBER})\s*\*\s*$", re.MULTILINE)  # MATLAB's "1.0e+03 *"
_COLUMN_HEADING = re.compile(r"^\s*Columns? \d.*$", re.MULTILINE)


def parse_matrix(text: str, fields: tuple[str, ...]) -> tuple[Floats, bool]:
    """A 3x3 or 4x4 matrix, and whether it is exact rather than typed or printed with few digits.

    From JSON, the first of `fields` that is present is taken.
    """
    if re.match(r"\s*(\[\s*)?\{\s*\"", text):
        return _from_json(text, fields), True
    if cell := _NO_COMMENT.search(re.sub(r"(?m)(^|\s)(%|# |#$).*", "", text)):
        raise MeshrotError(f"{quoted(cell[0])} is not a finite number")
    text = re.sub(r"[#%].*", "", text).replace("\u2212", "-").replace("\u2013", "-")
    text = _WRAPPERS.sub(" ", _SCALAR.sub(r"\1", text))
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
    matrix = as_floats(numbers, "the matrix").reshape(size, size)
    if factor:
        matrix = matrix * float(factor[1])
    return matrix, False


def _rows(text: str) -> list[list[float]]:
    """The numbers of each row."""
    text = _with_points(text)
    if "[" in text:  # brackets end the rows, which NumPy may wrap; Octave's single pair uses ; or line ends
        text = text.replace("\n", " ").replace("]", "\n") if text.count("[") > 1 else text.replace(";", "\n")
    elif "\n" not in text.strip() and text.count(";") < 8:
        text = text.replace(";", "\n")
    rows: list[list[float]] = []
    for line in text.split("\n"):
        words = re.findall(r"[^\s,;|\[\]()\"']+", line)
        if not rows and re.match(r"\W*(?!nan\b|inf\b)[^\W\d]", line.lower()) and not _holds_a_row(words):
            continue  # a title, or the names of columns
        for word in words:
            if not re.fullmatch(_NUMBER, word):
                raise MeshrotError(f"{quoted(word)} in row {len(rows) + 1} is not a finite number")
        if words:
            rows.append([float(word.lower().replace("d", "e")) for word in words])
    return rows


def _with_points(text: str) -> str:
    """The text with each cell that a spreadsheet has formatted, such as "0,5" or (0.29), as a plain number.

    A comma is part of a number inside quotes, or where the words make a matrix without being parted at it.
    """
    text = re.sub(r"(?<=\d)[\u00a0\u202f'\u2019](?=\d{3}(?!\d))", "", text)  # marks that only group thousands
    lines = [line for line in text.split("\n") if not re.match(r"\W*[^\W\d]", line)]  # without any title
    kept = set(lines)
    words = re.findall(r"[^\s;|\[\]\"]+", "\n".join(lines))
    whole = len(words) in (9, 12, 16) and all(re.fullmatch(_CELL, w) and w[-1] != "," for w in words)
    bare = rf"(?<![^\s;|\[]){_CELL}(?![^\s;|\]])" if whole else rf"\(\s*{_NUMBER}\s*\)"
    cell = re.compile(rf'" *{_CELL} *"|{bare}')
    cells = [found[0].strip('" ') for line in lines for found in cell.finditer(line)]
    others = re.findall(_NUMBER, cell.sub(" ", "\n".join(lines)))
    marks = typed.decimal_marks(cells + others, ";" if whole and ";" in text and "[" not in text else "")

    def plain(found: re.Match[str]) -> str:
        word = found[0].strip('" ')
        if re.fullmatch(r"\(\s*[-+].*", word):  # it has a sign of its own, so the brackets mean nothing
            return word
        return repr(typed.number(word, marks))

    return "\n".join(cell.sub(plain, line) if line in kept else line for line in text.split("\n"))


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
