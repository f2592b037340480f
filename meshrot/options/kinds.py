"""The kinds of value that options take."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from meshrot.arrays import as_floats
from meshrot.errors import MeshrotError
from meshrot.files import typed
from meshrot.files.limits import parse_size
from meshrot.mesh.frames import UNIT_NAMES, UNITS, UP_AXES

LARGEST_BED_MM = 100_000
_SPELT_OUT = {"inch": "in", "foot": "ft", "\u00b5m": "um", "\u03bcm": "um"} | {
    spelling: unit
    for unit, name in UNIT_NAMES.items()
    for written in (name, name.replace("tre", "ter"))
    for spelling in (written, written.removesuffix("s"))
}


class Kind(NamedTuple):
    """One kind of value: how it is typed, and the check that it passes whichever way it came."""

    metavar: str
    read: Callable[[str, str], Any]  # from a flag's or a cell's text, and the file's decimal marks
    check: Callable[[Any, str], Any] = lambda value, name: value  # returns the value in its one form
    words: int = 1  # how many it may take up on a command line
    choices: tuple[str, ...] = ()
    takes_one: bool = False  # whether one word is a whole value too, though it may take up more


def _text(text: str, _marks: str) -> str:
    return text.removeprefix("'")


def choice(*choices: str) -> Kind:
    """One of some words, in any letter case."""

    def check(value: Any, name: str) -> str:
        if not isinstance(value, str) or value.lower() not in choices:
            raise MeshrotError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")
        return value.lower()

    return Kind(f"[{'|'.join(choices)}]", _text, check, choices=choices)


def _number(
    metavar: str, read: Callable[[str, str], float], fits: Callable[[float], bool], what: str
) -> Kind:
    def check(value: Any, name: str) -> float:
        number = np.asarray(value if np.isscalar(value) or isinstance(value, np.ndarray) else None)
        if number.ndim or number.dtype.kind not in "biuf" or not fits(float(number)):
            raise MeshrotError(f"{name} must be {what}, not {value!r}")
        return float(number)

    return Kind(metavar, read, check)


def _whole(value: Any, name: str) -> int:
    if not isinstance(value, int | np.integer) or value < 1:
        raise MeshrotError(f"{name} must be a whole number, 1 or more, not {value!r}")
    return int(value)


def _switch(value: Any, name: str) -> bool:
    if isinstance(value, str):  # "no" would count as true
        raise MeshrotError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _point(value: Any, name: str) -> typed.Point:
    with suppress(MeshrotError):
        if (numbers := as_floats(value, name)).shape == (3,):
            x, y, z = numbers.tolist()
            return x, y, z
    raise MeshrotError(f"{name} must be three finite numbers, not {value!r}")


def _direction(value: Any, name: str) -> typed.Point:
    if not any(point := _point(value, name)):
        raise MeshrotError(f"{name} is a direction, and cannot be 0 0 0")
    return point


def _pivot(value: Any, name: str) -> str | typed.Point:
    return typed.pivot(value) if isinstance(value, str) else _point(value, name)


def _axes(value: Any, name: str) -> str:
    if not isinstance(value, str) or set(value.lower()) - set("xyz"):
        raise MeshrotError(f"{name} must name the axes to negate, x, y or z, not {value!r}")
    return value.lower()


def _bed(value: Any, name: str) -> typed.Point:
    size = typed.bed(value)
    if not (all(side > 0 for side in size) and math.isfinite(size[0] + size[1])):
        raise MeshrotError(f"the {name}'s width, depth and height must be finite and above 0, not {size}")
    return size


def _scale(value: Any, name: str) -> float | typed.Point:
    if isinstance(value, list | tuple) or np.ndim(value):
        x, y, z = (_FACTOR.check(factor, name) for factor in _point(value, name))
        return x if x == y == z else (x, y, z)
    return float(_FACTOR.check(value, name))


def _size(value: Any, name: str) -> typed.Point:
    with suppress(MeshrotError):
        sides = typed.size(value) if isinstance(value, str) else typed.bed(value)
        if all(side > 0 for side in sides) and min(sides) < math.inf:
            return sides
    raise MeshrotError(f"{name} must be above 0, and like 80, z=40 or 100x80x50, not {value!r}")


def _read_size(text: str, marks: str) -> typed.Point | str:
    with suppress(MeshrotError):
        return typed.size(text, marks)
    return text  # for the check to refuse


def _aim(value: Any, name: str) -> tuple[float, ...]:
    if (numbers := as_floats(value, name)).shape not in ((6,), (2, 3)):
        raise MeshrotError(f"{name} must be two directions of three numbers each, not {value!r}")
    return tuple(x for direction in numbers.reshape(2, 3).tolist() for x in _direction(direction, name))


def _change(starts: Collection[str], ends: Collection[str]) -> Kind:
    """FROM[:TO], as that text."""

    def check(value: Any, name: str) -> str:
        words = [_SPELT_OUT.get(word, word) for word in re.sub(r"[\s+]", "", str(value).lower()).split(":")]
        if len(words) > 2 or words[0] not in starts or any(word not in ends for word in words[1:]):
            raise MeshrotError(f"{name} must be FROM or FROM:TO, each of {' '.join(ends)}, not {value!r}")
        return ":".join(words)

    return Kind("FROM[:TO]", _text, check, choices=tuple(starts))


def _printer(value: Any, name: str) -> str:
    from meshrot.printers.reading import find_printer

    found = find_printer(text := path_text(value, name))
    return os.path.abspath(text) if os.path.isfile(text) else found.name


def _read_axes(text: str, _marks: str) -> str:
    """A list's column `mirror` may only say yes or no."""
    with suppress(MeshrotError):
        return text if text.lower() == "y" else "x" * typed.switch(text)
    return re.sub(r"[\s,;']", "", text)


