"""The pose that `orient(process="resin")` chooses, and what it says about it."""

import re

import numpy as np
import pytest
from manifold3d import Manifold

import meshrot
from meshrot.options.table import Orienting
from meshrot.orientation.resin.explain import with_matrix
from meshrot.orientation.results import ResinMeasures
from meshrot.orientation.search.build_volume import DoesNotFitError
from meshrot.rotation.euler import axis_matrix
from meshrot.verbs.posing import pose_options


def resin(triangles, **options):
    return meshrot.orient(triangles, process="resin", **options)


def up(result):
    """The direction of the input that points up."""
    return result.matrix[2, :3]


@pytest.fixture(scope="module")
def bracket(shapes):
    return shapes.bracket() * 0.6


@pytest.fixture(scope="module")
def free(bracket):
    return resin(bracket, top=4)


def test_a_flat_part_is_tilted_and_ends_on_the_plate(shapes, bracket, free):
    assert isinstance(free.before, ResinMeasures)
    assert free.after.islands == 1
    assert free.after.peak_growth < free.before.peak_growth / 20
    assert free.after.peak_area < free.before.peak_area / 2
    assert shapes.bounds(shapes.moved(bracket, free.matrix))[0][2] == pytest.approx(0, abs=1e-9)
    assert "less to peel in the largest layer" in free.reason
    assert free.needs_support
    assert free.warnings == ()  # filament would ask for a brim and support


def test_the_start_plays_no_part_and_a_result_is_left_alone(shapes, bracket, free):
    start = shapes.scrambled(bracket, 1)
    first = resin(start)
    assert first.after.height == pytest.approx(free.after.height, abs=1e-3)
    again = resin(shapes.saved(shapes.moved(start, first.matrix)))
    assert np.array_equal(again.matrix, np.eye(4))
    assert "already" in again.reason


def test_top_lists_distinct_poses_and_pick_takes_one(bracket, free):
    costs = [pose.cost for pose in free.alternatives]
    assert len(costs) == 4
    assert costs == sorted(costs)
    third = resin(bracket, pick=3)
    assert np.array_equal(third.matrix, free.alternatives[2].matrix)
    assert np.array_equal(third.alternatives[0].matrix, free.matrix)


def test_teeth_point_away_from_the_plate(vessels):
    result = resin(vessels.comb((3, 12, 7, 12, 5)))
    assert (result.before.islands, result.after.islands) == (5, 1)
    assert "4 fewer islands" in result.reason


@pytest.mark.parametrize("size", [(8, 20, 2), (25, 60, 0.6)])
def test_a_beaker_is_turned_to_spill_however_thin_its_wall(vessels, size):
    result = resin(vessels.beaker(*size))
    assert result.before.cup_volume > 1000
    assert result.after.cup_volume < 1
    assert result.warnings == ()


def test_a_bottle_is_turned_neck_down(vessels):
    result = resin(vessels.bottle())
    assert result.after.cup_volume < 5
    assert up(result)[2] < -0.9


def test_a_sealed_hollow_is_warned_of_where_it_ends_up(shapes, vessels):
    result = resin(shapes.triangles(vessels.hollow()), bed=(120, 70, 150))
    (warning,) = result.warnings
    assert "sealed hollow" in warning
    drain, vent = np.array([place.split(",") for place in re.findall(r"\((.*?)\)", warning)], float)
    centre = (result.matrix @ [8, 6, 6, 1])[:3]
    assert drain == pytest.approx(centre - [0, 0, 4], abs=0.8)
    assert vent == pytest.approx(centre + np.array([0, 0, 4]), abs=0.8)


def test_drain_holes_follow_a_part_that_is_moved_on(vessels):
    result = resin(vessels.tray()[:, ::-1], down=(0, 0, -1))
    move = axis_matrix("z", 90)
    move[:3, 3] = (100, 200, 0)
    fault, cup = with_matrix(result, move @ result.matrix).warnings
    x, y, z = result.cups[0].drains[0]
    assert fault == result.warnings[0]
    assert cup.endswith(f"({100 - y:.1f}, {200 + x:.1f}, {z:.1f})")


def test_many_cups_are_summed_up(shapes):
    solid = shapes.block((31, 7, 5))
    for index in range(6):
        solid -= shapes.block((4, 2 + index / 2, 3), (1 + 5 * index, 1, 2))
    result = resin(shapes.triangles(solid), down=(0, 0, -1))
    assert [cup.volume for cup in result.cups] == pytest.approx([54, 48, 42, 36, 30, 24], rel=0.1)
    assert len(result.warnings) == 4
    assert result.warnings[-1].startswith("3 more suction cups")


