"""From a manifest's rows to tasks. An error lists every bad row."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial

from meshrot.errors import MeshrotError, listed_error, plural
from meshrot.files import typed
from meshrot.files.archive import is_file
from meshrot.files.target import is_same_file
from meshrot.formats.table import named_format, output_format
from meshrot.manifest.cells import RowCells, default_action
from meshrot.manifest.table import Table, input_path, load_table, local_path
from meshrot.options.settings import settings_from
from meshrot.options.table import ORIENTING, OrientOptions, Values, checked
from meshrot.run.guard import Guard
from meshrot.run.naming import default_output, output_name
from meshrot.run.plan import Plan
from meshrot.run.task import Task, Verb
from meshrot.verbs.arrange.inputs import ListedPart
from meshrot.verbs.convert.planning import plan_conversion
from meshrot.verbs.convert.verb import Convert


def read_manifest(path: str, folder: str | None, given: Values) -> tuple[Plan, list[str]]:
    """The plan and any warnings. Outputs go to `folder`, if there is one, and `given` fills blank cells."""
    table = load_table(path, given["encoding"])
    rows = _Rows(table, default_action(table.columns), given)
    tasks: list[Task] = []
    numbers: list[int] = []  # of each task's row
    also_reads = [path]
    for number, row, source, verb in rows:
        target = _target(row.text, source, verb, table.folder, folder, given["in_place"])
        try:
            if isinstance(verb, Convert) and verb.regroups(source):
                named = os.path.join(folder or table.folder, local_path(row.text["output"]))
                own = plan_conversion([source], named if row.text["output"] else folder, verb.values)
            else:
                output_format(target, named_format(source), None)
                own = Plan([Task(source, target, verb)])
            tasks += own.tasks
            numbers += [number] * len(own.tasks)
            also_reads += own.also_reads
        except MeshrotError as error:
            row.faults.append(str(error))
        if is_same_file(target, path):
            row.faults.append("the output would replace the manifest")
    clashes = Guard(Plan(tasks), settings_from(given)).clashes()
    rows.problems += [(numbers[index], problem) for index, problem in clashes]
    return Plan(tasks, also_reads, is_batch=True), rows.warnings_or_error()


def read_parts(path: str, given: Values) -> tuple[list[ListedPart], list[str]]:
    """The files of a list for `arrange`, and any warnings."""
    rows, parts = _Rows(load_table(path, given["encoding"]), "orient", given), []
    for _, row, source, verb in rows:
        if row.action != "orient":
            row.faults.append(
                "'arrange' takes only rows to orient; run the others with 'meshrot batch' first"
            )
        count = row.read({"count": partial(typed.whole, least=0)}).get("count")
        options = OrientOptions(**checked(verb.row(False), ORIENTING))
        parts.append(ListedPart(source, count, options, row.text["group"].removeprefix("'")))
    return parts, rows.warnings_or_error()


class _Rows:
    """Yields the number, cells, input and verb of each sound row, and gathers the faults of all."""

    def __init__(self, table: Table, action: str, defaults: Values) -> None:
        self._table, self._action, self._defaults = table, action, defaults
        self.problems: list[tuple[int, str]] = []
        self._unused: dict[str, int] = {}

    def __iter__(self) -> Iterator[tuple[int, RowCells, str, Verb]]:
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
                RowCells(cells, self._action, self._table.marks),
                input_path(self._table.folder, cells["input"]),
            )
            if not cells["input"]:
                self.problems.append((number, "the input is blank"))
            elif not is_file(source):
                cause = "is a folder, not a file" if os.path.isdir(source) else "no such file"
                self.problems.append((number, f"{source}: {cause}"))
            verb = row.verb(self._defaults)
            if verb and not row.faults and is_file(source):
                self._unused = dict.fromkeys(row.unused(), number) | self._unused
                yield number, row, source, verb
            self.problems += [(number, fault) for fault in row.faults]

    def warnings_or_error(self) -> list[str]:
        name = self._table.name
        if self.problems:
            count = plural(len({number for number, _ in self.problems}), "bad row")
            lines = [
                f"row {number}: " + problem for number, problem in sorted(self.problems, key=lambda p: p[0])
            ]
            raise listed_error(f"{name}: {count}, so nothing was written", lines)
        unused = [
            f"ignored '{c}' in rows whose action has no use for it, such as row {n}"
            for c, n in self._unused.items()
        ]
        return [f"{name}: " + warning for warning in (*self._table.warnings, *unused)]


def _target(
    cells: dict[str, str], source: str, verb: Verb, base: str, folder: str | None, in_place: bool
) -> str:
    if cells["output"]:
        target = os.path.join(folder or base or ".", local_path(cells["output"]))
        if target.endswith("/") or os.path.isdir(target):
            return os.path.join(target, output_name(os.path.basename(source), verb))
        return target
    if folder is None:
        return source if in_place else default_output(source, verb)
    relative = os.path.normpath(local_path(cells["input"]))
    outside = os.path.isabs(relative) or relative.split(os.sep)[0] == os.pardir
    return os.path.join(folder, output_name(os.path.basename(relative) if outside else relative, verb))
