"""The spin about Z that makes a pose's sides follow the bed's axes."""

from __future__ import annotations

import math

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.axis_angle import rotation_between

QUARTER = math.pi / 2
SAME_HEADING = math.radians(0.05)
WALL_SHARE = 0.2  # of all that is seen from the side: with less on one heading, a model has no straight sides
AS_GOOD = 1e-3  # headings this close in merit are equal, and the nearest is taken
ROUNDING_RAD = 1e-5
ROUND_SHARE = 0.01  # a model whose headings differ by less than this has no favourite


def square_spin(solid: Solid, down: Floats) -> float:
    """Degrees, at most 45 either way, to spin `solid` once the shortest turn has rested it on `down`.

    The largest set of flat sides that are parallel or at right angles decides. A model without one follows
    its long axis, which for a figure or an aircraft is in or across its mirror plane.
    """
    flatten = rotation_between(down, DOWN)[:2, :3]
    normals = flatten @ solid.normals
    if walls := _wall_heading(normals, solid):
        heading, width = walls
    else:
        long = _long_heading(flatten @ surface_moments(solid) @ flatten.T)
        heading = _mean_heading(normals, solid) if long is None else long
        width = 0.0
    # Rounding in a saved file turns a short side more than a long one.
    rounding = min(max(solid.noise / max(width, solid.noise), ROUNDING_RAD), SAME_HEADING)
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


def surface_moments(solid: Solid) -> Floats:
    """The second moments (3, 3) of the surface about its centre. Their axes lie in any mirror plane."""
    corners = solid.vertices[:, solid.corners]
    sums = corners.sum(axis=1)
    centre = sums @ solid.areas / (3 * solid.area)
    squares = sum((points * solid.areas) @ points.T for points in (sums, *corners.transpose(1, 0, 2)))
    return np.asarray(squares / (12 * solid.area) - np.outer(centre, centre))


def _long_heading(moments: Floats) -> float | None:
    """The heading of the long axis of level `moments` (2, 2), unless they are the same all round."""
    bias = complex(moments[0, 0] - moments[1, 1], 2 * moments[0, 1])
    if abs(bias) <= ROUND_SHARE * np.trace(moments):
        return None
    return float(_fold(np.asarray(np.angle(bias) / 2)))


def _mean_heading(normals: Floats, solid: Solid) -> float:
    """The heading that curved sides with level `normals` (2, n) favour, as a cushion's do; 0 for a ball."""
    bias = solid.areas @ (normals[0] + 1j * normals[1]) ** 4
    return float(np.angle(bias) / 4) if abs(bias) > ROUND_SHARE * solid.area else 0.0
