"""The one writer of reports: CSV, JSON or a page, as the name says."""

from __future__ import annotations

import codecs
import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, Protocol

from meshrot.errors import MeshrotError


class Reported(Protocol):
    """What a report is of. Only one method is called, and once, so results may stream through it."""

    columns: Sequence[str]  # new ones go last, for readers that count them

    def rows(self) -> Iterable[Mapping[str, object]]:
        """The cells of each row of a CSV, by their columns."""

    def as_json(self) -> dict[str, Any] | Iterator[dict[str, Any]]:
        """One object, or those of a list."""

    def write_page(self, file: BinaryIO, path: str) -> None:
        """Fill the page that will be called `path`."""


def write_report(file: BinaryIO, path: str, reported: Reported) -> None:
    """Fill the file that will be called `path`."""
    if report_kind(path) == ".html":
        reported.write_page(file, path)
    elif report_kind(path) == ".json":
        _write_json(file, reported.as_json())
    else:
        file.write(codecs.BOM_UTF8)  # the mark tells Excel that it is UTF-8
        file.write(",".join(reported.columns).encode() + b"\r\n")
        for row in reported.rows():
            file.write(_csv_line([row.get(column) for column in reported.columns]))


def to_json(record: dict[str, Any]) -> str:
    """One line of strict JSON in ASCII, so that any file name survives any terminal."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(record))


def check_report_name(path: str) -> None:
    """Refuse a report whose name asks for a form that there is not."""
    if report_kind(path) not in (".csv", ".json", ".html"):
        raise MeshrotError(f"{path}: a report's name must end in .csv, .json or .html")


def report_kind(path: str) -> str:
    """The suffix that says what form a report takes."""
    return os.path.splitext(path)[1].lower()


def _write_json(file: BinaryIO, content: dict[str, Any] | Iterator[dict[str, Any]]) -> None:
    if isinstance(content, dict):
        file.write(to_json(content).encode() + b"\n")
        return
    file.write(b"[")
    for number, record in enumerate(content):
        file.write((b",\n" if number else b"\n") + to_json(record).encode())
    file.write(b"\n]\n")


def _as_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r\n")):
        return "'" + value
    return str(value).lower() if isinstance(value, bool) else value


def _csv_line(cells: list[object]) -> bytes:
    """One row of a report, in which text stays text."""
    line = io.StringIO()
    # Quoting all text keeps a semicolon in a name from starting a new cell where that is the delimiter.
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_as_cell, cells))
    return line.getvalue().encode(errors="backslashreplace")
