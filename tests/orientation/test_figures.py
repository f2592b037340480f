"""The forecast of support and steadiness, against shapes' dimensions, and the poses that it picks."""

import numpy as np
import pytest
from manifold3d import Manifold
from pytest import approx

from meshrot import orient
from meshrot.options.table import Orienting
from meshrot.orientation.filament.forecast import RATES
from meshrot.orientation.filament.poses import Poses
from meshrot.orientation.filament.support import REACH_MM
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.shape.solid import prepare
from meshrot.verbs.posing import pose_options


def forecast(triangles):
    return Poses(Constraints(prepare(triangles), pose_options(Orienting()))).forecast(
        np.array([0.0, 0.0, -1.0])
    )


@pytest.mark.parametrize("scale", [1, 3])
def test_support_fills_the_space_under_a_slab_and_a_margin_round_it(shapes, scale):
    volume, _, roof, torn = forecast(shapes.tee() * scale).sizes
    shadow = (40 * scale + 2 * REACH_MM) * (20 * scale + 2 * REACH_MM) - (10 * scale) ** 2
    assert (volume, roof, torn) == (approx(shadow * 20 * scale, rel=0.15), approx(shadow, rel=0.15), 0)


def test_bridge_and_buried_facets_get_no_support(shapes):
    assert forecast(shapes.arch(20)).filament == 0
    assert forecast(np.vstack([shapes.box(), shapes.box((10, 10, 10), (5, 5, 6))])).filament == 0


@pytest.mark.parametrize(("reach", "supported"), [(15, False), (40, True)])
def test_ridge_can_hang_although_its_faces_are_steep(shapes, reach, supported):
    fin = Manifold.hull_points([(0, 0, 5), (0, 2, 30), (0, -2, 30), (reach, 0, 30)])
    model = shapes.triangles(shapes.block((10, 10, 30), (-10, -5, 0)) + fin)
    assert orient(model, down=(0, 0, -1)).after.overhang_area == 0
    assert (forecast(model).filament > 200) == supported


def test_tilt_is_that_of_the_finished_post_unless_grip_holds_it(shapes):
    assert forecast(shapes.box((6, 6, 60))).tilt == approx(np.degrees(np.arctan(3 / 30)), abs=0.7)
    assert forecast(shapes.box((20, 20, 60))).tilt == 90


def test_support_cradles_a_ball(shapes):
    assert forecast(shapes.triangles(Manifold.sphere(20, 48))).tilt > 30


@pytest.mark.parametrize("pedestal", [False, True], ids=["cut", "hollowed pedestal"])
def test_figure_stands_on_its_base(shapes, pedestal):
    snowman = Manifold.sphere(14, 48).translate((0, 0, 12)) + Manifold.sphere(10, 48).translate((0, 1, 30))
    snowman = (snowman + Manifold.sphere(4, 24).translate((11, 1, 31))).trim_by_plane((0, 0, 1), 0)
    if pedestal:  # it touches the bed only with its rim
        snowman = snowman + Manifold.cylinder(2, 11, -1, 48) - Manifold.cylinder(1.5, 11, 0, 48)
    model = shapes.triangles(snowman)
    start = shapes.scrambled(model, 0)
    result = orient(start)
    placed = shapes.saved(shapes.moved(start, result.matrix))
    np.testing.assert_allclose(placed[..., 2], model[..., 2], atol=0.1)
    assert result.needs_support and "stands on its flat base" in result.reason


def test_figure_leaves_a_base_that_is_clearly_dearer(shapes):
    cap = Manifold.sphere(25, 64).scale((1, 1, 0.3)).translate((0, 0, 40))
    stalk = Manifold.cylinder(40, 7, 3, 48)
    result = orient(shapes.triangles(cap + stalk))
    assert result.before.contact_area > 150 and result.after.contact_area < 100
    assert "flat side down would cost clearly more" in result.reason


def test_listing_more_poses_changes_none_of_the_earlier_ones(shapes):
    creature = shapes.creature()
    few, many = (orient(creature, top=top).alternatives for top in (2, 6))
    assert len(many) == 6
    assert all(np.array_equal(one.matrix, other.matrix) for one, other in zip(few, many[:2], strict=True))


def test_the_fitted_rates_give_what_prusaslicer_does(shapes):
    """PrusaSlicer 2.5 takes 761 mm of support and 42 minutes for this, at 0.2 mm with its default speeds."""
    found = forecast(shapes.creature())
    assert (found.filament, found.minutes) == (approx(761, rel=0.2), approx(42, rel=0.1))
    assert min(*RATES.filament, *RATES.time) > 0  # nothing is printed for free
