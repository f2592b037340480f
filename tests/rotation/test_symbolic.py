import itertools
import sys

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import meshrot
from meshrot.rotation.conventions import FRAMES, ORDERS


def evaluate(printed, **values):
    """Evaluate what the command printed, a formula or a grid of them."""
    return np.array(sympy.Matrix(printed).subs(values).evalf(), float)


def entries(matrix):
    return {f"r{row + 1}{column + 1}": matrix[row, column] for row in range(3) for column in range(3)}


@pytest.mark.parametrize(("order", "frame"), list(itertools.product(ORDERS, FRAMES)))
def test_formulas_agree_with_the_numeric_core(cli, order, frame):
    printed = cli(f"matrix --symbolic --jacobian --json --order {order} --frame {frame}").json
    a, b, c, point = -2.1, 0.7, 2.6, (1.5, -2, 3)
    matrix = meshrot.euler_matrix((a, b, c), order, frame, degrees=False)[:3, :3]
    assert_allclose(evaluate(printed["matrix"], a=a, b=b, c=c), matrix, atol=1e-14)
    assert_allclose(evaluate(printed["angles"], **entries(matrix)).ravel(), (a, b, c))
    jacobian = evaluate(printed["jacobian"], a=a, b=b, c=c, px=point[0], py=point[1], pz=point[2])
    assert_allclose(
        jacobian, meshrot.rigid_jacobian((a, b, c, 4, 5, 6), point, order, frame, False), atol=1e-14
    )
    assert {lock["turn"] for lock in printed["gimbal_locks"]} == {"a + c", "a - c"}
    for lock in printed["gimbal_locks"]:
        locked = meshrot.euler_matrix((a, float(sympy.sympify(lock["middle"])), c), order, frame, False)[
            :3, :3
        ]
        assert_allclose(evaluate(lock["matrix"], a=a, c=c), locked, atol=1e-14)
        assert not {"a", "c"} & set(str(lock["matrix"]).replace(f"({lock['turn']})", "").replace("cos", ""))
        first = meshrot.euler_angles(locked, order, frame, degrees=False)[0]
        assert evaluate([lock["formula"]], **entries(locked)).item() == pytest.approx(first)


def test_text_and_latex(cli):
    plain = cli("matrix --symbolic --jacobian").out
    assert "R = Rz(c) Ry(b) Rx(a)" in plain
    assert "a = atan2(r32, r33)" in plain
    latex = cli("matrix --symbolic --latex --jacobian --order zxz --frame local").out
    assert latex.count(r"\begin{bmatrix}") == latex.count(r"\end{bmatrix}") == 9
    assert r"\cos{\left(a + c \right)}" in latex


def test_the_missing_extra_is_explained(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "meshrot.rotation.symbolic", None)
    assert ".[symbolic]" in cli("matrix --symbolic", code=2).err
