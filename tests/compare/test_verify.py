import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import meshrot
from meshrot import MeshrotError
from meshrot.formats import welding
from tests.support import AIRPLANE, WEDGE, binary, corners, moved, save, shuffled, soup, text, turn

TURN = turn("xyz", [10, 20, 30], (1, 2, 3))
PLANE = corners(AIRPLANE)


def check(triangles, **options):
    return meshrot.verify(AIRPLANE, save("result.stl", binary(triangles)), TURN, **options)


@pytest.fixture
def result(here):
    return moved(PLANE, TURN)


def test_matches_in_order_and_shuffled(result):
    for outcome in (check(result), check(shuffled(result))):
        assert outcome
        assert 0 < outcome.rms_deviation < outcome.max_deviation < 4e-6 < outcome.tolerance < 1e-4


@pytest.mark.parametrize("reorder", [np.array, shuffled])
def test_one_moved_vertex_fails_and_is_located(result, reorder):
    vertex = result[700, 1].copy()
    copies = (result == vertex).all(axis=2)
    result[copies] += (0, 0, 1e-3)
    outcome = check(reorder(result))
    assert not outcome
    assert (outcome.missing_vertices, outcome.extra_vertices) == (1, 1)
    assert outcome.missing_facets == outcome.extra_facets == copies.sum()
    assert outcome.max_deviation == pytest.approx(1e-3, rel=0.01)
    assert_allclose(outcome.worst_point, vertex, atol=2e-3)
    assert check(reorder(result), tolerance=2e-3)


def test_facet_faults_that_a_vertex_set_cannot_see(result):
    def counts(triangles):
        outcome = check(triangles)
        assert not outcome
        assert outcome.missing_vertices == outcome.extra_vertices == 0
        return outcome.missing_facets, outcome.extra_facets, outcome.reversed_facets

    assert counts(result[:-1]) == (1, 0, 0)
    assert counts(np.concatenate([result, result[5:6]])) == (0, 1, 0)
    assert counts(np.concatenate([result[1:], result[5:6]])) == (1, 1, 0)
    assert counts(np.concatenate([result[:1, ::-1], result[1:]])) == (0, 0, 1)
    assert counts(result[:, ::-1]) == (0, 0, len(result))
    assert "inside out" in check(result[:, ::-1]).hint


def test_an_empty_result_fails(result):
    assert check(result[:0]).missing_facets == len(result)


def test_a_mirror_must_reverse_the_winding():
    mirror = np.diag([-1, 1, 1])
    assert meshrot.verify(WEDGE, (WEDGE * (-1, 1, 1))[:, ::-1], mirror)
    assert not meshrot.verify(WEDGE, WEDGE * (-1, 1, 1), mirror)


def test_the_inverse_is_suggested(result):
    assert "inverse" in check(shuffled(moved(PLANE, np.linalg.inv(TURN)))).hint
    assert check(result + 1).hint is None


def test_vertices_closer_than_the_tolerance_do_not_confuse_it():
    rng = np.random.default_rng(0)
    triangles = np.concatenate([PLANE + rng.normal(size=PLANE.shape) * 1e-6] * 2 + [PLANE[:9, [0, 0, 1]]])
    noisy = shuffled(triangles + rng.normal(size=triangles.shape) * 1e-5)
    assert meshrot.verify(triangles, noisy, tolerance=1e-4)
    assert meshrot.verify(triangles, noisy[1:], tolerance=1e-4).missing_facets == 1


def test_crowded_facets_do_not_take_each_others_partners():
    # Rounding moves the first copy nearer to where the second was, and the second out of the first's reach.
    shift = np.array([1e-3, 0, 0])
    assert meshrot.verify([WEDGE, WEDGE + shift], [WEDGE + 1.9 * shift, WEDGE + 0.9 * shift], tolerance=1e-3)
    rng = np.random.default_rng(1)
    copies = np.concatenate([WEDGE + rng.uniform(-1e-3, 1e-3, 3) for _ in range(30)])
    assert meshrot.verify(copies, shuffled(copies.round(3)), tolerance=9e-4)


def test_the_largest_deviation_is_exact_among_many_strays():
    original, result = soup(9000, 1), soup(9000, 2) * 1.1
    ours, theirs = original.reshape(-1, 3), result.reshape(-1, 3)
    largest = max(KDTree(ours).query(theirs)[0].max(), KDTree(theirs).query(ours)[0].max())
    outcome = meshrot.verify(original, result)
    assert (outcome.max_deviation, outcome.extra_vertices) == (pytest.approx(largest), 27_000)


def test_neighbours_across_a_grid_line_match():
    assert meshrot.verify(WEDGE + 0.0005 - 1e-9, shuffled(WEDGE + 0.0005 + 1e-9), tolerance=1e-3)


@pytest.mark.parametrize(
    ("number", "step"),
    [
        ("%.2f", 1e-2),
        ("%.4f", 1e-4),
        ("%f", 3e-5),
        ("%e", 5e-5),
        ("%g", 3e-4),
        ("%.4g", 3e-2),
        ("%.3E", 3e-2),
    ],
)
def test_tolerance_follows_the_digits_of_text(result, number, step):
    assert meshrot.verify(AIRPLANE, save("result.stl", text(shuffled(result), number=number)), TURN)
    result[5, 0, 0] += 4 * step
    assert not meshrot.verify(AIRPLANE, save("result.stl", text(result, number=number)), TURN)


def test_short_numbers_are_exact(here):
    cube = trimesh.creation.box((10, 10, 10)).triangles
    assert not meshrot.verify(
        save("a.stl", text(cube, number="%g")), save("b.stl", text(cube + 0.5, number="%g"))
    )


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_tolerance_follows_the_size_of_the_coordinates(here, size):
    save("a.stl", binary(PLANE * size))
    result = moved(corners("a.stl"), turn("xyz", [10, 20, 30]))
    assert meshrot.verify("a.stl", save("b.stl", binary(result)), turn("xyz", [10, 20, 30]))
    assert not meshrot.verify("a.stl", save("b.stl", binary(result * 1.00001)), turn("xyz", [10, 20, 30]))


def test_blocks_of_different_sizes_stream_side_by_side(here, monkeypatch):
    monkeypatch.setattr("meshrot.compare.matching.Matcher", None)
    triangles = soup(20_000)
    assert meshrot.verify(save("a.stl", text(triangles)), save("b.stl", binary(moved(triangles, TURN))), TURN)


@pytest.mark.parametrize("tolerance", [-1, np.nan, np.inf])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(MeshrotError, match="tolerance"):
        meshrot.verify(WEDGE, WEDGE, tolerance=tolerance)


def test_welding_survives_hash_collisions(monkeypatch):
    expected = welding.weld(PLANE)
    monkeypatch.setattr(welding, "_MIX", np.uint64(0))
    vertices, faces = welding.weld(PLANE)
    assert_array_equal(vertices[faces], PLANE)
    assert_array_equal(faces, expected[1])


def test_subnormal_coordinates_verify(here):
    meshrot.rotate_file(save("a.stl", binary(WEDGE * 1e-43)), "b.stl", (10, 20, 30))
    assert meshrot.verify("a.stl", "b.stl", turn("xyz", [10, 20, 30]))
