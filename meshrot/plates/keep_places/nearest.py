"""Fitting the parts that have turned in among those that have not, each near its old place."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.mesh.outlines import Outline, moved
from meshrot.plates.footprint import Footprint, Placement
from meshrot.plates.keep_places.claims import Change, Claim
from meshrot.plates.keep_places.grid import Grid
from meshrot.printers.bed import Bed
from meshrot.rotation.euler import axis_matrix

GAPS_MM = 2.0, 0.5  # the second only where the first leaves no room
_WORTH_A_SPIN_MM = 5.0
CROWD = 150  # parts to place, beyond which the grid is coarser and the search simpler
_QUARTERS = (90, 180, 270)
_SPINS = (*_QUARTERS, *(degrees for degrees in range(15, 360, 15) if degrees % 90))
_spin = cache(partial(axis_matrix, "z"))


def place_near(
    bed: Bed, fixed: Sequence[Outline], claims: Sequence[Claim], shift: Floats, gaps: Sequence[float]
) -> list[Claim]:
    """Give each claim the free place nearest its own after `shift`, and return those that found none.

    Each of the `gaps` is tried for those that the one before left over.
    """
    for claim in claims:
        claim.placement = Placement(claim.footprint, shift)
    wishes = {claim: claim.placement.outline for claim in claims if claim.placement}
    order = sorted(claims, key=lambda claim: (claim.part.stacked, -round(wishes[claim].envelope.area, 3)))
    hopeful = {c: wishes[c] for c in order if not c.part.stacked and bed.holds(wishes[c])}
    granted = _granted(fixed, hopeful, gaps[0])
    taken = [*fixed, *granted.values()]
    waiting = [claim for claim in order if claim not in granted]
    if not waiting:
        return []
    floor = bed.outline or _open_floor([wishes[claim] for claim in waiting], taken)
    crowded = len(waiting) > CROWD
    for gap in gaps:
        grid = Grid(floor, taken, gap, 800 if crowded else 1400)
        hopeless = set()
        left = []
        for claim in waiting:
            footprint = claim.footprint
            eager = claim.change is Change.TURNED and not crowded
            move = None
            if footprint.kind not in hopeless:
                move = _nearest(grid, wishes[claim], _spins_to_try(footprint, crowded), eager)
            if move is None:
                hopeless.add(footprint.kind)
                left.append(claim)
            else:
                claim.placement = Placement(footprint, move @ shift)
                taken.append(moved(wishes[claim], move))
                grid.take(taken[-1])
        waiting = left
        if not waiting:
            break
    return waiting


def _spins_to_try(footprint: Footprint, crowded: bool) -> Sequence[int]:
    if crowded:
        return _QUARTERS[:1]
    return _QUARTERS if footprint.square else _SPINS


def _granted(fixed: Sequence[Outline], wishes: dict[Claim, Outline], gap: float) -> dict[Claim, Outline]:
    """Those that can be where they wish. They are served before any other can take their place."""
    outlines = np.array([*fixed, *wishes.values()], object)
    tree = shapely.STRtree(outlines)
    there = np.arange(len(outlines)) < len(fixed)
    for at in range(len(fixed), len(outlines)):
        near = tree.query(shapely.box(*np.add(outlines[at].bounds, gap * np.array([-1, -1, 1, 1]))))
        there[at] = not shapely.dwithin(outlines[at], outlines[near[there[near]]], gap - 1e-6).any()
    return dict(itertools.compress(wishes.items(), there[len(fixed) :]))


def _open_floor(waiting: list[Outline], taken: list[Outline]) -> Outline:
    """Where no plate sets a limit: so much floor round the wishes that all are sure to find room."""
    wished, all_boxes = shapely.bounds(waiting), shapely.bounds([*waiting, *taken])
    largest = float((wished[:, 2:] - wished[:, :2]).max()) + 2 * GAPS_MM[0]
    low, high = wished[:, :2].min(axis=0), wished[:, 2:].max(axis=0)
    margin = (
        largest + math.sqrt((all_boxes[:, 2:] - all_boxes[:, :2] + 2 * GAPS_MM[0]).prod(axis=1).sum()) * 0.75
    )
    floor: Outline = shapely.box(*(low - margin), *(high + margin))
    return floor


def _nearest(grid: Grid, wish: Outline, spins: Sequence[int], eager: bool) -> Floats | None:
    """The move to the nearest place. A spin is a last resort, unless `eager` and it saves a long way."""
    centre = np.reshape(wish.bounds, (2, 2)).mean(axis=0)
    best, least = None, math.inf
    for degrees in (0, *spins):
        move = _spin(degrees).copy()
        outline = moved(wish, move)
        low, high = np.reshape(outline.bounds, (2, 2))
        wanted = centre - (low + high) / 2
        shift = grid.nearest(outline, wanted)
        if shift is not None:
            distance = math.dist(shift, wanted) + (_WORTH_A_SPIN_MM if degrees else 0)
            if distance < least:
                move[:2, 3] = shift
                best, least = move, distance
        if best is not None and (degrees or not eager or least <= _WORTH_A_SPIN_MM):
            break
    return best
