"""Shapes that have one plainly right pose get it, in any size and from any start."""

import numpy as np
import pytest
from manifold3d import Manifold
from pytest import approx

from meshrot import orient
from tests.orientation import families
from tests.orientation.families import FAMILIES, triangles
from tests.support import load_triangles

MEMBERS = [
    pytest.param(make, sizes, id=f"{make.__name__}{sizes}") for make in FAMILIES for sizes in FAMILIES[make]
]
QUARTER_TURNS = [("x", 90), ("x", -90), ("x", 180), ("y", 90), ("y", -90)]


def comes_back(shapes, model, start):
    """Whether `start`, a turned copy of `model`, is put back on the same side or on its mirror image."""
    result = orient(start)
    placed = shapes.saved(shapes.moved(start, result.matrix))
    assert np.array_equal(orient(placed).matrix, np.eye(4))
    wanted = model[..., 2] - model[..., 2].min()
    return np.allclose(np.sort(placed[..., 2], axis=None), np.sort(wanted, axis=None), atol=0.15)


@pytest.mark.parametrize(("make", "sizes"), MEMBERS)
def test_family_member_comes_back(shapes, make, sizes):
    model = make(*sizes)
    assert comes_back(shapes, model, shapes.scrambled(model, int(sizes[0])))
    assert np.array_equal(orient(model).matrix[:3, :3], np.eye(3))


@pytest.mark.parametrize(("make", "sizes"), [m for m in MEMBERS if m.values[0] in families.LONG])
def test_long_part_does_not_stay_on_end(shapes, make, sizes):
    model = make(*sizes)
    start = shapes.tilted(model, "x" if make is families.channel else "y", 90)
    assert orient(start).after.height == approx(model[..., 2].max(), abs=1e-3)


@pytest.mark.parametrize("name", ["channel", "rod", "rough_base", "socket", "stepped_base"])
def test_example_comes_back_from_any_start(shared, shapes, name):
    model = load_triangles(shared / "cases" / "poses" / f"{name}.stl")
    starts = [shapes.scrambled(model, seed) for seed in range(3)]
    starts += [shapes.tilted(model, *turn) for turn in QUARTER_TURNS]
    assert [comes_back(shapes, model, start) for start in starts] == [True] * len(starts)
    assert not orient(model).needs_support


@pytest.mark.parametrize(("step", "supported"), [(0.2, False), (0.5, False), (1.5, True)])
def test_first_layers_absorb_only_a_small_step(step, supported):
    result = orient(families.stepped(100, 12, step, 0.3), down=(0, 0, -1))
    assert result.needs_support == supported
    assert (result.after.contact_area, result.after.overhang_area) == approx((70 * 12, 30 * 28 * supported))


@pytest.mark.parametrize("sizes", FAMILIES[families.socket])
def test_square_roof_is_bridged_along_its_side_and_not_its_diagonal(sizes):
    result = orient(families.socket(*sizes), down=(0, 0, -1))
    assert (result.after.support_volume, result.needs_support) == (0, False)


def test_thin_walled_tube_stands_because_its_stance_is_wide(shapes):
    tube = triangles(Manifold.cylinder(100, 30, -1, 48) - Manifold.cylinder(100, 29.2, -1, 48))
    assert orient(shapes.scrambled(tube, 0)).after.height == approx(100, abs=1e-3)
