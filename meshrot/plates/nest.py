"""Nest outlines on as few plates as can be found.

A pass fills one plate after another, offering each the parts from the largest down. While a plate might be
saved, further passes try other orders and tastes. Effort is counted in work done, never by the clock, so
the same input always gives the same layout.
"""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.plates.clearance import Taste, cell_size
from meshrot.plates.filling import EDGE_SLACK_MM, Filling, Seat
from meshrot.plates.footprint import Outline, moved
from meshrot.plates.rows import in_rows
from meshrot.plates.shape import Shape, prepare
from meshrot.rotation import axis_matrix

ROUNDING = 3.5e-7  # of the bed's size: the most that writing two parts in float32 can take from their gap
MOST_PASSES = 32
MOST_WORK = 1_500_000_000  # about fifteen seconds
RETRIED_PLATES = 8  # of a larger job, only the last so many different plates are laid out again
PROMISING = 0.92  # if one plate fewer holds less than this share of the parts, the search is cut short

Layout = list[list[Seat]]
# Given a number of steps and a label, it gives a function to call after each step.
Progress = Callable[[int, str], AbstractContextManager[Callable[[], None]]]


@dataclass(frozen=True, eq=False)
class Piece:
    """An outline to nest `count` times. It fits the bed after a spin of `fitting_spin` degrees."""

    outline: Outline
    count: int = 1
    fitting_spin: float = 0.0
    square: bool = False  # whether it takes only quarter turns, unless it fits no other way


@dataclass(frozen=True, eq=False)
class Spot:
    """Where one copy of a piece goes."""

    piece: int  # its index
    matrix: Floats  # 4x4: a spin about Z and a move in X and Y
    outline: Outline  # on the plate


@dataclass(frozen=True)
class Recipe:
    """How one pass goes about it."""

    taste: Taste
    rows: bool = False  # start a plate with the copies of its first part in rows
    shuffle: float = 0.0  # how far to stray from the order of size


TIDY = Taste(4, (0.01, 0.03), any_spin=False)


def no_progress(steps: int, label: str) -> AbstractContextManager[Callable[[], None]]:
    """A `Progress` that shows nothing."""
    return nullcontext(lambda: None)


def nest(
    pieces: Sequence[Piece],
    room: Floats,
    gap: float,
    progress: Progress = no_progress,
) -> list[list[Spot]]:
    """Lay `pieces` out on plates of `room` (2,) mm, at least `gap` mm apart, and centre each group."""
    cell = cell_size(room)
    shapes = _shapes(pieces, room, gap, cell)
    waiting: dict[Shape, deque[int]] = defaultdict(deque)  # the piece that each copy of a shape stands for
    for number, (shape, piece) in enumerate(zip(shapes, pieces, strict=True)):
        waiting[shape] += [number] * piece.count
    wanted = Counter({shape: len(numbers) for shape, numbers in waiting.items()})
    nester = _Nester(room, gap, cell)
    layout: Layout = []
    with progress(wanted.total(), "nesting") as advance:
        for plate in nester.plates(wanted, Recipe(TIDY, rows=len(wanted) == 1)):
            layout.append(plate)
            for _ in plate:
                advance()
    if layout:
        with progress(MOST_PASSES, "trying for fewer plates") as advance:
            layout = nester.improved(layout, advance)
        layout[-1] = nester.huddled(layout[-1])
    return [_spots(plate, room, waiting) for plate in layout]


def _shapes(pieces: Sequence[Piece], room: Floats, gap: float, cell: float) -> list[Shape]:
    """Each piece's shape. Pieces with one outline, such as name tags, share it and are nested as copies."""
    known: dict[tuple[bytes, bool], Shape] = {}
    keys = [(piece.outline.wkb, piece.square) for piece in pieces]
    for key, piece in zip(keys, pieces, strict=True):
        if key not in known:
            known[key] = prepare(
                piece.outline, room + EDGE_SLACK_MM, gap, cell, piece.fitting_spin, piece.square
            )
    return [known[key] for key in keys]


