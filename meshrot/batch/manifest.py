"""A manifest: a table that gives each file its own job."""

from __future__ import annotations

import difflib
import os
import unicodedata
from contextlib import suppress

from meshrot.batch.jobs import Job, OrientOptions
from meshrot.batch.plan import collisions, default_output
from meshrot.batch.spreadsheet import column_key, parse_angle, read_table
from meshrot.errors import MeshrotError, listed_error, plural, quoted
from meshrot.files.encoding import read_text, tidy_text
from meshrot.files.source import display_name
from meshrot.formats.opening import output_format
from meshrot.mesh.motion import Motion
from meshrot.rotation.conventions import check_convention

ANGLES = ("angle1", "angle2", "angle3")
COLUMNS = ("input", "output", "action", *ANGLES, "order", "frame")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1254", "cp1255"),
    *("cp1256", "cp1257", "cp874", "mac_roman", "cp850", "cp437", "cp866"),
)


def read_manifest(
    path: str, folder: str | None, in_place: bool = False, encoding: str | None = None
) -> tuple[list[Job], list[str]]:
    """The jobs and any warnings. Outputs go to `folder`, if given. An error lists every bad row."""
    name, base = display_name(path), os.path.dirname(path)
    text, legacy = read_text(path)
    warnings: list[str] = []
    if legacy is not None:
        encoding = encoding or _code_page(legacy, base, warnings)
        try:
            text = tidy_text(legacy.decode(encoding))
        except (LookupError, UnicodeError):
            raise MeshrotError(
                f"{name}: cannot be read as {encoding!r}; name its code page with --encoding"
            ) from None
    try:
        headings, rows = read_table(text, "input")
        keys = _column_keys(headings, warnings)
    except MeshrotError as error:
        raise MeshrotError(f"{name}: {error}") from None
    if not rows:
        raise MeshrotError(f"{name}: has a header but no rows")

    blank = dict.fromkeys(COLUMNS, "")
    if set(keys) <= {"input", "output", ""}:
        blank["action"] = "orient"  # a bare list of files can mean nothing else
    jobs, numbers, problems = [], [], []
    for number, cells in rows:
        faults: list[str] = []
        if any(cells[len(keys) :]):
            faults.append("has more cells than the header; put quotes around a cell that has a comma")
        elif job := _job(blank | dict(zip(keys, cells, strict=False)), base, folder, in_place, faults):
            jobs.append(job)
            numbers.append(number)
        problems += [(number, fault) for fault in faults]
    problems += [(numbers[index], problem) for index, problem in collisions(jobs)]
    for number, job in zip(numbers, jobs, strict=True):
        with suppress(OSError):
            if job.target and os.path.samefile(job.target, path):
                problems.append((number, "the output would replace the manifest"))
    if problems:
        count = plural(len({number for number, _ in problems}), "bad row")
        lines = [f"row {number}: {problem}" for number, problem in sorted(problems, key=lambda item: item[0])]
        raise listed_error(f"{name}: {count}, so nothing was written", lines)
    return jobs, [f"{name}: {warning}" for warning in warnings]


def _column_keys(headings: list[str], warnings: list[str]) -> list[str]:
    keys = [column_key(heading) for heading in headings]
    for heading, key in zip(headings, keys, strict=True):
        if key in COLUMNS and keys.count(key) > 1:
            raise MeshrotError(f"the column '{key}' appears twice")
        if key and key not in COLUMNS:
            # Passing over a misspelt column would turn the models the wrong way without a word.
            if close := difflib.get_close_matches(key, [c for c in COLUMNS if c not in keys], 1, 0.75):
                raise MeshrotError(f"unknown column {quoted(heading)}; did you mean '{close[0]}'?")
            warnings.append(f"ignored the column {quoted(heading)}")
    return keys


def _code_page(content: bytes, base: str, warnings: list[str]) -> str:
    """The legacy code page under which the most input files exist and the most angles can be read."""

    def evidence(encoding: str) -> int:
        try:
            headings, rows = read_table(tidy_text(content.decode(encoding)), "input")
        except (UnicodeError, MeshrotError):
            return -1
        score = 0
        for _, cells in rows:
            for key, cell in zip(map(column_key, headings), cells, strict=False):
                if not cell.isascii() and key == "input":
                    score += os.path.exists(_input_path(base, cell))
                elif not cell.isascii() and key in ANGLES:
                    with suppress(MeshrotError):
                        score += parse_angle(cell) is not None
        return score

    scores = {encoding: evidence(encoding) for encoding in _CODE_PAGES}
    best = max(scores, key=lambda encoding: scores[encoding])
    if scores[best] == 0:
        warnings.append(f"is not UTF-8, so it was read as {best}; if names look wrong, use --encoding")
    return best


def _local(cell: str) -> str:
    """A path as this system spells it. Windows' "Copy as path" adds the quotes."""
    return os.path.expanduser(cell.strip('"').replace("\\", "/"))


def _input_path(base: str, cell: str) -> str:
    """The file that a cell names, whichever way its accents are composed."""
    spellings = [cell, *(unicodedata.normalize(form, cell) for form in ("NFC", "NFD"))]
    paths = [os.path.join(base, _local(spelling)) for spelling in spellings]
    path = next((path for path in paths if os.path.exists(path)), paths[0])
    return "./-" if path == "-" else path


def _job(row: dict[str, str], base: str, folder: str | None, in_place: bool, faults: list[str]) -> Job | None:
    source = _input_path(base, row["input"])
    if not row["input"]:
        faults.append("the input is blank")
    elif not os.path.isfile(source):
        faults.append(f"{source}: {'is a folder, not a file' if os.path.isdir(source) else 'no such file'}")
    action = _action(row, faults)
    if action is None or faults:
        return None
    if row["output"]:
        target = os.path.join(folder or base or ".", _local(row["output"]))
        if target.endswith("/") or os.path.isdir(target):
            target = os.path.join(target, os.path.basename(source))
    elif folder is not None:
        relative = os.path.normpath(_local(row["input"]))
        outside = os.path.isabs(relative) or relative.split(os.sep)[0] == os.pardir
        target = os.path.join(folder, os.path.basename(relative) if outside else relative)
    else:
        target = source if in_place else default_output(source, action)
    try:
        output_format(target, "binary", None)
    except MeshrotError as error:
        faults.append(str(error))
    return Job(source, target, action)


def _action(row: dict[str, str], faults: list[str]) -> Motion | OrientOptions | None:
    action, has_angles = row["action"].lower(), any(row[key] for key in ANGLES)
    if action not in ("", "rotate", "orient"):
        faults.append(f"the action {quoted(row['action'])} is neither 'rotate' nor 'orient'")
    elif action == "orient" and has_angles:
        faults.append("'orient' chooses the turn itself, so the angles must be blank")
    elif action == "orient":
        return OrientOptions()
    elif not has_angles:
        faults.append("has no angles; give at least one, or set the action to 'orient'")
    else:
        angles = []
        for key in ANGLES:
            try:
                angles.append(parse_angle(row[key] or "0"))
            except MeshrotError as error:
                faults.append(f"{key}: {error}")
        try:
            order, frame = check_convention(row["order"] or "xyz", row["frame"].lower() or None)
            return Motion(order, tuple(angles), frame=frame)
        except MeshrotError as error:
            faults.append(str(error))
    return None
