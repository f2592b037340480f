"""The report and the preview of a run of `arrange`."""

from __future__ import annotations

import codecs
import json
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from meshrot.errors import MeshrotError
from meshrot.options.table import OPTIONS, Values
from meshrot.preview.output import is_page
from meshrot.reports.files import check_report_name, csv_line, report_kind, to_json
from meshrot.verbs.arrange.plates import Arranged
from meshrot.verbs.arrange.results import Arrangement
from meshrot.verbs.arrange.verb import PlateReport

CSV_COLUMNS = ("plate", "output", "fill", "name", "input", "status", "x", "y", "matrix", "error")


def plate_reports(given: Values) -> list[PlateReport]:
    """The writers of the report and the preview that the options ask for, each in the form of its name."""
    report, preview = (OPTIONS[name].checked(given.get(name)) for name in ("report", "preview"))
    if report is not None:
        check_report_name(report)
    if preview is not None and report_kind(preview) not in (".png", ".html"):
        raise MeshrotError(f"{preview}: the name of a preview of plates must end in .png or .html")
    writers = {".json": _write_json, ".csv": _write_csv, ".png": _write_picture}
    return [
        PlateReport(path, writers.get(report_kind(path)) or partial(_write_page, path, given), is_page(path))
        for path in (report, preview)
        if path is not None
    ]


def _write_json(file: BinaryIO, arranged: Arranged) -> None:
    file.write(to_json(arranged.result.as_json()).encode() + b"\n")


def _write_csv(file: BinaryIO, arranged: Arranged) -> None:
    file.write(codecs.BOM_UTF8 + ",".join(CSV_COLUMNS).encode() + b"\r\n")
    file.writelines(csv_line([row.get(key) for key in CSV_COLUMNS]) for row in _rows(arranged.result))


def _write_picture(file: BinaryIO, arranged: Arranged) -> None:
    from meshrot.verbs.arrange.pictures import picture

    file.write(picture(arranged))


def _write_page(path: str, given: Values, file: BinaryIO, arranged: Arranged) -> None:
    from meshrot.reports.review.plates import write_page

    write_page(file, path, arranged, given)


def _rows(result: Arrangement) -> Iterator[dict[str, object]]:
    """One for each copy, whether or not it found a place."""
    for number, plate in enumerate(result.plates, 1):
        for part in plate.parts:
            yield {
                "plate": number,
                "output": plate.target,
                "fill": round(plate.fill, 4),
                "name": part.name,
                "input": part.source,
                "status": "planned" if result.dry_run else "ok",
                "x": round(part.centre[0], 3),
                "y": round(part.centre[1], 3),
                "matrix": json.dumps(part.matrix.tolist()),
            }
    for out in result.left_out:
        for _ in range(out.count):
            yield {"name": out.name, "input": out.source, "status": "failed", "error": out.error}
