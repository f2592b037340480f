"""The spin about Z that makes a pose's sides follow the bed's axes."""

from __future__ import annotations

import math

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.shape.outline import outline
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation import rotation_between

QUARTER = math.pi / 2
SAME_HEADING = math.radians(0.05)
WALL_SHARE = 0.1  # of all that is seen from the side: with less on one heading, a model has no straight sides
AS_GOOD = 1e-3  # headings this close in merit are equal, and the nearest is taken
ROUNDING_RAD = 1e-5
MOST_EDGES = 720


def square_spin(solid: Solid, down: Floats) -> float:
    """Degrees, at most 45 either way, to spin `solid` once the shortest turn has rested it on `down`.

    The largest set of flat sides that are parallel or at right angles decides. A model without one gets
    the smallest rectangle round its outline.
    """
    flatten = rotation_between(down, DOWN)[:2, :3]
    heading, width = _wall_heading(flatten @ solid.normals, solid) or _box_heading(flatten @ solid.vertices)
    # Rounding in a saved file turns a short side more than a long one.
    rounding = min(max(solid.noise / max(width, solid.first_layer), ROUNDING_RAD), SAME_HEADING)
    return 0.0 if abs(heading) <= rounding else -math.degrees(heading)


def _fold(angles: Floats) -> Floats:
    """`angles` less whole quarter turns, within an eighth of a turn of zero."""
    return np.asarray((angles + QUARTER / 2) % QUARTER - QUARTER / 2)


def _wall_heading(normals: Floats, solid: Solid) -> tuple[float, float] | None:
    """The heading that most side area shares, and a width of those sides, from level `normals` (2, n)."""
    areas = solid.areas * np.hypot(*normals)
    headings = _fold(np.arctan2(normals[1], normals[0]))
    order = np.argsort(headings)
    around = np.concatenate([headings[order] + shift for shift in (-QUARTER, 0, QUARTER)])
    running = np.append(0, np.cumsum(np.tile(areas[order], 3)))
    first, last = (np.searchsorted(around, headings + side * SAME_HEADING) for side in (-1, 1))
    shared = running[last] - running[first]
    if shared.max() <= max(WALL_SHARE * areas.sum(), 1e-4 * solid.area):
        return None
    best = np.flatnonzero(shared >= (1 - AS_GOOD) * shared.max())
    nearest = headings[best[np.abs(headings[best]).argmin()]]
    offsets = _fold(headings - nearest)
    # The largest facets have the truest normals.
    weights = areas**2 * (np.abs(offsets) <= SAME_HEADING)
    return float(nearest + weights @ offsets / weights.sum()), math.sqrt(weights.max()) / solid.size


def _box_heading(points: Floats) -> tuple[float, float]:
    """The heading of the smallest rectangle round `points` (2, p), and the length of the edge it lies on."""
    corners = outline(points)
    edges = np.roll(corners, -1, axis=1) - corners
    lengths = np.hypot(*edges)
    headings = _fold(np.arctan2(edges[1], edges[0]))
    longest = np.argsort(-lengths)[:MOST_EDGES]
    headings, lengths = np.append(0.0, headings[longest]), np.append(np.inf, lengths[longest])
    cos, sin = np.cos(headings)[:, None], np.sin(headings)[:, None]
    x, y = corners
    boxes = np.ptp(cos * x + sin * y, axis=1) * np.ptp(cos * y - sin * x, axis=1)
    best = 0 if boxes[0] <= (1 + AS_GOOD) * boxes.min() else boxes.argmin()
    return float(headings[best]), float(lengths[best])
