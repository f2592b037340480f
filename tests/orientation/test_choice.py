"""Which pose wins, and where the model ends up."""

import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from manifold3d import Manifold
from pytest import approx

from meshrot import orient
from meshrot.errors import MeshrotError
from meshrot.orientation import GOALS
from meshrot.orientation.shape import flat_sides
from meshrot.rotation.sampling import spread_directions


@pytest.mark.parametrize("seed", range(4))
def test_pose_does_not_depend_on_the_start(shapes, seed):
    bracket = shapes.bracket()
    start = shapes.scrambled(bracket, seed)
    result = orient(start)
    placed = shapes.moved(start, result.matrix)
    np.testing.assert_allclose(placed[..., 2], bracket[..., 2], atol=1e-4)
    assert np.linalg.det(result.matrix) == approx(1)
    assert astuple(orient(placed).before) == approx(astuple(result.after))
    assert result.before.contact_area == 0 and result.warnings == ()


def test_model_stays_in_place_and_is_not_spun(shapes):
    start = shapes.scrambled(shapes.bracket(), 5)
    matrix = orient(start).matrix
    low, high = shapes.bounds(shapes.moved(start, matrix))
    assert low[2] == approx(0, abs=1e-12)
    assert (low + high)[:2] == approx(sum(shapes.bounds(start))[:2])
    assert matrix[0, 1] == approx(matrix[1, 0])  # the axis of the turn is level


def test_quarter_and_half_turns_are_exact(shapes):
    for model in (shapes.tee(), shapes.box((10, 20, 30), (0.1, 0.2, 0.3))):
        matrix = orient(model).matrix
        assert set(matrix[:3, :3].ravel()) <= {-1, 0, 1} and matrix[2, 2] != 1
        assert shapes.moved(model, matrix)[..., 2].min() == 0


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(("name", "bed"), [("bracket", None), ("tee", (120, 100, 80)), ("creature", None)])
def test_orienting_twice_changes_nothing(shapes, name, bed, goal):
    start = shapes.scrambled(getattr(shapes, name)(), 1)
    once = shapes.saved(shapes.moved(start, orient(start, goal=goal, bed=bed).matrix))
    again = orient(once, goal=goal, bed=bed)
    assert np.array_equal(again.matrix, np.eye(4))
    assert "already" in again.reason


@pytest.mark.parametrize("sides", [64, 256, 720])
def test_lying_cylinder_rests_on_one_strip_and_stays_there(shapes, sides):
    start = shapes.scrambled(shapes.triangles(Manifold.cylinder(100, 2, -1, sides)), 0)
    once = shapes.saved(shapes.moved(start, orient(start, goal="height").matrix))
    assert once[..., 2].max() == approx(4 * np.cos(np.pi / sides), abs=1e-3)
    assert np.array_equal(orient(once, goal="height").matrix, np.eye(4))


def test_thin_pin_is_laid_down_though_it_then_overhangs(shapes):
    stub, pin = (shapes.triangles(Manifold.cylinder(100, radius, -1, 48)) for radius in (10, 1))
    assert orient(shapes.scrambled(stub, 0)).after.height == approx(100, abs=1e-3)
    assert orient(shapes.scrambled(pin, 0)).after.height == approx(2, abs=0.01)


def test_good_pose_stays_unless_clearly_beaten(shapes):
    assert np.array_equal(orient(shapes.box((30, 20, 24))).matrix, np.eye(4))
    assert orient(shapes.scrambled(shapes.box((30, 20, 24)), 0)).after.height == approx(20, abs=1e-4)
    assert orient(shapes.box((30, 8, 24))).after.height == 8


def test_floating_model_is_only_lowered(shapes):
    expected = np.eye(4)
    expected[2, 3] = -5
    assert np.array_equal(orient(shapes.box(at=(1, 2, 5))).matrix, expected)


@pytest.mark.parametrize("degrees", [0.01, 0.3, 1.5])
def test_good_pose_slightly_off_level_is_levelled(shapes, degrees):
    box = shapes.box((30, 20, 24))
    start = shapes.tilted(box, "x", degrees)
    np.testing.assert_allclose(shapes.moved(start, orient(start).matrix)[..., 2], box[..., 2], atol=1e-4)


def test_speck_under_the_base_does_not_tilt_it(shapes):
    part = shapes.triangles(
        shapes.block((30, 20, 5), (0, 0, 0.04))
        + shapes.block((1, 1, 1), (8, 6, 0))
        + shapes.block((5, 5, 9), (0, 0, 5))
    )
    start = shapes.scrambled(part, 2)
    result = orient(start)
    np.testing.assert_allclose(shapes.moved(start, result.matrix)[..., 2], part[..., 2], atol=1e-4)
    assert result.after.contact_area == approx(600, rel=1e-4)


