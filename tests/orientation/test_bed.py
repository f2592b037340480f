"""Fitting a model into the printer."""

import numpy as np
import pytest
from pytest import approx

from meshrot import orient
from meshrot.orientation.search.build_volume import DoesNotFitError


def placed_inside(shapes, model, bed, **options):
    """The result for `model`, once checked to be inside `bed` and centred on it."""
    result = orient(model, bed=bed, **options)
    for pose in result.alternatives:
        low, high = shapes.bounds(shapes.moved(model, pose.matrix))
        assert (low > -1e-4).all() and (high < np.add(bed, 1e-4)).all()
        assert (low + high)[:2] == approx(bed[:2])
    return result


def test_model_that_fits_is_centred_without_a_spin(shapes):
    assert np.array_equal(placed_inside(shapes, shapes.box(), (200, 100, 50)).matrix[:3, :3], np.eye(3))


def test_quarter_turn_is_preferred(shapes):
    matrix = placed_inside(shapes, shapes.box((90, 20, 5)), (80, 100, 50)).matrix
    assert np.array_equal(matrix[:2, :2], [[0, -1], [1, 0]])


def test_long_part_goes_on_the_diagonal_and_stays_there(shapes):
    rod, bed = shapes.box((125, 10, 5)), (100, 100, 50)
    matrix = placed_inside(shapes, rod, bed).matrix
    assert abs(matrix[0, :2]) == approx(0.5**0.5, abs=1e-4)
    assert np.array_equal(orient(shapes.saved(shapes.moved(rod, matrix)), bed=bed).matrix, np.eye(4))


@pytest.mark.parametrize("seed", range(3))
def test_exact_fit_is_found_from_any_start(shapes, seed):
    result = placed_inside(shapes, shapes.scrambled(shapes.box(), seed), (30, 20, 10))
    assert result.after.height == approx(10, abs=1e-4)


def test_only_poses_that_fit_are_ranked(shapes):
    result = placed_inside(shapes, shapes.box((80, 60, 10)), (65, 30, 100), top=5)
    assert [pose.measures.height for pose in result.alternatives] == [80]
    assert "fit the bed" in result.reason


@pytest.mark.parametrize("goal", ["balanced", "footprint"])
def test_free_form_search_keeps_to_the_bed(shapes, goal):
    creature = shapes.scrambled(shapes.creature(), 0)
    assert orient(creature).after.height > 30
    placed_inside(shapes, creature, (100, 100, 28), top=3, goal=goal)


def test_miss_is_given_in_millimetres(shapes):
    with pytest.raises(DoesNotFitError, match=r"30\.0 x 20\.0 x 10\.0 mm, which is 2\.5 mm too tall$"):
        orient(shapes.box(), bed=(100, 100, 7.5))
    with pytest.raises(DoesNotFitError, match=r"which is 13\.1 mm too wide and 13\.1 mm too deep$"):
        orient(shapes.box((150, 10, 10)), bed=(100, 100, 50))  # (150 + 10) / sqrt(2) on the diagonal


def test_given_direction_must_fit_too(shapes):
    with pytest.raises(DoesNotFitError, match=r"15\.0 mm too tall"):
        orient(shapes.box(), bed=(100, 100, 15), down=(1, 0, 0))


def test_infinite_height_sets_no_limit(shapes):
    assert placed_inside(shapes, shapes.box((500, 20, 10)), (30, 30, np.inf)).after.height == 500
