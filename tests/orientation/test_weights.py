"""Each fitted weight decides some plain case, so that none can be lost unnoticed."""

import numpy as np
import pytest
from manifold3d import Manifold

from meshrot import orient
from meshrot.orientation.filament import cost
from tests.orientation.families import block, triangles
from tests.support import moved, turn

ASKEW = turn("xyz", (20, 40, 70))
GABLE = [(x, y, z) for x in (0, 40) for y in (0, 16) for z in (0, 8)] + [(20, 0, 10), (20, 16, 10)]
RAMP = [(x, y, 0) for x in (0, 30) for y in (0, 18)] + [(0, 0, 6), (0, 18, 6)]
CASES = {  # each with the side that belongs on the bed
    "base": (Manifold.hull_points(GABLE), (0, 0, -1)),  # a low house lies on its floor
    "overhang": (
        Manifold.cylinder(15, 10, 14, 32) - Manifold.cylinder(13, 8, 12, 32).translate((0, 0, 2)),
        (0, 0, -1),
    ),  # a beaker stands open, though its rim is wider
    "cantilever": (
        block((40, 40, 3)) + block((3, 40, 11)) + block((4, 40, 2), (0, 0, 11)),
        (-1, 0, 0),
    ),  # no lip hangs
    "stepping": (Manifold.hull_points(RAMP), (0, 0, -1)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_fitted_weight_decides_its_case(monkeypatch, name):
    solid, down = CASES[name]

    def is_right():
        matrix = orient(moved(triangles(solid), ASKEW)).matrix @ ASKEW
        return np.allclose(-matrix[2, :3], down, atol=1e-3)

    assert is_right()
    monkeypatch.setattr(cost, "WEIGHTS", cost.WEIGHTS._replace(**{name: 0}))
    assert not is_right()
