"""An oriented file as lines for the terminal."""

from __future__ import annotations

import textwrap

from meshrot.arrays import Floats
from meshrot.cli.printing import matrix_lines, numbers, table
from meshrot.cli.running import outcome_line
from meshrot.formats.project import moves
from meshrot.orientation.results import Orientation, PoseMeasures, ResinMeasures
from meshrot.rotation.euler import euler_angles
from meshrot.rotation.matrix import turn_of
from meshrot.run.results import FileResult
from meshrot.verbs.orient.results import Oriented, OrientedItem

# Each measure's label, its short label and its unit.
_FILAMENT = {
    "contact_area": ("contact area", "contact", "mm²"),
    "overhang_area": ("overhang area", "overhang", "mm²"),
    "support_volume": ("support volume", "support", "mm³"),
    "height": ("height", "height", "mm"),
    "stands": ("stands", "stands", ""),
}
_RESIN = {
    "islands": ("islands", "islands", ""),
    "cup_volume": ("suction cups", "cups", "mm³"),
    "peak_area": ("largest layer", "layer", "mm²"),
    "peak_growth": ("sudden growth", "growth", "mm²"),
    "height": _FILAMENT["height"],
}


def brief_lines(result: FileResult) -> list[str]:
    """A file's outcome, and its measures if it was oriented."""
    if not isinstance(result, Oriented):
        return [outcome_line(result)]
    changes = [
        f"{short} {_value(result.before, key)} -> {_value(result.after, key)} {unit}".rstrip()
        for key, (_, short, unit) in _shown(result.after).items()
        if key != "stands"
    ]
    return [outcome_line(result), "  " + ", ".join(changes)]


def full_lines(result: FileResult) -> list[str]:
    """A file's outcome, with the reason, measures and matrix of each pose."""
    lines = [outcome_line(result)]
    if isinstance(result, Oriented):
        if result.orientation:
            lines += _pose_lines(result.orientation, "  ")
        several_plates = len({item.plate for item in result.items}) > 1
        for item in result.items:
            lines += _item_lines(item, several_plates)
    return lines


def _item_lines(item: OrientedItem, with_plate: bool) -> list[str]:
    title = f"  item {item.number} {item.name}".rstrip()
    if item.moves_with:
        return [f"{title}: one model with item {item.moves_with}"]
    if with_plate and item.plate:
        title += f", on plate {item.plate}"
    pose = item.orientation
    if not moves(pose.matrix) and len(pose.alternatives) < 2:
        return [
            f"{title}: not moved",
            *textwrap.wrap(pose.reason, 116, initial_indent="    ", subsequent_indent="    "),
        ]
    return [title, *_pose_lines(pose, "    ")]


def _pose_lines(pose: Orientation, indent: str) -> list[str]:
    shown, rows = _shown(pose.after), [["", "before", "after"]]
    for key, (label, _, unit) in shown.items():
        rows.append(
            [f"{label} ({unit})" if unit else label, _value(pose.before, key), _value(pose.after, key)]
        )
    lines = [
        *textwrap.wrap(pose.reason, 116 - len(indent), break_on_hyphens=False),
        *table(rows, left=1),
        f"turn: --angles {_angles(pose.matrix, 4)} --order xyz --frame global",
        "matrix:",
        *matrix_lines(pose.matrix.tolist(), 6, "  "),
    ]
    if len(pose.alternatives) > 1:
        rows = [["--pick", *(f"{short} {unit}".strip() for _, short, unit in shown.values()), "angles"]]
        for rank, other in enumerate(pose.alternatives, 1):
            angles = _angles(other.matrix, 1)
            rows.append([str(rank), *(_value(other.measures, key) for key in shown), angles])
        lines += table(rows)
    return [indent + line for line in lines]


def _shown(measures: PoseMeasures) -> dict[str, tuple[str, str, str]]:
    return _RESIN if isinstance(measures, ResinMeasures) else _FILAMENT


def _value(measures: PoseMeasures, key: str) -> str:
    value = getattr(measures, key)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if key == "islands" else f"{value:,.1f}"


def _angles(matrix: Floats, decimals: int) -> str:
    return numbers(euler_angles(turn_of(matrix)).tolist(), decimals)
