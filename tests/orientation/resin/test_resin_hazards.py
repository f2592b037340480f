"""Where the islands, cups and drain holes of a pose are."""

import numpy as np
import pytest
from manifold3d import Manifold

from meshrot.orientation.resin.hazards import find_hazards
from meshrot.rotation.euler import axis_matrix


def as_it_lies(triangles):
    return find_hazards(triangles, [np.eye(4)])[0]


def test_islands_are_at_the_tips_of_the_teeth(vessels):
    comb, shift = vessels.comb((3, 12, 7)), np.eye(4)
    shift[:3, 3] = (100, 50, -8)
    hanging, standing = find_hazards(comb, [shift, axis_matrix("x", 180)])
    tips = np.array([(105, 51, 0), (109, 51, 5), (101, 51, 9)])
    assert hanging.islands == pytest.approx(tips, abs=0.8)
    assert set(comb[hanging.island_facets][:, :, 2].ravel()) == {8, 13, 17}
    assert len(standing.islands) == 1


def test_a_cup_is_lined_by_its_inside(vessels):
    tray = vessels.tray()
    found = as_it_lies(tray)
    inside = ((tray >= 2) & (tray <= (12, 10, 8))).all(axis=(1, 2))
    assert np.array_equal(found.cup_facets, inside)
    (cup,) = found.cups
    assert not cup.sealed
    assert cup.drains == pytest.approx(np.array([[7, 6, 2]]), abs=1)


@pytest.mark.parametrize("turn", [(0, 0, 0), (10, 20, 30), (-15, 5, 100)])
def test_holes_drilled_where_advised_drain_both_legs_of_a_hollow(shapes, turn):
    block = shapes.block
    inside = block((16, 4, 10), (2, 2, 2)) - block((8, 4, 7), (6, 2, 2))
    solid = (block((20, 8, 14)) - inside).rotate(turn)
    (cup,) = as_it_lies(shapes.triangles(solid)).cups
    assert cup.sealed
    assert len(cup.drains) == 2
    for drain in cup.drains:
        assert as_it_lies(shapes.triangles(solid)).cups
        solid -= Manifold.cylinder(30, 0.5, -1, 12).translate(tuple(drain - (0, 0, 29.8)))
    assert not as_it_lies(shapes.triangles(solid)).cups


def test_facets_without_area_have_no_hazards():
    found = as_it_lies(np.zeros((2, 3, 3)))
    assert (len(found.islands), found.cups, found.cup_facets.tolist()) == (0, (), [False, False])
