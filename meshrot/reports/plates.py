"""The report and the preview of a run of `arrange`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, BinaryIO

from meshrot.errors import MeshrotError
from meshrot.reports.files import check_report_name, report_kind, write_report
from meshrot.verbs.arrange.plates import Arranged
from meshrot.verbs.arrange.verb import PlateOrder, PlateReport


def plate_reports(order: PlateOrder) -> list[PlateReport]:
    """The writers of the report and the preview that the options ask for, each in the form of its name."""
    report, preview = order.options.report, order.options.preview
    if report:
        check_report_name(report)
    if preview and report_kind(preview) not in (".png", ".html"):
        raise MeshrotError(f"{preview}: the name of a preview of plates must end in .png or .html")
    return [PlateReport(path, partial(_write, path, order)) for path in (report, preview) if path]


def _write(path: str, order: PlateOrder, file: BinaryIO, arranged: Arranged) -> None:
    if report_kind(path) == ".png":
        from meshrot.verbs.arrange.pictures import picture

        file.write(picture(arranged))
    else:
        write_report(file, path, ReportedPlates(arranged, order))


class ReportedPlates:
    """The plates of a run, and what was left out."""

    columns: Sequence[str] = (
        "plate",
        "output",
        "fill",
        "name",
        "input",
        "status",
        "x",
        "y",
        "matrix",
        "error",
    )

    def __init__(self, arranged: Arranged, order: PlateOrder) -> None:
        self._arranged, self._order = arranged, order

    def as_json(self) -> dict[str, Any]:
        return self._arranged.result.as_json()

    def write_page(self, file: BinaryIO, path: str) -> None:
        from meshrot.reports.review.plates import write_page

        write_page(file, path, self._arranged, self._order)

    def rows(self) -> Iterator[dict[str, object]]:
        """One for each copy, whether or not it found a place."""
        result = self._arranged.result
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