def test_rough_base_counts_as_one(shapes):
    dome = Manifold.sphere(20, 48).trim_by_plane((0, 0, 1), 0).refine_to_length(3)
    rough = shapes.triangles(dome)
    rough[..., 2] += 0.02 * np.sin(7 * rough[..., 0] + 13 * rough[..., 1])
    result = orient(shapes.scrambled(rough, 3))
    assert result.after.contact_area == approx(np.pi * 400, rel=0.02)
    assert result.after.height == approx(20, abs=0.06)


def test_smaller_base_wins_when_the_largest_leaves_a_cantilever(shapes):
    channel = shapes.block((30, 30, 25)) - shapes.block((26, 30, 19), (4, 0, 3))
    channel -= shapes.block((4, 24, 12), (0, 3, 6))
    result = orient(shapes.triangles(channel))
    assert result.before.contact_area == 900
    assert (result.after.contact_area, result.after.support_volume) == (approx(750 - 288), 0)
    assert "less cantilever" in result.reason and "largest base" in result.reason


def test_each_goal_wins_on_its_own_measure(shapes):
    channel = shapes.block((30, 22, 25)) - shapes.block((26, 22, 19), (4, 0, 3))
    start = shapes.scrambled(shapes.triangles(channel), 0)
    after = {goal: orient(start, goal=goal).after for goal in GOALS}
    assert after["height"].height == approx(22, abs=1e-4)
    assert after["footprint"].contact_area == approx(30 * 22, rel=1e-5)
    assert after["footprint"].support_volume > 10_000
    assert after["support"].support_volume == after["balanced"].support_volume == 0


def test_support_goal_tilts_a_part_that_no_flat_side_suits(shapes):
    bars = [Manifold.cube(np.roll((60, 6, 6), axis), center=True) for axis in range(3)]
    jack = shapes.triangles(bars[0] + bars[1] + bars[2])
    result = orient(jack, goal="support")
    assert result.after.support_volume < result.before.support_volume / 2
    assert result.after.contact_area < 1


def test_free_form_search_beats_a_sweep_and_ignores_the_start(shapes):
    creature = shapes.creature()
    first, second = (orient(shapes.scrambled(creature, seed), goal="support") for seed in (0, 1))
    sweep = [orient(creature, goal="support", down=down).alternatives[0] for down in spread_directions(20)]
    assert first.alternatives[0].cost < min(pose.cost for pose in sweep)
    assert first.after.support_volume < np.median([pose.measures.support_volume for pose in sweep]) / 2
    assert second.after.height == approx(first.after.height, rel=1e-3)
    assert "no flat base" in orient(creature).reason


def test_big_mesh_path_finds_the_same_base(shapes, monkeypatch):
    monkeypatch.setattr(flat_sides, "MOST_HULL_POINTS", 10)
    dome = shapes.triangles(Manifold.sphere(20, 200).trim_by_plane((0, 0, 1), 0))
    start = shapes.scrambled(dome, 0)
    np.testing.assert_allclose(shapes.moved(start, orient(start).matrix)[..., 2], dome[..., 2], atol=1e-4)


def test_alternatives_are_distinct_and_can_be_picked(shapes):
    start = shapes.scrambled(shapes.box(), 0)
    poses = orient(start, top=10).alternatives
    assert [pose.measures.height for pose in poses] == approx([10, 20, 30], abs=1e-4)
    assert poses[0].cost < poses[1].cost < poses[2].cost
    picked = orient(start, pick=3)
    assert np.array_equal(picked.matrix, poses[2].matrix) and picked.after == poses[2].measures
    assert [pose.cost for pose in picked.alternatives] == [poses[0].cost]
    with pytest.raises(MeshrotError, match="only 3 distinct poses"):
        orient(start, pick=4)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_down_is_obeyed(shapes, scale):
    matrix = orient(shapes.box(), down=np.array([1, 2, 2]) * scale).matrix
    assert matrix[:3, :3] @ [1, 2, 2] == approx([0, 0, -3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"goal": "speed"}, "unknown goal"),
        ({"overhang_angle": 91}, "0 to 90"),
        ({"overhang_angle": float("nan")}, "0 to 90"),
        ({"overhang_angle": "45"}, "0 to 90"),
        ({"down": (0, 0, 0)}, "cannot be 0 0 0"),
        ({"down": (0, 1)}, "three finite numbers"),
        ({"down": "xyz"}, "three finite numbers"),
        ({"bed": (200, np.inf, 200)}, "must be finite"),
        ({"bed": (200, 0, 200)}, "above 0"),
    ],
)
def test_bad_options_are_refused(shapes, options, words):
    with pytest.raises(MeshrotError, match=words):
        orient(shapes.box(), **options)


@pytest.mark.parametrize("options", [{"top": 0}, {"pick": -1}, {"pick": 1.5}])
def test_bad_ranks_are_refused(shapes, options):
    with pytest.raises(MeshrotError, match="whole number"):
        orient(shapes.box(), **options)


def test_import_does_not_load_scipy_or_trimesh(pytestconfig):
    code = "import sys, meshrot.orientation; print({'scipy', 'trimesh'} & set(sys.modules))"
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=pytestconfig.rootpath
    )
    assert run.stdout == "set()\n"
