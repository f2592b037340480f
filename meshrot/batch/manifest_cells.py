"""What the cells of a manifest's row ask for. Each option column has the name and meaning of its flag."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from meshrot.errors import MeshrotError, quoted
from meshrot.files import typed
from meshrot.mesh.motion import Motion
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.task import Action, Conversion
from meshrot.rotation.conventions import check_convention

Parser: TypeAlias = Callable[[str, str], Any]  # a cell, and the file's decimal marks


def _word(cell: str, _marks: str) -> str:
    return cell.removeprefix("'").lower()


def _switch(cell: str, _marks: str) -> bool:
    return typed.switch(cell.removeprefix("'"))


def _axes(cell: str, _marks: str) -> str:
    if not re.fullmatch("[xyz]+", axes := re.sub(r"[\s,;']", "", cell.lower())):
        raise MeshrotError(f"{quoted(cell)} is not x, y or z")
    return axes


ANGLES = ("angle1", "angle2", "angle3")
_ROTATE: dict[str, Parser] = {
    "pivot": typed.pivot,
    "scale": typed.factor,
    "mirror": _axes,
    "translate": typed.point,
    "drop": _switch,
}
_ORIENT: dict[str, Parser] = {
    "goal": _word,
    "process": _word,
    "overhang_angle": typed.degrees,
    "bed": typed.bed,
    **dict.fromkeys(("down", "show", "load"), typed.point),
    **dict.fromkeys(("top", "pick"), typed.whole),
    **dict.fromkeys(("square", "as_one", "split"), _switch),
}
OPTION_COLUMNS = _ROTATE | _ORIENT


def holds_notes(column: str, cells: list[str]) -> bool:
    """Whether a column that has an option's name is the user's own, such as "process" with FDM and SLS.

    It is if several of its cells are filled, all with words that are nothing like that option's values.
    """
    filled = list(filter(None, cells))
    if len(filled) < 2:
        return False
    choices: tuple[str, ...] = ("origin", "center", "centroid") if column == "pivot" else ()
    if OPTION_COLUMNS[column] is _word:
        from meshrot.orientation import GOALS, PROCESSES

        choices = GOALS if column == "goal" else PROCESSES
    for cell in filled:
        if re.search(r"\d", cell) or difflib.get_close_matches(cell.lower(), choices):
            return False
        if not choices and not _faults(lambda cell=cell: OPTION_COLUMNS[column](cell, "")):  # type: ignore[misc]
            return False
    return True


def default_action(columns: list[str]) -> str:
    """What a row with a blank action does: a list of files with no way to turn them can only mean orient."""
    return "rotate" if set(columns) & {"action", "order", "frame", *ANGLES, *_ROTATE} else "orient"


def row_action(
    cells: dict[str, str], default: str, marks: str, orienting: OrientOptions, faults: list[str]
) -> Action | None:
    """A row's action, or None with the reasons added to `faults`. Blank cells take `orienting`'s values."""
    turns = any(cells[key] for key in ANGLES)
    action = cells["action"].lower() or default
    if not cells["action"] and cells["down"] and not turns:
        action = "orient"
    if action not in ("rotate", "orient", "convert"):
        faults.append(f"the action {quoted(cells['action'])} is not 'rotate', 'orient' or 'convert'")
    elif action != "rotate" and turns:
        reason = "chooses the turn itself" if action == "orient" else "turns nothing"
        faults.append(f"'{action}' {reason}, so the angles must be blank")
    elif action != "orient" and cells["down"]:
        faults.append("'down' goes with the action 'orient', and with blank angles")
    elif action == "convert":
        return Conversion()
    elif action == "orient":
        return _orienting(cells, marks, orienting, faults)
    else:
        return _motion(cells, marks, faults)
    return None


def unused_columns(cells: dict[str, str], action: Action) -> list[str]:
    """The filled option cells of a row that its action has no use for."""
    used = _ROTATE if isinstance(action, Motion) else _ORIENT if isinstance(action, OrientOptions) else {}
    return [column for column in OPTION_COLUMNS if cells[column] and column not in used]


def _orienting(
    cells: dict[str, str], marks: str, defaults: OrientOptions, faults: list[str]
) -> OrientOptions:
    if not (values := _values(cells, _ORIENT, marks, faults)):
        return defaults
    from meshrot.operations.posing import check_orient_options

    options = replace(defaults, **values)
    faults += _faults(lambda: check_orient_options(options))
    return options


def _motion(cells: dict[str, str], marks: str, faults: list[str]) -> Motion | None:
    before = len(faults)
    angles = _values(cells, dict.fromkeys(ANGLES, typed.degrees), marks, faults)
    parts = {"pivot": "origin", "scale": 1.0, "mirror": "", "translate": (0, 0, 0), "drop": False}
    parts |= (given := _values(cells, _ROTATE, marks, faults))
    if not angles and not given.keys() - {"pivot"} and len(faults) == before:
        faults.append("has no angles; give at least one, or set the action to 'orient'")
    try:
        order, frame = check_convention(cells["order"] or "xyz", cells["frame"].lower() or None)
        motion = Motion(order, tuple(angles.get(key, 0.0) for key in ANGLES), frame=frame)
        return motion.placed(**parts) if given else motion  # type: ignore[arg-type]
    except MeshrotError as error:
        faults.append(str(error))
    return None


def _values(
    cells: dict[str, str], parsers: dict[str, Parser], marks: str, faults: list[str]
) -> dict[str, Any]:
    values = {}
    for column, parse in parsers.items():
        try:
            if cells[column]:
                values[column] = parse(cells[column], marks)
        except MeshrotError as error:
            faults.append(f"{column}: {error}")
    return values


def _faults(attempt: Callable[[], object]) -> list[str]:
    try:
        attempt()
    except MeshrotError as error:
        return [str(error)]
    return []
