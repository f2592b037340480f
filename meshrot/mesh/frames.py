"""Units and up axes: going from one pair to another, and noticing when a run should have."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.reader import Convention, Reader
from meshrot.formats.table import FORMATS, PRINTING, format_label
from meshrot.messages import by_door, joined, option
from meshrot.rotation.axis_angle import rotation_between

UNITS = {"um": 0.001, "mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}  # in mm
UP_AXES = ("x", "y", "z", "-x", "-y", "-z")
UNIT_NAMES = {"um": "microns", "mm": "millimetres", "cm": "centimetres", "m": "metres", "in": "inches"}
UNIT_NAMES["ft"] = "feet"


def convention_of(format: str) -> Convention | None:
    """What the programs that open a format take its numbers for, if they agree."""
    return FORMATS[format].convention if format in FORMATS else None


def unit_of(millimetres: float) -> str | None:
    """The unit of this length, if it has a name."""
    return next((unit for unit, size in UNITS.items() if math.isclose(size, millimetres, rel_tol=1e-6)), None)


def ends(change: str, default: str) -> tuple[str, str]:
    """The two ends of FROM[:TO]."""
    start, _, end = change.partition(":")
    return start, end or default


def framing_matrix(units: str | None, up: str | None) -> Floats:
    """The 4x4 matrix of `--units` and `--up`."""
    matrix = np.eye(4)
    if up:
        axes = (np.eye(3)["xyz".index(end[-1])] * (-1) ** end.count("-") for end in ends(up, "z"))
        matrix = rotation_between(*axes)
    if units:
        start, end = ends(units, "mm")
        matrix[:3, :3] *= round(UNITS[start] * 1000) / round(UNITS[end] * 1000)  # whole microns divide best
    return matrix


def units_warning(reader: Reader, format: str | None, size: Callable[[], Floats]) -> str | None:
    """A warning, if the model's numbers mean something else in `format`, or with None, to a printer."""
    source = reader.convention or convention_of(reader.format)
    target = PRINTING if format is None else convention_of(format)
    if source is None or target is None or source == target or PRINTING not in (source, target):
        return None
    unit = unit_of(source.millimetres)
    new_unit = unit_of(target.millimetres)
    ratio = source.millimetres / target.millimetres
    remedies = []
    if ratio != 1:
        remedies.append(option("units", unit) if unit else option("scale", f"{ratio:g}"))
    if source.up != target.up:
        remedies.append(option("up", source.up))
    taker = "printing takes" if format is None else f"{format_label(format).split()[-1]} is taken as"
    sides = " x ".join(f"{side:.4g}" for side in size())
    warning = f"is in {_label(source)}, but {taker} {_label(target)}, so the result is {sides} {new_unit}"
    if source.up != target.up:
        warning += " and lies on its side"
    return warning + "; add " + joined(by_door(" ", ", "), remedies)


def _label(convention: Convention) -> str:
    unit = UNIT_NAMES.get(unit_of(convention.millimetres) or "", f"units of {convention.millimetres:g} mm")
    return f"{unit} with {convention.up.upper()} up"
