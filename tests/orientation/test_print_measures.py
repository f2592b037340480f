"""The measures of a pose, against values worked out from the shapes' dimensions."""

import numpy as np
import pytest
from manifold3d import Manifold
from pytest import approx

from meshrot import orient
from meshrot.formats.facets import area_vectors
from meshrot.orientation.choose import classify_facets
from meshrot.orientation.results import PoseMeasures
from meshrot.orientation.shape.rays import crossings
from meshrot.orientation.shape.solid import prepare

DOWN = (0, 0, -1)


def as_it_lies(triangles, **options):
    return orient(triangles, down=DOWN, **options)


def test_box(shapes):
    assert as_it_lies(shapes.box()).after == PoseMeasures(600, 0, 0, 10, True)


def test_cantilever_is_supported_from_the_bed(shapes):
    result = as_it_lies(shapes.tee())
    assert result.after == PoseMeasures(approx(100), approx(700), approx(700 * 20), 24, True)
    assert any(warning.startswith("needs support") for warning in result.warnings)


def test_support_stops_where_it_lands_on_the_model(shapes):
    result = as_it_lies(shapes.shelf(10, floor=True))
    assert result.after.support_volume == approx(200 * 12)
    assert any("standing on the model" in warning for warning in result.warnings)


@pytest.mark.parametrize(("span", "volume"), [(20, 0), (60, 60 * 10 * 10)])
@pytest.mark.parametrize("spin", [0, 37])
def test_only_a_long_bridge_needs_support(shapes, span, volume, spin):
    measures = as_it_lies(shapes.tilted(shapes.arch(span), "z", spin)).after
    assert measures.overhang_area == approx(span * 10)
    assert measures.support_volume == approx(volume, rel=0.01)


@pytest.mark.parametrize(("reach", "volume"), [(0.8, 0), (4, 4 * 20 * 15)])
def test_only_a_long_ledge_needs_support(shapes, reach, volume):
    assert as_it_lies(shapes.shelf(reach)).after.support_volume == approx(volume, rel=0.01)


def test_belly_that_hangs_below_its_walls_is_no_bridge(shapes):
    arch = shapes.block((30, 10, 14)) - shapes.block((20, 10, 10), (5, 0, 0))
    belly = Manifold.hull_points(
        [(x, y, z) for x, z in ((5, 10), (15, 5), (25, 10), (15, 12)) for y in (0, 10)]
    )
    measures = as_it_lies(shapes.triangles(arch + belly)).after
    assert measures.support_volume == approx(20 * 10 * 7.5, rel=0.2)


def test_roof_of_a_hole_prints_unsupported(shapes):
    bore = Manifold.cylinder(20, 3, -1, 32).rotate((-90, 0, 0)).translate((10, 0, 8))
    result = as_it_lies(shapes.triangles(shapes.block((20, 20, 16)) - bore))
    assert result.after.overhang_area > 80
    assert (result.after.support_volume, result.warnings) == (0, ())


def test_roof_of_a_counterbore_is_not_all_bridge(shapes):
    pocket = shapes.block((30, 30, 10), (-15, -15, 0)) - Manifold.cylinder(5, 8, -1, 32)
    assert as_it_lies(shapes.triangles(pocket)).after.support_volume == 0
    drilled = pocket - Manifold.cylinder(10, 3, -1, 32)
    assert as_it_lies(shapes.triangles(drilled)).after.support_volume > 200


def test_small_island_needs_support(shapes):
    hanging = shapes.block((30, 10, 14)) - shapes.block((20, 10, 10), (5, 0, 0))
    hanging += shapes.block((2, 2, 4), (14, 4, 6))
    result = as_it_lies(shapes.triangles(hanging))
    assert result.after.support_volume >= 0.8 * 2 * 2 * 6
    assert any(warning.startswith("needs support") for warning in result.warnings)


@pytest.mark.parametrize(
    ("limit", "overhangs"), [(0, True), (44, True), (45, False), (60, False), (90, False)]
)
def test_overhang_angle_is_from_vertical_and_the_limit_itself_prints(shapes, limit, overhangs):
    funnel = Manifold.cube((10, 10, 10), center=True).translate((0, 0, 5))
    funnel = Manifold.batch_hull([funnel, shapes.block((30, 30, 1), (-15, -15, 10))])
    area = as_it_lies(shapes.triangles(funnel), overhang_angle=limit).after.overhang_area
    assert area == approx(800 * 2**0.5 * overhangs)


def test_facets_buried_in_another_shell_need_no_support(shapes):
    for sunk in (0, 2):
        stack = np.vstack([shapes.box(), shapes.box((10, 10, 10), (5, 5, 10 - sunk))])
        assert as_it_lies(stack).after.support_volume == 0


def test_part_with_its_weight_off_its_base_does_not_stand(shapes):
    result = as_it_lies(shapes.shelf(60))
    assert not result.after.stands
    assert any("centre of mass" in warning for warning in result.warnings)


def test_tall_part_on_a_small_foot_needs_a_brim(shapes):
    result = as_it_lies(shapes.box((4, 4, 80)))
    assert result.after.stands
    assert result.warnings == ("needs a brim: it is 80 mm tall on a narrow base",)


@pytest.mark.parametrize("inside_out", [False, True])
def test_classified_facets_add_up_to_the_measures(shapes, inside_out):
    tee = np.vstack([np.zeros((1, 3, 3)), shapes.tee() + 7])
    tee = tee[:, ::-1] if inside_out else tee
    contact, overhang = classify_facets(tee, 45)
    areas = np.linalg.norm(area_vectors(tee), axis=1)
    assert (areas @ contact, areas @ overhang) == approx((100, 700))
    assert (tee[contact, :, 2] == 7).all() and (tee[overhang, :, 2] == 27).all()


@pytest.mark.parametrize("count", [0, 2])
def test_classifying_a_model_without_area_marks_nothing(count):
    assert np.array_equal(classify_facets(np.ones((count, 3, 3)), 45), np.zeros((2, count), bool))


def test_rays_agree_with_solving_every_pair():
    rng = np.random.default_rng(0)
    vertices, points = rng.uniform(0, 10, (3, 180)), rng.uniform(2, 8, (3, 50))
    corners = np.arange(180).reshape(3, 60)
    expected = []
    for a, b, c in vertices.T[corners.T]:
        u, v = np.linalg.solve(np.stack([b - a, c - a], axis=1)[:2], points[:2] - a[:2, None])
        heights = a[2] + u * (b - a)[2] + v * (c - a)[2]
        upward = np.cross(b - a, c - a)[2] > 0
        expected += [(ray, heights[ray], upward) for ray in np.flatnonzero((u > 0) & (v > 0) & (u + v < 1))]
    found = sorted(zip(*crossings(vertices, corners, points), strict=True))
    assert len(expected) > 100
    np.testing.assert_allclose(found, sorted(expected))


def test_height_of_the_layers_that_a_hole_breaks(shapes):
    tee = shapes.tee()
    body = prepare(tee[~(tee[:, :, 0] == 40).all(axis=1)])  # without one end of the slab
    assert [body.torn_height(down) for down in np.eye(3)] == approx([0, 20, 4])
