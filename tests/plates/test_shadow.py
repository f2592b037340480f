import numpy as np
import pytest
import shapely
import trimesh

from meshrot.plates.shadow import shadow_of
from tests.support import SAMPLES, corners, moved, soup, turn


def shadow(triangles):
    """The slow and obvious way."""
    return shapely.union_all(shapely.convex_hull(shapely.multipoints(triangles[:, :, :2])))


def assert_outlines(triangles, slack=0.15):
    found, true = shadow_of(triangles), shadow(triangles)
    assert found.is_valid
    assert found.buffer(1e-7).covers(true)
    assert true.buffer(slack).covers(found)
    assert found.bounds == pytest.approx(true.bounds, abs=1e-5)


@pytest.mark.parametrize("name", ["bracket", "table", "knob"])
@pytest.mark.parametrize("angles", [(0, 0, 0), (90, 0, 17), (31, 47, 5)])
def test_a_footprint_holds_the_shadow_and_little_more(name, angles):
    assert_outlines(moved(corners(SAMPLES / f"{name}.stl"), turn("xyz", angles, (900, -40, 3))))


def test_a_hole_stays_open_but_a_pocket_with_a_floor_does_not():
    ring = trimesh.creation.annulus(20, 25, 5).triangles
    floor = trimesh.creation.cylinder(22, 1).triangles
    assert not shadow_of(ring).intersects(shapely.Point(0, 0).buffer(19.5))
    assert shadow_of(np.concatenate([ring, floor])).covers(shapely.Point(0, 0).buffer(24))


@pytest.mark.parametrize("seed", range(4))
def test_loose_facets_in_any_winding(seed):
    assert_outlines(soup(12, seed), slack=0.2)


def test_walls_of_no_thickness_count():
    tube = trimesh.creation.cylinder(10, 5)
    walls = tube.triangles[np.abs(tube.face_normals[:, 2]) < 0.5]
    assert_outlines(walls)
    assert_outlines(walls[:1])
    assert shadow_of(np.zeros((1, 3, 3))).area > 0


def test_a_rough_surface_is_outlined_more_coarsely_but_still_whole(monkeypatch):
    monkeypatch.setattr("meshrot.plates.shadow.MOST_EDGES", 150)
    ball = trimesh.creation.icosphere(3, 10)
    ball.vertices += np.random.default_rng(0).normal(0, 0.4, ball.vertices.shape)
    assert shadow_of(ball.triangles).buffer(1e-7).covers(shadow(ball.triangles))
