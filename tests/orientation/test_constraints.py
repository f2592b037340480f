"""`show`, `load` and `square` each change the pose, with any goal, bed and process, and say at what cost."""

import numpy as np
import pytest
from manifold3d import Manifold
from pytest import approx

from meshrot import orient
from meshrot.errors import MeshrotError
from meshrot.formats.facets import area_vectors
from meshrot.orientation import GOALS
from meshrot.orientation.choose import classify_facets
from meshrot.orientation.search.build_volume import DoesNotFitError
from tests.support import load_triangles

SETTINGS = [{"goal": goal} for goal in GOALS] + [{"bed": (90, 80, 70)}, {"process": "resin"}]


def settled(shapes, model, **options):
    """The result, once checked that orienting it again in the same way changes nothing."""
    result = orient(model, **options)
    turned = {name: result.matrix[:3, :3] @ options[name] for name in ("show", "load") if name in options}
    placed = shapes.saved(shapes.moved(model, result.matrix))
    assert np.array_equal(orient(placed, **options | turned).matrix, np.eye(4))
    return result


def rise(result, direction):
    """The sine of the angle by which `direction` points upwards in the pose."""
    return float(result.matrix[2, :3] @ direction / np.linalg.norm(direction))


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_shown_side_is_taken_off_the_bed(shapes, options):
    model = shapes.bracket()
    underside = -orient(model, **options).matrix[2, :3]
    result = settled(shapes, model, show=underside, **options)
    assert rise(result, underside) > -0.5
    contact, overhang = classify_facets(shapes.moved(model, result.matrix), 45)
    seen = area_vectors(model) @ underside
    facing = seen > 0.5 * np.linalg.norm(area_vectors(model), axis=1)
    assert seen @ (facing & (contact | overhang)) <= 0.03 * seen @ facing
    assert "of the shown side touches" in result.reason


def test_show_says_what_it_cost(shapes):
    result = orient(shapes.box(), show=(0, 0, -1))
    assert result.matrix[2, 2] == -1 and "costs nothing" in result.reason
    result = orient(shapes.bracket(), show=(0, 0, -1))
    lost = result.before.contact_area - result.after.contact_area
    assert f"{lost:.0f} mm² less on the bed" in result.reason


def test_support_does_not_stand_on_the_shown_side(shapes):
    # The slab is seen from above and aslant, under a roof that would be supported from it.
    model, view = shapes.shelf(10, floor=True), (1, 0, 1)
    assert any("side to show" in text for text in orient(model, down=(0, 0, -1), show=view).warnings)
    assert not any("side to show" in text for text in orient(model, show=view).warnings)


def test_hidden_surface_is_not_part_of_the_shown_side(shapes):
    # From above, the inner floor of a box with a lid is out of sight.
    hollow = shapes.triangles(shapes.block((30, 30, 30)) - shapes.block((26, 28, 26), (2, 2, 2)))
    assert "None of the shown side" in orient(hollow, down=(0, 0, -1), show=(0, 0, 1)).reason


def test_figure_is_turned_to_spare_its_shown_side(shapes):
    result = orient(shapes.creature(), show=(-1, 0, -0.3))  # left alone, it stands on this end
    assert rise(result, (-1, 0, -0.3)) > 0 and "Against a free choice" in result.reason
    assert not any("side to show" in text for text in result.warnings)


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_load_is_laid_within_the_layers(shapes, options):
    model = shapes.bracket()
    upright = orient(model, **options).matrix[2, :3]
    result = settled(shapes, model, load=upright, **options)
    assert abs(rise(result, upright)) <= np.sin(np.radians(10))
    assert "load lies within" in result.reason and (
        "costs" in result.reason or "notable cost" in result.reason
    )


def test_every_listed_pose_carries_the_load(shapes):
    poses = orient(shapes.box(), load=(0, 0, 5), top=9).alternatives
    assert [pose.measures.height for pose in poses] == [20, 30]


def test_load_that_no_flat_side_suits_tilts_the_part(shapes):
    result = settled(shapes, shapes.box(), load=(1, 1, 1))
    assert rise(result, (1, 1, 1)) == approx(0, abs=1e-9)


def test_load_that_is_nearly_level_leaves_the_part_on_its_side(shapes):
    result = orient(shapes.box(), load=(10, 0, 1))
    assert np.array_equal(result.matrix, np.eye(4)) and "within 6° of the layers" in result.reason


def test_show_and_load_together(shapes):
    result = settled(shapes, shapes.bracket(), show=(0, 0, -1), load=(0, 1, 0), square=True)
    assert rise(result, (0, 1, 0)) == 0 and rise(result, (0, 0, -1)) >= 0


