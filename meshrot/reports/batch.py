"""The report of a run that has a result for each file."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

from meshrot.options.table import RunOptions
from meshrot.run.results import FileResult
from meshrot.run.task import Task

_POSE_MEASURES = ("contact_area", "overhang_area", "support_volume", "height", "stands")
_RESIN_MEASURES = ("islands", "cup_volume", "peak_area", "peak_growth")
_COLUMNS = (
    *("input", "status", "output", "matrix", "format", "facets", "size_x", "size_y", "size_z"),
    *("volume", "area", "watertight", "max_deviation"),
    *(f"{measure}_{moment}" for measure in _POSE_MEASURES for moment in ("before", "after")),
    *("warnings", "error"),
    *(f"{measure}_{moment}" for measure in _RESIN_MEASURES for moment in ("before", "after")),
)


class ReportedFiles:
    """Each task with its result, as they come."""

    columns: Sequence[str] = _COLUMNS

    def __init__(self, done: Iterable[tuple[Task, FileResult]], options: RunOptions) -> None:
        self._done, self._options = done, options

    def rows(self) -> Iterator[dict[str, object]]:
        return (_row(result) for _, result in self._done)

    def as_json(self) -> Iterator[dict[str, Any]]:
        return (result.as_json() for _, result in self._done)

    def write_page(self, file: BinaryIO, path: str) -> None:
        from meshrot.reports.review.page import write_review

        write_review(file, path, self._done, self._options)


def _row(result: FileResult) -> dict[str, object]:
    row = result.as_json()
    row["warnings"] = " | ".join(result.warnings)
    row["matrix"] = json.dumps(row["matrix"]) if "matrix" in row else None
    row["max_deviation"] = row.get("verification", {}).get("max_deviation")
    row.update(zip(("size_x", "size_y", "size_z"), row.get("size") or (), strict=False))
    for moment in ("before", "after"):
        row.update({f"{measure}_{moment}": value for measure, value in row.get(moment, {}).items()})
    return row
