"""The report and the preview of a run of `arrange`."""

from __future__ import annotations

import codecs
import json
import os
from collections.abc import Iterator, Sequence

from meshrot.batch.plan import check_plan
from meshrot.batch.report import check_report, csv_line, report_kind, to_json
from meshrot.errors import MeshrotError
from meshrot.files.target import check_target, check_writable, staged
from meshrot.operations.arrange.plates import Arranged
from meshrot.operations.arrange.results import Arrangement
from meshrot.operations.task import Settings

CSV_COLUMNS = ("plate", "output", "fill", "name", "input", "status", "x", "y", "matrix", "error")


def check_reports(report: str | None, preview: str | None, inputs: Sequence[str], force: bool) -> bool:
    """Refuse a report or preview that cannot be written. Returns whether either is the review page."""
    paths = [path for path in (report, preview) if path is not None]
    check_plan([], paths, inputs)
    if report is not None:
        check_report(report, force)
    if preview is not None:
        if report_kind(preview) not in (".png", ".html"):
            raise MeshrotError(f"{preview}: the name of a preview of plates must end in .png or .html")
        check_target(None, preview, force, False)
        check_writable(preview)
    return any(report_kind(path) == ".html" for path in paths)


def write_reports(arranged: Arranged, report: str | None, settings: Settings, flags: Sequence[str]) -> None:
    """Write both, each in the form that its name asks for. `flags` are for the command that a page offers."""
    for path in filter(None, (report, settings.preview)):
        with staged(path, settings.writing.force) as file:
            if report_kind(path) == ".json":
                file.write(to_json(arranged.result.as_json()).encode() + b"\n")
            elif report_kind(path) == ".csv":
                file.write(codecs.BOM_UTF8 + ",".join(CSV_COLUMNS).encode() + b"\r\n")
                file.writelines(
                    csv_line([row.get(key) for key in CSV_COLUMNS]) for row in _rows(arranged.result)
                )
            else:
                from meshrot.operations.arrange import pictures

                if report_kind(path) == ".png":
                    file.write(pictures.picture(arranged))
                else:
                    pictures.write_page(file, arranged, [*flags, "--report", os.path.abspath(path)])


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