class _Nester:
    def __init__(self, room: Floats, gap: float, cell: float) -> None:
        self.room, self.gap, self.cell = room, gap, cell
        self.plate_area = float((room + gap + EDGE_SLACK_MM).prod())
        self.margin = ROUNDING * float(room.max())
        self.work = 0
        self.chance = random.Random(0)  # its `random()` is promised to stay the same between versions

    def plates(self, wanted: Counter[Shape], recipe: Recipe) -> Iterator[list[Seat]]:
        """One pass. A plate is repeated for as long as there are copies enough."""
        left = +wanted
        order = sorted(left, key=lambda shape: -shape.area * math.exp(recipe.shuffle * self.chance.random()))
        while left:
            plate = self._fill([shape for shape in order if shape in left], left, self.room, recipe)
            used = _count([plate])
            assert used, "every piece fits an empty plate"
            while used <= left:
                left -= used
                yield plate

    def improved(self, layout: Layout, advance: Callable[[], None]) -> Layout:
        """`layout`, or one with fewer plates."""
        firsts = [index for index, plate in enumerate(layout) if not index or plate is not layout[index - 1]]
        start = firsts[-RETRIED_PLATES:][0]
        best, wanted = layout[start:], _count(layout[start:])
        area, begun, fullest = _area(best), self.work, _area(best[:-1]) / max(len(best) - 1, 1)
        recipes = self._recipes(len(_count(layout)), max(wanted.values()) > 1)
        for recipe in islice(recipes, MOST_PASSES):
            fewer = len(best) - 1
            patience = MOST_WORK if fullest * fewer > PROMISING * area else MOST_WORK / 5
            if area > fewer * self.plate_area or self.work - begun > patience:
                break
            trial: Layout = []
            for plate in self.plates(wanted, recipe):
                trial.append(plate)
                if area - _area(trial) > (fewer - len(trial)) * self.plate_area + 1e-6 * area:
                    break  # the rest cannot fit
            fullest = max(fullest, _area(trial) / len(trial))
            if len(trial) <= fewer and _count(trial) == wanted:
                best = trial
            advance()
        return layout[:start] + best

    def huddled(self, plate: list[Seat]) -> list[Seat]:
        """A plate with room to spare, laid out as one close group rather than along the edges of the bed."""
        wanted = _count([plate])
        order = sorted(wanted, key=lambda shape: -shape.area)
        least = np.max([np.ptp(shape.bounds[0], axis=0) for shape in order], axis=0)
        for fill in (0.75, 0.6, 0.45, 0.3):
            share = _area([plate]) / fill / self.plate_area
            if share > 0.8:
                break
            room = np.minimum(np.maximum(self.room * math.sqrt(share), least), self.room)
            closer = self._fill(order, wanted, room, Recipe(TIDY, rows=len(order) == 1))
            if len(closer) == len(plate):
                return closer
        return plate

    def _recipes(self, kinds: int, copies: bool) -> Iterator[Recipe]:
        if copies:
            yield Recipe(TIDY, rows=kinds > 1)  # the first pass did the other
            for pull in ((0.2, 8.0), (8.0, 0.2)):  # row by row, so that round parts settle into a honeycomb
                yield Recipe(Taste(4, pull, any_spin=False))
        yield Recipe(Taste(6, TIDY.pull, any_spin=True))
        draw = self.chance.random
        for number in count():
            pull = 10 ** (2.5 * draw() - 2), 10 ** (2.5 * draw() - 2)
            yield Recipe(Taste(3 + 6 * draw(), pull, any_spin=number % 2 == 1), shuffle=0.3 + draw())

    def _fill(self, order: list[Shape], left: Counter[Shape], room: Floats, recipe: Recipe) -> list[Seat]:
        """One plate, which is offered each shape in `order` until it takes no more of it."""
        plate = Filling(room, self.gap + self.margin, self.cell, recipe.taste)
        for seat in in_rows(order[0], left[order[0]], room, self.gap, self.margin) if recipe.rows else ():
            plate.take(seat)
        placed = _count([plate.seats])
        index = misses = 0
        while index < len(order):
            shape = order[index]
            if placed[shape] == left[shape]:
                index += 1
            elif found := plate.find(shape):
                plate.take(found)
                placed[shape] += 1
                misses = 0
            else:
                # Among thousands, the next few are of much the same size, and would not fit either.
                misses += 1
                index += 1 + min(misses // 4, len(order) // 250)
        self.work += plate.clearance.work
        return plate.seats


def _count(layout: Layout) -> Counter[Shape]:
    return Counter(seat.shape for plate in layout for seat in plate)


def _area(layout: Layout) -> float:
    return sum(seat.shape.area for plate in layout for seat in plate)


def _spots(plate: list[Seat], room: Floats, waiting: dict[Shape, deque[int]]) -> list[Spot]:
    low, high = shapely.total_bounds([seat.outline for seat in plate]).reshape(2, 2)
    centring = np.eye(4)
    centring[:2, 3] = (room - low - high) / 2
    spots = []
    for seat in plate:
        matrix = np.array(axis_matrix("z", seat.shape.spins[seat.spin]))
        matrix[:2, 3] = seat.place - matrix[:2, :2] @ seat.shape.anchor
        spots.append(Spot(waiting[seat.shape].popleft(), centring @ matrix, moved(seat.outline, centring)))
    return sorted(spots, key=lambda spot: spot.piece)
