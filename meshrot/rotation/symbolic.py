"""The formulas of any Euler convention, derived with SymPy. The turns, in order, are a, b and c."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import atan2, cos, pi, sin, sqrt
from sympy.simplify.fu import TR10i

from meshrot.rotation.conventions import axis_indices

A, B, C = ANGLES = sympy.symbols("a b c", real=True)
POINT = sympy.Matrix(sympy.symbols("px py pz", real=True))
TRANSLATION = sympy.Matrix(sympy.symbols("tx ty tz", real=True))
ENTRIES = sympy.Matrix(3, 3, lambda row, column: sympy.Symbol(f"r{row + 1}{column + 1}", real=True))


@dataclass(frozen=True)
class Lock:
    """The rotation at one pole, where only `turn`, a + c or a - c, is defined."""

    middle: Any
    matrix: Any
    turn: Any
    formula: Any  # `turn` from the matrix's entries


@dataclass(frozen=True)
class Formulas:
    """Everything about one convention."""

    order: str
    frame: str
    factors: list[tuple[str, Any]]  # the product, left to right, as (axis, angle)
    matrix: Any
    angles: list[Any]  # a, b and c from the matrix's entries
    locks: list[Lock]
    jacobian: Any  # of R p + t by (a, b, c, tx, ty, tz)


def derive(order: str, frame: str) -> Formulas:
    """Multiply out a checked convention, and read the inverse formulas off the product."""
    factors = list(zip(order, ANGLES, strict=True))[:: 1 if frame == "local" else -1]
    matrix = sympy.eye(3)
    for axis, angle in factors:
        matrix *= _turn(axis, angle)
    matrix = matrix.expand()

    # One entry depends on b alone. Its row and column hold the sines and cosines of a and c, times the
    # other function of b, which is never negative within b's range.
    proper = order[0] == order[2]
    shared = sin(B) if proper else cos(B)
    first, third = ([_entry(matrix, shared * f(angle)) for f in (sin, cos)] for angle in (A, C))
    length = sqrt(first[0] ** 2 + first[1] ** 2)
    middle = atan2(length, _entry(matrix, cos(B))) if proper else atan2(_entry(matrix, sin(B)), length)

    locks = []
    for pole in (sympy.Integer(0), pi) if proper else (pi / 2, -pi / 2):
        locked = matrix.subs(B, pole).applyfunc(TR10i)
        turn = A + C if locked.has(cos(A + C)) else A - C
        locks.append(Lock(pole, locked, turn, atan2(_entry(locked, sin(turn)), _entry(locked, cos(turn)))))

    moved = matrix * POINT + TRANSLATION
    jacobian = moved.jacobian([*ANGLES, *TRANSLATION])
    return Formulas(order, frame, factors, matrix, [atan2(*first), middle, atan2(*third)], locks, jacobian)


def _turn(axis: str, angle: Any) -> Any:
    (index,) = axis_indices(axis)
    u, v = (index + 1) % 3, (index + 2) % 3
    matrix = sympy.eye(3)
    matrix[u, u], matrix[u, v], matrix[v, u], matrix[v, v] = cos(angle), -sin(angle), sin(angle), cos(angle)
    return matrix


def _entry(matrix: Any, wanted: Any) -> Any:
    """The symbol, with its sign, of the entry that equals `wanted`."""
    places = itertools.product(range(9), (1, -1))
    return next(sign * ENTRIES[index] for index, sign in places if sign * matrix[index] == wanted)
