from collections import Counter

import numpy as np
import pytest
import shapely
from shapely import Point, Polygon, affinity, box

from meshrot.orientation.search.build_volume import DoesNotFitError
from meshrot.plates.footprint import Footprint, fitting_spin
from meshrot.plates.nest.passes import nest
from meshrot.plates.shadow import shadow_of
from meshrot.printers.bed import Bed

ELL = Polygon([(0, 0), (40, 0), (40, 10), (10, 10), (10, 40), (0, 40)])


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr("meshrot.plates.nest.passes.MOST_PASSES", 5)


def piece(outline, count=1, square=False):
    return Footprint(outline, square=square), count


def laid_out(pieces, room, gap):
    """Each plate's outlines, moved here by their matrices alone, after checking all that is promised."""
    plates, counts = [], Counter()
    for spots in nest(dict(pieces), Bed.of_size((*room, np.inf)), gap):
        outlines = []
        for spot in spots:
            m = spot.matrix
            assert np.allclose(m[:3, :3] @ m[:3, :3].T, np.eye(3))
            assert (np.linalg.det(m), *m[2]) == pytest.approx((1, 0, 0, 1, 0))
            outlines.append(
                affinity.affine_transform(spot.footprint.outline, [*m[:2, :2].ravel(), *m[:2, 3]])
            )
            counts[spot.footprint] += 1
        assert box(0, 0, *room).buffer(1.001e-4, join_style="mitre").covers(shapely.union_all(outlines))
        first, second = shapely.STRtree(outlines).query(outlines, "dwithin", gap)
        assert (first == second).all()
        plates.append(outlines)
    assert counts == dict(pieces)
    return plates


def random_outline(rng):
    angles = np.sort(rng.uniform(0, 2 * np.pi, 9))
    points = (
        rng.uniform(0.3, 1, (9, 1))
        * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        * rng.uniform(4, 35, 2)
    )
    line = shapely.LineString(points + rng.uniform(-500, 500, 2))
    kinds = [
        line.convex_hull,
        line.buffer(rng.uniform(0.1, 3)),
        shapely.multipoints(line.coords[:3]).buffer(2),
    ]
    return kinds[rng.integers(3)]


@pytest.mark.parametrize(("seed", "gap"), list(enumerate([0, 0.3, 3, 11])))
def test_every_copy_is_placed_on_the_bed_and_keeps_the_gap(seed, gap):
    rng = np.random.default_rng(seed)
    pieces = [piece(random_outline(rng), int(rng.integers(1, 4))) for _ in range(14)]
    assert len(laid_out(pieces, (120, 90), gap)) < 8


def test_the_same_input_gives_the_same_layout():
    pieces = [piece(random_outline(np.random.default_rng(seed)), 3) for seed in range(8)]
    first, second = ([[o.wkb for o in plate] for plate in laid_out(pieces, (90, 80), 2)] for _ in range(2))
    assert first == second


def test_small_parts_go_into_holes_and_hollows():
    frame = box(0, 0, 100, 100) - box(10, 10, 50, 90) - box(60, 30, 100, 70)
    pieces = [piece(frame), piece(box(0, 0, 73, 33)), piece(Point(0, 0).buffer(16))]
    assert len(laid_out(pieces, (100, 100), 3)) == 1


def test_parts_are_spun_to_interlock():
    wedge = Polygon([(0, 0), (95, 0), (0, 55)])
    assert len(laid_out([piece(wedge, 2)], (100, 60), 3)) == 1


@pytest.mark.parametrize(
    "outline", [box(0, 0, 250, 210), box(7.1, -3.3, 217.1, 246.7), box(0, 0, 250.0001, 9)]
)
def test_a_part_that_exactly_fits_the_bed_fits(outline):
    fitting_spin(Footprint(outline, height=220), Bed.of_size((250, 210, 220)))
    assert len(laid_out([piece(outline)], (250, 210), 3)) == 1


def test_a_part_that_fits_only_on_the_diagonal_has_company():
    rod = box(0, 0, 318, 6)
    pieces = [piece(rod), piece(ELL, 4)]
    assert len(laid_out(pieces, (250, 210), 3)) == 1


def test_a_miss_is_measured():
    with pytest.raises(
        DoesNotFitError, match=r"100 x 100 x 50 mm bed.* 0\.01 mm too wide and 2\.5 mm too tall"
    ):
        fitting_spin(Footprint(box(0, 0, 100.01, 100), height=52.5), Bed.of_size((100, 100, 50)))


@pytest.mark.parametrize(
    ("outline", "room", "gap", "count"),
    [
        (box(0, 0, 20, 20), (120, 120), 5, 25),  # not a micrometre to spare
        (box(0, 0, 20, 20), (120, 120), 0, 36),
        (box(0, 0, 37, 17), (250, 210), 3, 60),
        (Point(0, 0).buffer(10), (140, 125), 3, 33),  # a honeycomb; rows and columns hold 30
        (ELL, (130, 130), 3, 13),  # their boxes hold 9
    ],
)
def test_copies_do_at_least_as_well_as_the_known_pattern(outline, room, gap, count):
    assert len(laid_out([piece(outline, count * 4)], room, gap)) <= 4


def test_different_parts_with_one_outline_are_nested_as_copies():
    assert len(laid_out([piece(box(0, 0, 30, 20)) for _ in range(48)], (200, 185), 3)) == 1


@pytest.mark.parametrize("gap", [0, 2, 5000])
def test_specks_and_walls_of_no_thickness(gap):
    wall, point = shadow_of(np.array([[[0, 0, 0], [30, 10, 0], [30, 10, 5]]])), shadow_of(np.zeros((1, 3, 3)))
    plates = laid_out([piece(wall, 3), piece(point, 2), piece(box(0, 0, 0.002, 0.001), 2)], (100, 100), gap)
    assert len(plates) == (7 if gap > 100 else 1)


def test_pockets_that_are_just_too_small_do_not_hide_free_room():
    pockets = [box(5 + 30 * i, 5 + 30 * j, 30.8 + 30 * i, 30.8 + 30 * j) for i in range(6) for j in range(3)]
    tray = box(0, 0, 190, 100) - shapely.union_all(pockets)
    assert len(laid_out([piece(tray), piece(box(0, 0, 20, 20), 3)], (190, 130), 3)) == 1


def test_a_few_parts_stay_unspun_and_close_together_in_the_middle():
    ((spot,),) = nest({Footprint(box(5, 5, 45, 25)): 1}, Bed.of_size((250, 210, 9)), 3)
    assert np.array_equal(spot.matrix[:3, :3], np.eye(3))
    (plate,) = laid_out([piece(box(0, 0, 20 + n, 20)) for n in range(6)], (250, 210), 3)
    low, high = shapely.total_bounds(plate).reshape(2, 2)
    assert low + high == pytest.approx((250, 210))
    assert (high - low < 100).all()


def test_square_pieces_take_only_quarter_turns():
    ells = piece(affinity.rotate(ELL, 20), 9, square=True)
    turns = [
        spot.matrix[:2, :2] for plate in nest(dict([ells]), Bed.of_size((120, 120, 9)), 2) for spot in plate
    ]
    assert np.isin(turns, (-1, 0, 1)).all()
