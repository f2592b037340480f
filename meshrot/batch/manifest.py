"""A manifest: a table that gives each file its own job, or lists the parts to arrange."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from meshrot.batch.jobs import Work
from meshrot.batch.manifest_cells import default_action, row_action, unused_columns
from meshrot.batch.manifest_table import Table, input_path, load_table, local_path
from meshrot.batch.plan import collisions
from meshrot.errors import MeshrotError, listed_error, plural
from meshrot.files import typed
from meshrot.files.target import is_same_file
from meshrot.formats.opening import output_format
from meshrot.operations.naming import default_output, output_name
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.task import Action

Item = TypeVar("Item")
_DEFAULTS = OrientOptions()


@dataclass(frozen=True)
class ListedPart:
    """A row of a list for `arrange`."""

    source: str
    count: int | None  # None where the cell is blank; 0 leaves the part out
    options: OrientOptions


def read_manifest(
    path: str,
    folder: str | None,
    in_place: bool = False,
    encoding: str | None = None,
    orienting: OrientOptions = _DEFAULTS,
) -> tuple[list[Work], list[str]]:
    """The jobs and any warnings. Outputs go to `folder`, if given. An error lists every bad row."""
    table = load_table(path, encoding)

    def job(cells: dict[str, str], source: str, action: Action, faults: list[str]) -> Work:
        target = _target(cells, source, action, table.folder, folder, in_place)
        try:
            output_format(target, "binary", None)
        except MeshrotError as error:
            faults.append(str(error))
        if is_same_file(target, path):
            faults.append("the output would replace the manifest")
        return Work(source, target, action)

    found, problems = _read_rows(table, default_action(table.columns), orienting, job)
    numbers, jobs = list(found), list(found.values())
    problems += [(numbers[index], problem) for index, problem in collisions(jobs)]
    return jobs, _warnings_or_error(table, problems)


def read_parts(
    path: str, orienting: OrientOptions = _DEFAULTS, encoding: str | None = None
) -> tuple[list[ListedPart], list[str]]:
    """The parts of a list, and any warnings. Blank cells take the values of `orienting`."""
    table = load_table(path, encoding)

    def part(cells: dict[str, str], source: str, action: Action, faults: list[str]) -> ListedPart | None:
        if not isinstance(action, OrientOptions):
            faults.append("'arrange' takes only rows to orient; run the others with 'meshrot batch' first")
            return None
        try:
            return ListedPart(
                source, typed.whole(cells["count"], least=0) if cells["count"] else None, action
            )
        except MeshrotError as error:
            faults.append(f"count: {error}")
        return None

    found, problems = _read_rows(table, "orient", orienting, part)
    return list(found.values()), _warnings_or_error(table, problems)


def _read_rows(
    table: Table,
    default: str,
    orienting: OrientOptions,
    make: Callable[[dict[str, str], str, Action, list[str]], Item | None],
) -> tuple[dict[int, Item], list[tuple[int, str]]]:
    """What `make` makes of each sound row, and the faults of the others, both by row number."""
    found, problems = {}, []
    unused: dict[str, int] = {}
    for number, cells, overfull in table.rows:
        if overfull:
            problems.append(
                (number, "has more cells than the header; put quotes around a cell that has a comma")
            )
            continue
        source, faults = input_path(table.folder, cells["input"]), []
        if not cells["input"]:
            faults.append("the input is blank")
        elif not os.path.isfile(source):
            faults.append(
                f"{source}: {'is a folder, not a file' if os.path.isdir(source) else 'no such file'}"
            )
        action = row_action(cells, default, table.marks, orienting, faults)
        if action is not None and not faults and (item := make(cells, source, action, faults)) is not None:
            found[number] = item
            unused = dict.fromkeys(unused_columns(cells, action), number) | unused
        problems += [(number, fault) for fault in faults]
    for column, number in unused.items():
        table.warnings.append(
            f"ignored '{column}' in rows whose action has no use for it, such as row {number}"
        )
    return found, problems


def _warnings_or_error(table: Table, problems: list[tuple[int, str]]) -> list[str]:
    if problems:
        count = plural(len({number for number, _ in problems}), "bad row")
        lines = [f"row {number}: {problem}" for number, problem in sorted(problems, key=lambda item: item[0])]
        raise listed_error(f"{table.name}: {count}, so nothing was written", lines)
    return [f"{table.name}: {warning}" for warning in table.warnings]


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
