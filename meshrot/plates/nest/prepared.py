"""A footprint made ready for nesting: the spins to try, and the points with which it feels for room."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from meshrot.arrays import Floats, Ints
from meshrot.mesh.outlines import Outline, edges_of
from meshrot.plates.footprint import EDGE_SLACK_MM, Footprint, fitting_spin
from meshrot.plates.nest.sliding import Points, corners_of
from meshrot.printers.bed import Bed
from meshrot.rotation.euler import axis_matrix

SPIN_STEP_DEG = 15
MOST_DISCS = 6
RIM_STEP_CELLS = 4
MOST_RIM_POINTS = 400


@dataclass(frozen=True, eq=False)
class PreparedFootprint:
    """An outline, measured from its anchor: the middle of its thickest place."""

    outline: Outline
    anchor: Floats  # (2,) where the anchor was in the outline as given
    area: float  # mm², with half the gap all round
    spins: Floats  # (s,) degrees, each of which fits the bed
    square_spins: int  # so many of them, at the start, leave its main edges along the axes
    turns: Floats  # (s, 2, 2) the matrix of each spin
    bounds: Floats  # (s, 2, 2) the low and high corner after each spin
    probes: Floats  # (p, 2) the anchor, the middles of other discs inside the outline, then points of its rim
    radii: Floats  # (p,) of those discs; 0 on the rim
    rim_start: int
    corners: Points

    def spun(self, spin: int, place: Floats) -> Outline:
        """The outline after the spin with this index, with its anchor at `place`."""
        return shapely.transform(self.outline, lambda points: points @ self.turns[spin].T + place)


def prepare(footprint: Footprint, bed: Bed, gap: float, cell: float) -> PreparedFootprint:
    """A footprint for a bed. Raises `DoesNotFitError` if it fits at no spin."""
    outline = footprint.outline
    square = footprint.square
    size = np.array(bed.size[:2]) + EDGE_SLACK_MM
    rim = _rim(outline, cell)
    centres, radii = _discs(outline, cell)
    anchor = centres[0]
    hull = shapely.get_coordinates(outline.convex_hull) - anchor
    outline = shapely.transform(outline, lambda points: points - anchor)
    base = 0.0 if square else _squaring_spin(hull)
    period = _period(outline)
    steps = np.arange(0, period, SPIN_STEP_DEG)
    squares = base + steps[steps % 90 == 0]
    others = [] if square else [*(base + steps[steps % 90 != 0])]
    spins = np.array([*squares, *others])
    fits = (np.ptp(_bounds(hull, _turns(spins)), axis=1) <= size).all(axis=1)
    square_spins = int(fits[: len(squares)].sum())
    spins = (
        spins[fits]
        if square_spins
        else np.append(fitting_spin(footprint, bed) + np.array([0, 180]), spins[fits])
    )
    turns = _turns(spins)
    return PreparedFootprint(
        outline=outline,
        anchor=anchor,
        area=outline.buffer(gap / 2, quad_segs=3).area,
        spins=spins,
        square_spins=square_spins or 2,
        turns=turns,
        bounds=_bounds(hull, turns),
        probes=np.concatenate([centres, rim]) - anchor,
        radii=np.concatenate([radii, np.zeros(len(rim))]),
        rim_start=len(centres),
        corners=corners_of(outline),
    )


def _turns(spins: Floats) -> Floats:
    return np.asarray(axis_matrix("z", spins)[:, :2, :2])


def _bounds(hull: Floats, turns: Floats) -> Floats:
    corners = turns @ hull.T
    return np.stack([corners.min(axis=2), corners.max(axis=2)], axis=1)


def _squaring_spin(hull: Floats) -> float:
    """The spin, within 45°, that gives the smallest bounding box: 0 unless another is clearly better."""
    sides = np.diff(hull, axis=0)
    sides = sides[np.argsort(-np.hypot(*sides.T), kind="stable")[:64]]
    spins = np.append(0.0, (45 - np.degrees(np.arctan2(sides[:, 1], sides[:, 0]))) % 90 - 45)
    areas = np.ptp(_bounds(hull, _turns(spins)), axis=1).prod(axis=1)
    return 0.0 if areas[0] <= 1.002 * areas.min() else float(spins[areas.argmin()])


def _period(outline: Outline) -> int:
    """The least turn after which the outline is nearly itself again, so that further spins are repeats."""
    centre = shapely.get_coordinates(outline.centroid)[0]
    around = outline.buffer(0.1, quad_segs=2)
    for period in (SPIN_STEP_DEG, 90, 180):
        turn = _turns(np.array([period], float))[0]
        if around.covers(shapely.transform(outline, lambda p, turn=turn: (p - centre) @ turn.T + centre)):
            return period
    return 360


def _rim(outline: Outline, cell: float) -> Floats:
    """Evenly spaced points of the outline's edges, in an order in which any first few are far apart."""
    edges = edges_of(outline)
    lengths = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
    ends = np.cumsum(lengths)
    count = int(np.clip(ends[-1] / (RIM_STEP_CELLS * cell), 12, MOST_RIM_POINTS))
    along = (np.arange(count) + 0.5) * ends[-1] / count
    edge = np.searchsorted(ends, along)
    back = ((ends[edge] - along) / lengths[edge])[:, None]
    points = edges[edge, 1] * (1 - back) + edges[edge, 0] * back
    # The corners that stick out are what hits a neighbour first.
    corners = shapely.get_coordinates(outline.convex_hull.simplify(cell))[:-1]
    points = np.concatenate([corners, points])
    return points[_far_apart(points, 24)]


def _far_apart(points: Floats, count: int) -> Ints:
    """An order of `points` that starts with `count` of them, each the furthest from those before."""
    chosen = [int(np.hypot(*(points - points.mean(axis=0)).T).argmax())]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distances = np.minimum(distances, np.hypot(*(points - points[chosen[-1]]).T))
        distances[chosen] = -1
        chosen.append(int(distances.argmax()))
    rest = np.setdiff1d(np.arange(len(points)), chosen)
    return np.concatenate([chosen, rest[np.argsort(rest * 0.618034 % 1)]])


def _discs(outline: Outline, cell: float) -> tuple[Floats, Floats]:
    """The middles (k, 2) and radii of a few large discs inside the outline, the largest first."""
    low, high = np.reshape(outline.bounds, (2, 2))
    steps = (np.arange(15) + 0.5) / 15
    grid = low + (high - low) * np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    middle = shapely.get_coordinates(shapely.maximum_inscribed_circle(outline, cell))[:1]
    points = np.concatenate([middle, grid[shapely.contains_xy(outline, *grid.T)]])
    depths = np.asarray(shapely.distance(shapely.points(points), outline.boundary))
    chosen: list[int] = []
    left = depths.copy()
    while len(chosen) < MOST_DISCS and (not chosen or left.max() > 2 * cell):
        chosen.append(int(left.argmax()))
        left[np.hypot(*(points - points[chosen[-1]]).T) <= depths[chosen[-1]] + depths] = 0
    return points[chosen], depths[chosen]