def test_show_gives_way_to_the_load_with_a_warning(shapes):
    ball = shapes.triangles(Manifold.sphere(15, 32))
    result = orient(ball, show=(1, 0, 0), load=(1, 0, 0))
    assert any("of the side to show" in text for text in result.warnings)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("options", SETTINGS[:-1], ids=str)
def test_square_lines_the_sides_up_with_the_bed(shapes, options, seed):
    start = shapes.scrambled(shapes.bracket(), seed)
    loose, square = (
        np.sort(np.ptp(shapes.moved(start, result.matrix), axis=(0, 1)))
        for result in (orient(start, **options), settled(shapes, start, square=True, **options))
    )
    assert square == approx([20, 25, 40], abs=1e-3) and loose != approx(square, abs=0.1)


@pytest.mark.parametrize(("spun", "back"), [(20, -20), (70, 20), (-44, 44), (0.2, -0.2), (90, 0)])
def test_square_spins_no_further_than_it_must(shapes, spun, back):
    matrix = orient(shapes.tilted(shapes.box(), "z", spun), down=(0, 0, -1), square=True).matrix
    assert np.degrees(np.arctan2(matrix[1, 0], matrix[0, 0])) == approx(back, abs=1e-3)


def test_square_follows_the_walls_and_not_the_outline(shapes):
    stairs = shapes.block((10, 10, 5))
    for step in range(1, 6):
        stairs += shapes.block((10, 10, 5), (6 * step, 6 * step, 0))
    start = shapes.tilted(shapes.triangles(stairs), "z", 30)
    placed = shapes.moved(start, orient(start, square=True).matrix)
    assert np.ptp(placed, axis=(0, 1)) == approx([40, 40, 5], abs=1e-3)


@pytest.mark.parametrize("process", ["filament", "resin"])
def test_square_lines_up_the_long_axis_of_a_round_model(shapes, process):
    egg = shapes.tilted(shapes.triangles(Manifold.sphere(10, 64).scale((3, 1, 1))), "z", 30)
    result = settled(shapes, egg, square=True, down=(0, 0, -1), process=process)
    assert np.ptp(shapes.moved(egg, result.matrix), axis=(0, 1)) == approx([60, 20, 20], abs=0.6)


@pytest.mark.parametrize("spun", [0, 30])
def test_square_lines_up_wings_though_the_diagonal_is_more_compact(pytestconfig, shapes, spun):
    airplane = load_triangles(pytestconfig.rootpath / "sample_models" / "airplane.stl")
    matrix = settled(shapes, shapes.tilted(airplane, "z", spun), down=(0, 0, -1), square=True).matrix
    assert np.degrees(np.arctan2(matrix[1, 0], matrix[0, 0])) == approx(-spun, abs=0.05)


def test_square_lines_up_a_cushion_and_leaves_a_ball_alone(shapes):
    ball = shapes.triangles(Manifold.sphere(10, 48))
    cushion = shapes.tilted(np.sign(ball) * np.abs(ball) ** 0.6 * [5, 5, 2], "z", 30)
    for model, spin in ((cushion, -30), (shapes.tilted(ball, "z", 30), 0)):
        matrix = settled(shapes, model, down=(0, 0, -1), square=True).matrix
        assert np.degrees(np.arctan2(matrix[1, 0], matrix[0, 0])) == approx(spin, abs=0.1)


def test_square_rules_out_the_diagonal(shapes):
    bar = shapes.box((125, 10, 5))
    result = orient(bar, bed=(100, 100, 130), square=True)
    assert result.after.height == 125 and "120 mm more height" in result.reason
    with pytest.raises(DoesNotFitError, match="100 x 100 mm bed with load= and square=True"):
        orient(shapes.box((125, 10, 5)), bed=(100, 100, np.inf), square=True, load=(1, 0, 0), down=(0, 0, -1))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"show": (0, 0, 0)}, "show is a direction, and cannot be 0 0 0"),
        ({"load": (1, 2)}, "load must be three finite numbers"),
        ({"square": "no"}, "True or False"),
        ({"process": "powder"}, "unknown process"),
        ({"down": (0, 0, -1), "load": (0, 1, 1)}, "45 degrees out of the layers"),
        ({"down": (0, 0, -1), "show": (0, 0.2, -1)}, "towards the bed"),
    ],
)
def test_bad_constraints_are_refused(shapes, options, words):
    with pytest.raises(MeshrotError, match=words):
        orient(shapes.box(), **options)