def _folder(value: Any, name: str) -> str:
    if not os.path.isdir(path := path_text(value, name)):
        raise MeshrotError(f"{name} must be a folder, and {path!r} is none")
    return os.path.abspath(path)


FLAG = Kind("", _text, lambda value, name: bool(value))  # a switch of the whole run, which no cell sets
SWITCH = Kind("", lambda text, marks: typed.switch(_text(text, marks)), _switch)
TEXT = Kind("NAME", lambda text, marks: text)
PATH = Kind("FILE", TEXT.read, lambda value, name: path_text(value, name))
FOLDER = Kind("FOLDER", TEXT.read, _folder)
BYTES = Kind("SIZE", lambda text, marks: parse_size(text))
WHOLE = Kind("N", lambda text, marks: int(n) if (n := typed.number(text, marks)) % 1 == 0 else n, _whole)
DISTANCE = _number("MM", typed.length, lambda x: 0 <= x < math.inf, "a finite distance of 0 or more")
GAP = _number("MM", typed.length, lambda x: 0 <= x <= LARGEST_BED_MM, "a distance of 0 or more in mm")
LENGTH = _number("MM", typed.length, lambda x: 0 < x < math.inf, "a distance above 0 in mm")
SLOPE = _number("DEG", typed.degrees, lambda x: 0 <= x <= 90, "0 to 90 degrees from vertical")
_FACTOR = _number("S", typed.factor, lambda x: 0 < x < math.inf, "above 0 (mirror negates an axis)")
SCALE = Kind("S|X,Y,Z", typed.factors, _scale, words=3, takes_one=True)
SIZE = Kind("SIZE", _read_size, _size, words=3, takes_one=True)
UNIT_CHANGE, UP_CHANGE = _change(UNITS, UNITS), _change(UP_AXES, UP_AXES[:3])
AIM = Kind(
    "X Y Z X Y Z", lambda text, marks: typed.several(text, 6, partial(typed.number, marks=marks)), _aim, 6
)
POINT = Kind("X Y Z", typed.point, _point, words=3)
DIRECTION = POINT._replace(check=_direction)
PIVOT = Kind("POINT", typed.pivot, _pivot, words=3, choices=("origin", "center", "centroid"))
AXES = Kind("[x|y|z]", _read_axes, _axes)
PRINTER = Kind("NAME|FILE", TEXT.read, _printer)
BED = Kind("WxDxH", typed.bed, _bed, words=3)


def path_text(path: object, name: str) -> str:
    """A path argument as text."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise MeshrotError(f"{name} must be a path, not a {type(path).__name__}")
    return os.fsdecode(path)