def test_a_cup_is_called_unavoidable_only_if_it_is(shapes, vessels):
    pocket = Manifold.sphere(3, 16) + Manifold.cylinder(6, 0.7, -1, 8)
    solid = Manifold.cube((20, 10, 10), True) - pocket.translate((5, 0, 0))
    solid -= pocket.rotate((180, 0, 0)).translate((-5, 0, 0))
    assert "no pose tried is free of cups" in resin(shapes.triangles(solid)).warnings[0]
    (warning,) = resin(vessels.tray(), down=(0, 0, -1)).warnings
    assert "in this pose" in warning


def test_goals(shapes, bracket, free):
    lowest = resin(shapes.scrambled(bracket, 5), goal="height")
    assert lowest.after.height <= 12 + 1e-4 < free.after.height
    assert "lowest" in lowest.reason
    with pytest.raises(meshrot.MeshrotError, match="'footprint' does not apply to resin"):
        pose_options(Orienting(goal="footprint", process="resin"))


def test_the_support_goal_gives_up_height_for_less_overhang(shapes):
    creature = shapes.creature() * 0.7
    balanced, least = resin(creature), resin(creature, goal="support")
    assert least.after.overhang_area < balanced.after.overhang_area
    assert least.after.height > balanced.after.height


@pytest.mark.parametrize("bed", [(60, 60, 15), (24.1, 15.1, 12.1)])
def test_the_pose_fits_the_bed(shapes, bracket, bed):
    start = shapes.scrambled(bracket, 2)
    low, high = shapes.bounds(shapes.moved(start, resin(start, bed=bed).matrix))
    assert (low > -1e-4).all()
    assert (high < np.array(bed) + 1e-4).all()


def test_a_bed_that_nothing_fits_is_an_error(bracket):
    with pytest.raises(DoesNotFitError):
        resin(bracket, bed=(10, 10, 10))


def test_a_shown_side_is_turned_away_from_the_supports(bracket, free):
    result = resin(bracket, show=-up(free))
    assert up(result) @ up(free) < 0.5
    assert result.warnings == ()


def test_a_load_is_laid_in_the_layers(bracket, free):
    result = resin(bracket, load=up(free))
    assert abs(up(result) @ up(free)) < 0.18
    assert "Against a free choice, that costs" in result.reason


def test_square_only_spins(bracket, free):
    result = resin(bracket, square=True)
    assert up(result) == pytest.approx(up(free))
    assert not np.allclose(result.matrix, free.matrix)


@pytest.mark.parametrize("fault", ["inside out", "mixed winding", "doubled", "missing facet"])
def test_a_faulty_mesh_is_measured_as_the_solid_it_stands_for(shapes, vessels, fault):
    tray = vessels.tray()
    broken = {
        "inside out": tray[:, ::-1],
        "mixed winding": np.concatenate([tray[:3, ::-1], tray[3:]]),
        "doubled": np.concatenate([tray, tray[:5]]),
        "missing facet": tray[1:],
    }[fault]
    result = resin(broken)
    assert result.before.cup_volume == pytest.approx(480, rel=0.02)
    assert result.before.peak_area == pytest.approx(168, rel=0.02)
    assert (result.after.islands, round(result.after.cup_volume)) == (1, 0)


def test_a_wide_hole_is_kept_level_or_warned_of(shapes):
    cone = shapes.triangles(Manifold.cylinder(20, 6, 2, 24))
    shell = cone[cone[:, :, 2].max(axis=1) > 0]
    result = resin(shapes.scrambled(shell, 3))
    assert result.after.height == pytest.approx(20, abs=0.01)
    assert not any("blank" in warning for warning in result.warnings)
    assert "cuts through 12 mm of the layers" in resin(shell, down=(1, 0, 0)).warnings[-1]


def test_a_sheet_has_no_layers_and_lies_flat(shapes):
    result = resin(shapes.scrambled(np.array([[[0, 0, 0], [20, 0, 0], [0, 10, 0.0]]]), 4))
    assert (result.after.islands, result.after.peak_area) == (0, 0)
    assert result.after.height == pytest.approx(0, abs=1e-4)


def test_a_dense_mesh_gets_as_good_a_pose_as_a_plain_one(shapes):
    solid = (shapes.block((20, 12, 8)) - shapes.block((16, 8, 6), (2, 2, 2))).rotate((3, 5, 7))
    plain, dense = (resin(shapes.triangles(mesh)) for mesh in (solid, solid.refine(70)))
    assert dense.before.cup_volume == pytest.approx(plain.before.cup_volume, rel=0.02)
    assert dense.alternatives[0].cost == pytest.approx(plain.alternatives[0].cost, abs=1)
    assert (dense.after.islands, round(dense.after.cup_volume)) == (1, 0)
