import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal
from scipy.spatial.transform import Rotation

from meshrot.formats.listed.polygons import triangulate_polygons


def cut(points):
    return triangulate_polygons(points, np.array([len(points)]), np.arange(len(points))).places


def star(rng):
    count = rng.integers(4, 40)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    return rng.uniform(0.2, 5, (count, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)


def blocky(rng):
    """The outline of squares on a grid, with a corner at every grid point along its edges."""
    steps = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])[rng.integers(4, size=rng.integers(1, 40))]
    shape = shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in np.cumsum(steps, axis=0)])
    return np.array(shapely.segmentize(shape.exterior, 1).coords[:-1])


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("outline", [star, blocky])
def test_triangles_cover_the_polygon_and_keep_every_edge(outline, turned):
    rng = np.random.default_rng(1)
    for _ in range(150):
        flat = outline(rng)
        flat = np.roll(flat, rng.integers(len(flat)), axis=0)[:: rng.choice([1, -1])]
        points = np.pad(flat, ((0, 0), (0, 1)))
        faces = cut(Rotation.from_quat(rng.normal(size=4)).apply(points) + 40 if turned else points)
        areas = np.cross(*(points[faces[:, side]] - points[faces[:, 0]] for side in (1, 2)))[:, 2] / 2
        sign = 1 if shapely.LinearRing(flat).is_ccw else -1
        assert (sign * areas >= 0).all()
        assert sign * areas.sum() == pytest.approx(shapely.Polygon(flat).area)
        edges = {(face[side - 1], face[side]) for face in faces.tolist() for side in range(3)}
        rim = {edge for edge in edges if edge[::-1] not in edges}
        assert rim == {(corner, (corner + 1) % len(flat)) for corner in range(len(flat))}


def test_a_bent_polygon_is_cut_alike_however_it_is_turned_or_mirrored():
    rng = np.random.default_rng(2)
    for _ in range(100):
        flat = star(rng)
        points = np.column_stack([flat, rng.normal(0, 0.02, len(flat))])
        expected = {frozenset(face) for face in cut(points).tolist()}
        mirrored = Rotation.from_quat(rng.normal(size=4)).apply(points * (-3, 3, 3))
        order = -np.arange(len(flat)) % len(flat)
        faces = order[triangulate_polygons(mirrored, np.array([len(flat)]), order).places]
        assert {frozenset(face) for face in faces.tolist()} == expected


def test_a_dart_is_cut_through_its_notch():
    dart = np.array([[0, 0, 0], [2, 1, 0], [4, 0, 0], [2, 5, 0]], float)
    for start in range(4):
        faces = (cut(np.roll(dart, -start, axis=0)) + start) % 4
        assert all({1, 3} <= set(face) for face in faces.tolist())


def test_triangles_keep_the_order_of_their_polygons():
    angles = np.linspace(0, 2 * np.pi, 6, endpoint=False)
    points = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    counts = np.array([5, 2, 3, 0, 4, 3])
    found = triangulate_polygons(points, counts, np.concatenate([np.arange(count) for count in counts]))
    assert_array_equal(found.owners, [0, 0, 0, 2, 4, 4, 5])
