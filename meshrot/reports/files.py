"""A batch's report, written row by row: CSV, JSON or a page."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from meshrot.errors import MeshrotError
from meshrot.files.target import staged
from meshrot.options.settings import Settings
from meshrot.run.results import FileResult
from meshrot.run.task import Verb

_POSE_MEASURES = ("contact_area", "overhang_area", "support_volume", "height", "stands")
_RESIN_MEASURES = ("islands", "cup_volume", "peak_area", "peak_growth")
CSV_COLUMNS = (  # new ones go last, for readers that count columns
    *("input", "status", "output", "matrix", "format", "facets", "size_x", "size_y", "size_z"),
    *("volume", "area", "watertight", "max_deviation"),
    *(f"{measure}_{moment}" for measure in _POSE_MEASURES for moment in ("before", "after")),
    *("warnings", "error"),
    *(f"{measure}_{moment}" for measure in _RESIN_MEASURES for moment in ("before", "after")),
)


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


@contextmanager
def open_report(path: str, replace: bool, settings: Settings) -> Iterator[Callable[[FileResult, Verb], None]]:
    """A function that adds a row. The file appears, whole, when the block ends."""
    with staged(path, replace) as file:
        if report_kind(path) == ".html":
            from meshrot.reports.review.page import open_review

            with open_review(file, path, settings) as add:
                yield add
        elif report_kind(path) == ".json":
            file.write(b"[")
            yield lambda result, _verb: _add_json(file, result)
            file.write(b"\n]\n")
        else:
            file.write(
                b"\xef\xbb\xbf" + ",".join(CSV_COLUMNS).encode() + b"\r\n"
            )  # the mark tells Excel that it is UTF-8
            yield lambda result, _verb: _add_csv(file, result)


def report_kind(path: str) -> str:
    """The suffix that says what form a report takes."""
    return os.path.splitext(path)[1].lower()


def _add_json(file: BinaryIO, result: FileResult) -> None:
    file.write((b",\n" if file.tell() > 1 else b"\n") + to_json(result.as_json()).encode())


def _add_csv(file: BinaryIO, result: FileResult) -> None:
    row = result.as_json()
    row["warnings"] = " | ".join(result.warnings)
    row["matrix"] = json.dumps(row["matrix"]) if "matrix" in row else None
    row["max_deviation"] = row.get("verification", {}).get("max_deviation")
    row.update(zip(("size_x", "size_y", "size_z"), row.get("size") or (), strict=False))
    for moment in ("before", "after"):
        row.update({f"{measure}_{moment}": value for measure, value in row.get(moment, {}).items()})
    file.write(csv_line([row.get(column) for column in CSV_COLUMNS]))


def _as_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r\n")):
        return "'" + value
    return str(value).lower() if isinstance(value, bool) else value


def csv_line(cells: list[object]) -> bytes:
    """One row of a report, in which text stays text."""
    line = io.StringIO()
    # Quoting all text keeps a semicolon in a name from starting a new cell where that is the delimiter.
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_as_cell, cells))
    return line.getvalue().encode(errors="backslashreplace")
