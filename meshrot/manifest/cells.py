"""What the cells of a manifest's row ask for. Each option column has the name and meaning of its flag."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from meshrot.errors import MeshrotError, quoted
from meshrot.files import typed
from meshrot.mesh.motion import Motion
from meshrot.options.table import ALIGNING, CONVERTING, ORIENTING, PLACING, Values
from meshrot.rotation.conventions import check_convention
from meshrot.run.task import Verb
from meshrot.verbs.align import Align
from meshrot.verbs.convert.verb import Convert
from meshrot.verbs.orient.verb import Orient
from meshrot.verbs.posing import orient_options
from meshrot.verbs.rotate import Rotate, placed_motion

_EVERYDAY_WORDS = ("size", "units", "up", "center", "aim", "merge", "printer", "margin", "brim")
ANGLES = ("angle1", "angle2", "angle3")
_OPTIONS_OF = {"rotate": PLACING, "orient": ORIENTING, "convert": CONVERTING, "align": ALIGNING}
OPTION_COLUMNS = {option.name: option for options in _OPTIONS_OF.values() for option in options}


def holds_notes(column: str, cells: list[str]) -> bool:
    """Whether a column that has an option's name is the user's own, such as "process" with FDM and SLS.

    It is if several of its cells are filled, all with words that are nothing like that option's values.
    Lists of parts often have a "size" or "units" of their own, so there it is enough that no cell is a value.
    """
    filled = list(filter(None, cells))
    if len(filled) < 2:
        return False
    option = OPTION_COLUMNS[column]
    for cell in filled:
        is_near = re.search(r"\d", cell) or difflib.get_close_matches(cell.lower(), option.kind.choices)
        if is_near and column not in _EVERYDAY_WORDS:
            return False
        with suppress(MeshrotError):
            option.read(cell)
            return False
    return True


def default_action(columns: list[str]) -> str:
    """What a row with a blank action does: a list of files with no way to turn them can only mean orient."""
    turning = {"action", "order", "frame", *ANGLES, *(o.name for o in PLACING)} - {"units", "up", "size"}
    return "align" if "onto" in columns else "rotate" if turning & set(columns) else "orient"


class RowCells:
    """One row. What is wrong with it gathers in `faults`."""

    def __init__(self, cells: dict[str, str], default: str, marks: str) -> None:
        self.text, self._marks, self.faults = cells, marks, list[str]()
        turns = any(cells[key] for key in ANGLES)
        self.action = action = cells["action"].lower() or (
            "orient" if cells["down"] and not turns else default
        )
        if action not in _OPTIONS_OF:
            self.faults.append(
                f"the action {quoted(cells['action'])} is not 'rotate', 'orient' or 'convert', nor 'align'"
            )
        elif action not in ("rotate", "align") and turns:
            reason = "chooses the turn itself" if action == "orient" else "turns nothing"
            self.faults.append(f"'{action}' {reason}, so the angles must be blank")
        elif action != "orient" and cells["down"]:
            self.faults.append("'down' goes with the action 'orient', and with blank angles")

    def unused(self) -> list[str]:
        """The filled option cells that its action has no use for."""
        return [
            n
            for n, option in OPTION_COLUMNS.items()
            if self.text[n] and option not in _OPTIONS_OF[self.action]
        ]

    def read(self, readers: Mapping[str, Callable[[str, str], Any]]) -> dict[str, Any]:
        """The values of those of these columns that are filled and sound."""
        values: dict[str, Any] = {}
        for column, read in readers.items():
            try:
                values |= {column: read(self.text[column], self._marks)} if self.text[column] else {}
            except MeshrotError as error:
                self.faults.append(f"{column}: {error}")
        return values

    def verb(self, defaults: Values) -> Verb | None:
        """None if the row has faults. Blank cells of a row to orient take the `defaults`."""
        if self.faults:
            return None
        given = self.read({option.name: option.read for option in _OPTIONS_OF[self.action]})
        try:
            if self.action == "orient":
                return Orient(orient_options({**defaults, **given}))
            if self.action == "align":
                return Align(given.get("onto"), self._motion(given))
            return self._rotate(given) if self.action == "rotate" else Convert(given)
        except MeshrotError as error:
            self.faults.append(str(error))
        return None

    def _rotate(self, given: Values) -> Rotate:
        motion = self._motion(given)
        if not motion.axes and not given.keys() - {"pivot"} and not self.faults:
            self.faults.append("has no angles; give at least one, or set the action to 'orient'")
        return Rotate(motion)

    def _motion(self, given: Values) -> Motion:
        angles = self.read(dict.fromkeys(ANGLES, typed.degrees))
        order, frame = check_convention(self.text["order"] or "xyz", self.text["frame"].lower() or None)
        motion = Motion(order, tuple(angles.get(key, 0.0) for key in ANGLES), frame=frame)
        motion = motion if angles else Motion(frame=frame)
        return placed_motion(motion, given) if given else motion
