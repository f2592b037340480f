"""Fitting the parts that have turned in among those that have not, each near its old place."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.plates.footprint import Outline, moved
from meshrot.plates.project_grid import Grid
from meshrot.plates.project_rooms import Room
from meshrot.rotation import axis_matrix

GAP_MM, TIGHT_GAP_MM = 2.0, 0.5  # the second only where the first leaves no room
_WORTH_A_SPIN_MM = 5.0
_CROWD = 150  # parts to place, beyond which the grid is coarser and the search simpler
_QUARTERS = (90, 180, 270)
_SPINS = (*_QUARTERS, *(degrees for degrees in range(15, 360, 15) if degrees % 90))


@dataclass(frozen=True, eq=False)
class Wish:
    """An outline where it would like to be."""

    outline: Outline
    kind: Hashable  # equal for copies, so that no place is sought for one after another has found none
    turned: bool = False  # whether it has a new pose, and so no spin that someone chose
    stacked: bool = False  # whether an earlier one has the better claim to the spot


def place(
    room: Room, fixed: Sequence[Outline], wishes: Sequence[Wish], square: bool, thorough: bool
) -> list[Floats | None]:
    """For each wish, the upright 4x4 move to its place clear of `fixed` and the others, or None.

    With `square` a part is spun by quarter turns only. If some find no room and the search is to be
    `thorough`, it starts again with the tight gap for all, and then with all making for one corner.
    """
    moves = _attempt(room, fixed, wishes, square, (GAP_MM, TIGHT_GAP_MM))
    spare = room.floor.area - sum(wish.outline.area for wish in wishes) if room.floor else 0
    if thorough and spare > 0 and 1 < len(wishes) <= _CROWD:
        if _failures(moves):
            moves = min(moves, _attempt(room, fixed, wishes, square, (TIGHT_GAP_MM,)), key=_failures)
        if _failures(moves):
            packed = _attempt(room, fixed, wishes, square, (GAP_MM, TIGHT_GAP_MM), packed=True)
            moves = moves if _failures(packed) else packed
    return moves


def _failures(moves: list[Floats | None]) -> int:
    return sum(move is None for move in moves)


def _attempt(
    room: Room,
    fixed: Sequence[Outline],
    wishes: Sequence[Wish],
    square: bool,
    gaps: Sequence[float],
    packed: bool = False,
) -> list[Floats | None]:
    order = sorted(
        range(len(wishes)), key=lambda n: (wishes[n].stacked, -round(wishes[n].outline.envelope.area, 3))
    )
    moves: list[Floats | None] = [None] * len(wishes)
    taken = list(fixed)
    for index in [] if packed else _granted(room, fixed, wishes, order, gaps[0]):
        moves[index] = np.eye(4)
        taken.append(wishes[index].outline)
    waiting = [index for index in order if moves[index] is None]
    if not waiting:
        return moves
    floor = room.floor or _open_floor([wishes[index].outline for index in waiting], taken)
    crowded = len(waiting) > _CROWD
    corner = np.array(floor.bounds[:2]) if packed else None
    for gap in gaps:
        grid, hopeless = Grid(floor, taken, gap, 800 if crowded else 1400), set()
        for index in waiting:
            if (wish := wishes[index]).kind in hopeless:
                continue
            spins = _QUARTERS[:1] if crowded else _QUARTERS if square else _SPINS
            moves[index] = move = _nearest(grid, wish, spins, corner, wish.turned and not crowded)
            if move is None:
                hopeless.add(wish.kind)
            else:
                taken.append(moved(wish.outline, move))
                grid.take(taken[-1])
        if not (waiting := [index for index in waiting if moves[index] is None]):
            break
    return moves


def _granted(
    room: Room, fixed: Sequence[Outline], wishes: Sequence[Wish], order: list[int], gap: float
) -> list[int]:
    """Those that can be where they wish. They are served before any other can take their place."""
    hopeful = [index for index in order if not wishes[index].stacked and room.holds(wishes[index].outline)]
    outlines = np.array([*fixed, *(wishes[index].outline for index in hopeful)], object)
    tree, there = shapely.STRtree(outlines), np.arange(len(outlines)) < len(fixed)
    for position in range(len(fixed), len(outlines)):
        near = tree.query(shapely.box(*np.add(outlines[position].bounds, gap * np.array([-1, -1, 1, 1]))))
        there[position] = not shapely.dwithin(
            outlines[position], outlines[near[there[near]]], gap - 1e-6
        ).any()
    return [index for index, granted in zip(hopeful, there[len(fixed) :], strict=True) if granted]


def _open_floor(waiting: list[Outline], taken: list[Outline]) -> Outline:
    """Where no plate sets a limit: so much floor round the wishes that all are sure to find room."""
    wished, all_boxes = shapely.bounds(waiting), shapely.bounds([*waiting, *taken])
    largest = float((wished[:, 2:] - wished[:, :2]).max()) + 2 * GAP_MM
    low, high = wished[:, :2].min(axis=0), wished[:, 2:].max(axis=0)
    margin = largest + math.sqrt((all_boxes[:, 2:] - all_boxes[:, :2] + 2 * GAP_MM).prod(axis=1).sum()) * 0.75
    floor: Outline = shapely.box(*(low - margin), *(high + margin))
    return floor


def _nearest(
    grid: Grid, wish: Wish, spins: Sequence[int], corner: Floats | None, eager: bool
) -> Floats | None:
    """The move to the nearest place. A spin is a last resort, unless `eager` and it saves a long way."""
    centre = np.reshape(wish.outline.bounds, (2, 2)).mean(axis=0)
    best, least = None, math.inf
    for degrees in (0, *spins):
        move = _spin(degrees).copy()
        outline = moved(wish.outline, move)
        low, high = np.reshape(outline.bounds, (2, 2))
        wanted = centre - (low + high) / 2 if corner is None else corner - low
        if (shift := grid.nearest(outline, wanted)) is not None:
            distance = math.dist(shift, wanted) + (_WORTH_A_SPIN_MM if degrees else 0)
            if distance < least:
                move[:2, 3] = shift
                best, least = move, distance
        if best is not None and (degrees or not eager or least <= _WORTH_A_SPIN_MM):
            break
    return best


@cache
def _spin(degrees: int) -> Floats:
    return np.array(axis_matrix("z", degrees))
