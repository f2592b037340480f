import numpy as np
import pytest
import trimesh
from manifold3d import Manifold

from meshrot.parts.contact.joining import split_bodies
from meshrot.parts.contact.touch import Surface, within
from tests.support import corners, moved, turn


def box(size, at=(0, 0, 0)):
    return Manifold.cube(size).translate(at)


def rod(radius, length, z=0):
    return Manifold.cylinder(length, radius, radius, 32).translate((0, 0, z))


def ball(radius, at=(0, 0, 0)):
    return Manifold.sphere(radius, 20).translate(at)


def facets(solid):
    if isinstance(solid, np.ndarray):
        return solid
    mesh = solid.to_mesh()
    return mesh.vert_properties[mesh.tri_verts].astype(float)


def link(number):
    ring = trimesh.creation.torus(10, 1.5, major_sections=16, minor_sections=8).triangles
    return moved(ring, turn("x", 90 * (number % 2), (13 * number, 0, 0)))


def hinge():
    """Two leaves; short pins on one sit in blind holes of the other, 0.4 mm clear."""
    forks = box((100, 60, 6)) - box((10, 40, 6), (90, 10, 0))
    pins = rod(1.5, 43).rotate((-90, 0, 0)).translate((95, 8.5, 3))
    holes = rod(1.9, 43.8).rotate((-90, 0, 0)).translate((95, 8.1, 3))
    return [forks - holes, box((100, 39.2, 6), (91, 10.4, 0)) + pins]


def bearing():
    groove = Manifold.revolve(rod(4.3, 1).slice(0.5).translate((15, 0)), 32)
    races = [rod(13, 10, -5) - groove, rod(22, 10, -5) - rod(17, 10, -5) - groove]
    return races + [ball(4, (15, 0, 0)).rotate((0, 0, 60 * n)) for n in range(6)]


CAGE = box((20, 20, 20), (-10, -10, -10)) - ball(12.5)
ONE_PART = {
    "a cavity": lambda: [box((20, 20, 20)) - ball(4, (10, 10, 10))],
    "a rattle": lambda: [ball(10) - ball(8), ball(3)],
    "a letter on its base": lambda: [box((40, 20, 2)), box((5, 5, 1), (10, 5, 2))],
    "bars that cross": lambda: [box((40, 2, 2), (-20, 0, 0)), box((2, 40, 4), (0, -20, -1))],
    "a chain": lambda: [link(n) for n in range(3)],
    "a captive ball": lambda: [CAGE, ball(9)],
    "a hinge": hinge,
    "a plain pin in its knuckle": lambda: [rod(5, 12) - rod(2.3, 12), rod(2, 30, -9)],
    "a bearing": bearing,
}
SEPARATE = {
    "a disc in a ring": lambda: [rod(20, 4) - rod(15, 4), rod(14, 4)],
    "nested sleeves": lambda: [rod(r, 60) - rod(r - 1, 60) for r in (10, 13, 16)],
    "a ball in a cup": lambda: [rod(12, 30) - rod(10, 30, 2), ball(6, (0, 0, 9))],
    "close-packed blocks": lambda: [
        box((9.7, 9.7, 20), (10 * x, 10 * y, 0)) for x in range(3) for y in range(3)
    ],
    "a block under a bridge": lambda: [
        box((30, 10, 10)) - box((20, 10, 8), (5, 0, 0)),
        box((9, 30, 5), (9, -9, 0)),
    ],
    "a ball that fits through its cage": lambda: [CAGE, ball(5)],
    "hooked corners": lambda: [
        (box((30, 30, 9)) - box((25, 25, 9), (5, 5, 0))).translate((5.4 * n, 5.4 * n, 0)) for n in range(3)
    ],
}
POSES = [np.eye(4), turn("xyz", [33, -58, 112], (400, -30, 7))]


@pytest.mark.parametrize("pose", POSES, ids=["level", "askew"])
@pytest.mark.parametrize("name", [*ONE_PART, *SEPARATE])
def test_what_holds_together_is_one_part(name, pose):
    bodies = [facets(solid) for solid in (ONE_PART | SEPARATE)[name]()]
    bystander = facets(box((5, 5, 5), (-60, 0, 0)))
    parts = split_bodies(moved(np.concatenate([*bodies, bystander]), pose))
    sizes = [len(body) for body in bodies]
    assert [len(part) for part in parts] == [*([sum(sizes)] if name in ONE_PART else sizes), 12]
    assert np.array_equal(np.concatenate(parts), np.arange(sum(sizes) + 12))


def test_cracks_and_the_order_of_facets_do_not_matter():
    rng = np.random.default_rng(0)
    triangles = rng.permutation(np.concatenate([facets(ball(10)), facets(ball(10, (21, 0, 0)))]))
    parts = split_bodies(triangles + rng.uniform(-1e-3, 1e-3, triangles.shape))
    assert sorted(np.mean(triangles[part, :, 0] > 10.5) for part in parts) == [0, 1]


def test_a_model_in_metres_is_not_one_lump():
    assert len(split_bodies(np.concatenate([facets(ball(10)), facets(ball(10, (25, 0, 0)))]) / 1000)) == 2


def test_nothing_and_collapsed_facets():
    assert split_bodies(np.empty((0, 3, 3))) == []
    assert len(split_bodies(np.zeros((2, 3, 3)))) == 1


def test_touching_agrees_with_manifold():
    rng, outcomes = np.random.default_rng(1), []
    for _ in range(150):
        first, second = (
            box(rng.uniform(1, 12, 3)).rotate(rng.uniform(0, 360, 3)).translate(rng.uniform(0, 5, 3))
            for _ in range(2)
        )
        gap = first.min_gap(second, 5)
        if not 0.5 < gap < 0.8 and (first - second).volume() * (second - first).volume() > 0:
            outcomes.append(gap <= 0.5)
            assert within(Surface(facets(first)), Surface(facets(second)), 0.5) == outcomes[-1]
    assert 20 < sum(outcomes) < len(outcomes) - 20


def test_a_plate_of_parts(shared):
    assert len(split_bodies(corners(shared / "cases/projects/plate_of_parts.stl"))) == 3
