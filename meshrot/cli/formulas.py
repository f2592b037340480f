"""A convention's formulas as text, LaTeX or JSON."""

from __future__ import annotations

from typing import Any

import sympy

from meshrot.cli.printing import table
from meshrot.rotation.symbolic import ANGLES, POINT, TRANSLATION, Formulas

_LATEX_NAMES = {symbol: f"{symbol.name[0]}_{symbol.name[1]}" for symbol in (*POINT, *TRANSLATION)}


def _spell(expression: Any, latex: bool) -> str:
    return str(sympy.latex(expression, symbol_names=_LATEX_NAMES) if latex else expression)


def _cells(matrix: Any, latex: bool) -> list[list[str]]:
    return [[_spell(entry, latex) for entry in row] for row in matrix.tolist()]


def formula_record(formulas: Formulas, jacobian: bool, latex: bool) -> dict[str, Any]:
    """The object for --json. Plain expressions can be read back with `sympy.sympify`."""
    record = {
        "order": formulas.order,
        "frame": formulas.frame,
        "matrix": _cells(formulas.matrix, latex),
        "angles": [_spell(angle, latex) for angle in formulas.angles],
        "gimbal_locks": [
            {
                "middle": _spell(lock.middle, latex),
                "matrix": _cells(lock.matrix, latex),
                "turn": _spell(lock.turn, latex),
                "formula": _spell(lock.formula, latex),
            }
            for lock in formulas.locks
        ],
    }
    return record | ({"jacobian": _cells(formulas.jacobian, latex)} if jacobian else {})


def formula_lines(formulas: Formulas, jacobian: bool, latex: bool) -> list[str]:
    """Headed sections. In LaTeX the headings are comments and each formula is displayed."""

    def heading(text: str) -> list[str]:
        return ["", f"% {text}" if latex else text]

    def equation(left: Any, right: Any) -> list[str]:
        text = f"{_spell(left, latex)} = {_spell(right, latex)}"
        return [rf"\[ {text} \]" if latex else f"  {text}"]

    def grid(name: str, matrix: Any) -> list[str]:
        cells = _cells(matrix, latex)
        if latex:
            rows = ["  " + " & ".join(row) + r" \\" for row in cells]
            return [rf"\[ {name} = \begin{{bmatrix}}", *rows, r"\end{bmatrix} \]"]
        rows = table(cells, left=matrix.cols)
        return [f"  [ {row.ljust(max(map(len, rows)))} ]" for row in rows]

    turns = ", then ".join(
        f"{angle} about {axis.upper()}" for axis, angle in zip(formulas.order, ANGLES, strict=True)
    )
    letter = "R_" if latex else "R"
    product = " ".join(f"{letter}{axis}({angle})" for axis, angle in formulas.factors)
    lines = heading(f"Order {formulas.order}, {formulas.frame} axes: {turns}.")[1:]
    lines += (
        grid(f"R = {product}", formulas.matrix)
        if latex
        else [*heading(f"R = {product} ="), *grid("", formulas.matrix)]
    )
    lines += heading("The angles from R, where rij is row i, column j:")
    for angle, formula in zip(ANGLES, formulas.angles, strict=True):
        lines += equation(angle, formula)
    for lock in formulas.locks:
        lines += heading(f"Gimbal lock at b = {lock.middle}, where only {lock.turn} is defined:")
        lines += grid("R", lock.matrix) + equation(lock.turn, lock.formula)
    if jacobian:
        lines += heading("Jacobian of q = R p + t, with the angles in radians:")
        for column, parameter in enumerate((*ANGLES, *TRANSLATION)):
            name = _spell(parameter, latex)
            lines += [] if latex else [f"dq/d{name} ="]
            lines += grid(rf"\frac{{\partial q}}{{\partial {name}}}", formulas.jacobian[:, column])
    return lines
