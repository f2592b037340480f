"""From a manifest's rows to jobs. An error lists every bad row."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from meshrot.batch.converting import plan_conversion
from meshrot.batch.manifest.cells import RowCells, default_action
from meshrot.batch.manifest.table import Table, input_path, load_table, local_path
from meshrot.batch.plan import Work, collisions
from meshrot.errors import MeshrotError, listed_error, plural
from meshrot.files import typed
from meshrot.files.archive import is_file
from meshrot.files.target import is_same_file
from meshrot.formats.table import named_format, output_format
from meshrot.operations.convert.action import Convert
from meshrot.operations.naming import default_output, output_name
from meshrot.operations.options import ORIENTING, OrientOptions, Values, checked
from meshrot.operations.task import Action


def read_manifest(path: str, folder: str | None, given: Values) -> tuple[list[Work], list[str]]:
    """The jobs and any warnings. Outputs go to `folder`, if there is one, and `given` fills blank cells."""
    table, jobs = load_table(path, given["encoding"]), list[tuple[int, Work]]()
    rows = _Rows(table, default_action(table.columns), given)
    for number, row, source, action in rows:
        target = _target(row.text, source, action, table.folder, folder, given["in_place"])
        try:
            if isinstance(action, Convert) and action.regroups(source):
                named = os.path.join(folder or table.folder, local_path(row.text["output"]))
                output = named if row.text["output"] else folder
                jobs += [(number, job) for job in plan_conversion([source], output, action.values).jobs]
            else:
                jobs.append((number, Work(source, target, action)))
                output_format(target, named_format(source), None)
        except MeshrotError as error:
            row.faults.append(str(error))
        if is_same_file(target, path):
            row.faults.append("the output would replace the manifest")
    planned = [job for _, job in jobs]
    rows.problems += [(jobs[index][0], problem) for index, problem in collisions(planned)]
    return planned, rows.warnings_or_error()


class ListedPart(NamedTuple):
    """A file for `arrange`."""

    source: str
    copies: int | None
    options: OrientOptions
    group: str = ""


def read_parts(path: str, given: Values) -> tuple[list[ListedPart], list[str]]:
    """The files of a list for `arrange`, and any warnings."""
    rows, parts = _Rows(load_table(path, given["encoding"]), "orient", given), []
    for _, row, source, action in rows:
        if row.verb != "orient":
            row.faults.append(
                "'arrange' takes only rows to orient; run the others with 'meshrot batch' first"
            )
        count = row.read({"count": partial(typed.whole, least=0)}).get("count")
        options = OrientOptions(**checked(action.row(False), ORIENTING))
        parts.append(ListedPart(source, count, options, row.text["group"].removeprefix("'")))
    return parts, rows.warnings_or_error()


class _Rows:
    """Yields the number, cells, input and action of each sound row, and gathers the faults of all."""

    def __init__(self, table: Table, verb: str, defaults: Values) -> None:
        self._table, self._verb, self._defaults = table, verb, defaults
        self.problems: list[tuple[int, str]] = []
        self._unused: dict[str, int] = {}

    def __iter__(self) -> Iterator[tuple[int, RowCells, str, Action]]:
        for number, cells, overfull in self._table.rows:
            if overfull:
                self.problems.append(
                    (number, "has more cells than the header; put quotes around a cell that has a comma")
                )
                continue
            paths = {
                name: input_path(self._table.folder, cells[name])
                for name in ("printer", "onto")
                if cells[name]
            }
            cells = cells | {
                name: path for name, path in paths.items() if name == "onto" or os.path.isfile(path)
            }
            row, source = (
                RowCells(cells, self._verb, self._table.marks),
                input_path(self._table.folder, cells["input"]),
            )
            if not cells["input"]:
                self.problems.append((number, "the input is blank"))
            elif not is_file(source):
                cause = "is a folder, not a file" if os.path.isdir(source) else "no such file"
                self.problems.append((number, f"{source}: {cause}"))
            if (action := row.action(self._defaults)) and not row.faults and is_file(source):
                self._unused = dict.fromkeys(row.unused(), number) | self._unused
                yield number, row, source, action
            self.problems += [(number, fault) for fault in row.faults]

    def warnings_or_error(self) -> list[str]:
        name = self._table.name
        if self.problems:
            count = plural(len({number for number, _ in self.problems}), "bad row")
            lines = [
                f"row {number}: {problem}" for number, problem in sorted(self.problems, key=lambda p: p[0])
            ]
            raise listed_error(f"{name}: {count}, so nothing was written", lines)
        unused = [
            f"ignored '{c}' in rows whose action has no use for it, such as row {n}"
            for c, n in self._unused.items()
        ]
        return [f"{name}: {warning}" for warning in (*self._table.warnings, *unused)]


def _target(
    cells: dict[str, str], source: str, action: Action, base: str, folder: str | None, in_place: bool
) -> str:
    if cells["output"]:
        target = os.path.join(folder or base or ".", local_path(cells["output"]))
        if target.endswith("/") or os.path.isdir(target):
            return os.path.join(target, output_name(os.path.basename(source), action))
        return target
    if folder is None:
        return source if in_place else default_output(source, action)
    relative = os.path.normpath(local_path(cells["input"]))
    outside = os.path.isabs(relative) or relative.split(os.sep)[0] == os.pardir
    return os.path.join(folder, output_name(os.path.basename(relative) if outside else relative, action))
