"""Meshes that are not one clean solid get a sensible pose or a clear message."""

import numpy as np
import pytest
from manifold3d import Manifold
from pytest import approx

from meshrot import orient
from meshrot.errors import MeshrotError
from meshrot.orientation import GOALS


def reverse_some(tee):
    return np.where((np.arange(len(tee)) % 5 == 0)[:, None, None], tee[:, ::-1], tee)


def add_empty_facets(tee):
    far = np.array([[[90, 90, 90]] * 3, [[-70, 0, 0], [-60, 5, 5], [-50, 10, 10]]])
    return np.vstack([far, tee, tee[:3, [0, 1, 1]]])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda tee: tee[:, ::-1], "the mesh is inside out"),
        (reverse_some, "wound against their neighbours"),
        (lambda tee: tee[1:], "the mesh is open"),
        (lambda tee: tee[~(tee[..., 2] == 24).all(axis=1)], "the mesh is open"),
        (lambda tee: tee[1:, ::-1], "the mesh is inside out"),
        (lambda tee: np.vstack([tee, tee[tee[..., 2].max(axis=1) == 0]]), "not manifold"),
        (lambda tee: tee + np.random.default_rng(0).normal(0, 1e-4, tee.shape), "the mesh is open"),
        (add_empty_facets, None),
    ],
    ids=["inside out", "winding", "hole", "no base", "open and inside out", "doubled", "unwelded", "empty"],
)
def test_damaged_part_gets_the_pose_of_the_sound_one(shapes, damage, words):
    result = orient(shapes.scrambled(damage(shapes.tee()), 0))
    assert (result.after.contact_area, result.after.height) == approx((800, 24), rel=1e-3)
    assert result.after.support_volume == 0
    assert any(words in warning for warning in result.warnings) if words else result.warnings == ()


def test_shells_move_as_one_body(shapes):
    plate = np.vstack([shapes.box((20, 20, 5)), shapes.box((5, 10, 30), (40, 0, 0))])
    start = shapes.scrambled(plate, 0)
    result = orient(start)
    np.testing.assert_allclose(shapes.moved(start, result.matrix)[..., 2], plate[..., 2], atol=1e-4)
    assert result.warnings == ()


def test_cavity_is_told_from_an_inside_out_shell(shapes):
    cavity = orient(np.vstack([shapes.box(), shapes.box((4, 4, 4), (5, 5, 3))[:, ::-1]]))
    assert (cavity.after.overhang_area, cavity.warnings) == (16, ())
    beside = orient(np.vstack([shapes.box(), shapes.box((4, 4, 4), (40, 5, 0))[:, ::-1]]))
    assert (beside.after.contact_area, beside.after.overhang_area) == (616, 0)
    assert "part of the mesh is inside out" in beside.warnings[0]


def test_scan_without_an_underside_stands_on_its_rim(shapes):
    dome = shapes.triangles(Manifold.sphere(20, 32).trim_by_plane((0, 0, 1), 0))
    result = orient(shapes.scrambled(dome[dome[..., 2].max(axis=1) > 1e-6], 0))
    assert (result.after.height, result.after.overhang_area) == (approx(20, abs=1e-3), 0)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("count", [1, 2])
def test_flat_mesh_is_laid_on_the_bed(shapes, goal, count):
    square = np.array([[[0, 0, 0], [10, 0, 0], [10, 10, 0]], [[0, 0, 0], [10, 10, 0], [0, 10, 0]]], float)
    result = orient(shapes.scrambled(square[:count], 0), goal=goal)
    assert (result.after.contact_area, result.after.height) == approx((50 * count, 0), abs=1e-3)
    assert "flat" in result.warnings[0]
    assert np.array_equal(orient(square[:count], goal=goal).matrix, np.eye(4))


def test_model_in_metres_is_oriented_with_a_hint(shapes):
    result = orient(shapes.tee() / 1000)
    assert result.after.contact_area == approx(800e-6)
    assert any("units" in warning for warning in result.warnings)


def test_model_far_from_the_origin(shapes):
    result = orient(shapes.saved(shapes.scrambled(shapes.tee(), 0) + 5000))
    assert (result.after.contact_area, result.after.height) == approx((800, 24), rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_any_soup_of_triangles_ends_up_on_the_bed(shapes, seed):
    rng = np.random.default_rng(seed)
    soup = rng.integers(0, 3, (rng.integers(3, 40), 3, 3)) * 10.0
    result = orient(soup, goal=GOALS[seed % 4], top=3)
    solid = np.cross(soup[:, 1] - soup[:, 0], soup[:, 2] - soup[:, 0]).any(axis=1)
    assert shapes.moved(soup[solid], result.matrix)[..., 2].min() == approx(0, abs=1e-9)
    assert np.isfinite([pose.cost for pose in result.alternatives]).all()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (np.empty((0, 3, 3)), "no facets"),
        (np.ones((2, 3, 3)), "no area"),
        (np.arange(9.0).reshape(1, 3, 3), "no area"),
        (np.full((1, 3, 3), np.nan), "NaN"),
    ],
)
def test_model_without_a_surface_is_refused(model, words):
    with pytest.raises(MeshrotError, match=words):
        orient(model)


def test_needle_whose_base_rounds_to_nothing_is_oriented(shapes):
    needle = shapes.box((2, 40, 60)) @ np.array([[1, 0, 0], [0, 1, 0], [1e19, 0, 1]])
    assert np.isfinite(orient(needle).matrix).all()
