"""Nest footprints on as few plates as can be found.

A pass fills one plate after another, offering each the parts from the largest down. While a plate might be
saved, further passes try other orders and preferences. Effort is counted in work done, never by the clock, so
the same input always gives the same layout.
"""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain, count, islice

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.mesh.outlines import Outline, moved, polygons_of
from meshrot.orientation.search.build_volume import DoesNotFitError
from meshrot.plates.footprint import EDGE_SLACK_MM, Footprint, Placement
from meshrot.plates.nest.clearance import Preference, cell_size
from meshrot.plates.nest.filling import OpenPlate, TrialPlacement
from meshrot.plates.nest.prepared import PreparedFootprint, prepare
from meshrot.plates.nest.rows import in_rows
from meshrot.printers.bed import Bed
from meshrot.rotation.euler import axis_matrix
from meshrot.rotation.transform import translation_matrix

ROUNDING = 3.5e-7  # of the bed's size: the most that writing two parts in float32 can take from their gap
MOST_PASSES = 32
MOST_WORK = 1_500_000_000  # about fifteen seconds
RETRIED_PLATES = 8  # of a larger job, only the last so many different plates are laid out again
PROMISING = 0.92  # if one plate fewer holds less than this share of the parts, the search is cut short

Layout = list[list[TrialPlacement]]
# Given a number of steps and a label, it gives a function to call after each step.
Progress = Callable[[int, str], AbstractContextManager[Callable[[], None]]]


@dataclass(frozen=True)
class Strategy:
    """How one pass goes about it."""

    preference: Preference
    rows: bool = False  # start a plate with the copies of its first part in rows
    shuffle: float = 0.0  # how far to stray from the order of size


TIDY = Preference(4, (0.01, 0.03), any_spin=False)


def no_progress(steps: int, label: str) -> AbstractContextManager[Callable[[], None]]:
    """A `Progress` that shows nothing."""
    return nullcontext(lambda: None)


def nest(
    counts: Mapping[Footprint, int], bed: Bed, gap: float, progress: Progress = no_progress
) -> list[list[Placement]]:
    """Lay so many of each footprint out on plates, at least `gap` mm apart, and centre each group.

    On a bed that is no plain rectangle, a footprint that only just fits may be left over.
    """
    nester = _Nester(counts, bed, gap)
    layout: Layout = []
    with progress(nester.wanted.total(), "nesting") as advance:
        for plate in nester.plates(nester.wanted, Strategy(TIDY, rows=len(nester.wanted) == 1)):
            layout.append(plate)
            for _ in plate:
                advance()
    if layout:
        with progress(MOST_PASSES, "trying for fewer plates") as advance:
            layout = nester.improved(layout, advance)
        layout[-1] = nester.compacted(layout[-1])
    return [nester.placements(plate, nester.centring(plate)) for plate in layout]


def nest_among(
    footprints: Sequence[Footprint], bed: Bed, taken: Sequence[Outline], gap: float, effort: float
) -> list[Placement] | None:
    """Placements for all the footprints on one bed, clear of what is `taken`, if a share of the usual
    `effort` finds them."""
    try:
        nester = _Nester(dict.fromkeys(footprints, 1), bed, gap, taken)
    except DoesNotFitError:
        return None
    plate = nester.one_plate(effort * MOST_WORK)
    return None if plate is None else nester.placements(plate, np.zeros(2))


class _Nester:
    """Works in the bed's bounding box, measured from its corner."""

    def __init__(
        self, counts: Mapping[Footprint, int], bed: Bed, gap: float, taken: Sequence[Outline] = ()
    ) -> None:
        self.size = np.array(bed.size[:2])
        self.corner = bed.corner
        self.gap = gap
        self.cell = cell_size(self.size)
        self.plate_area = float((self.size + gap + EDGE_SLACK_MM).prod())
        self.margin = ROUNDING * float(self.size.max())
        self.work = 0
        self.chance = random.Random(0)  # its `random()` is promised to stay the same between versions
        assert bed.outline is not None
        to_corner = translation_matrix([*-bed.corner, 0])
        self._outline = moved(bed.outline, to_corner)
        # Whoever says what is taken has counted the areas to keep clear among it.
        areas = [(area, 0.0) for area in (replace(bed, excluded=(), tower=None) if taken else bed).blocked]
        self._blocked = [
            (moved(area, to_corner), apart) for area, apart in [*areas, *((o, gap) for o in taken)]
        ]
        if self._blocked and not taken:
            self.plate_area = (bed.outline - shapely.union_all(bed.blocked)).buffer(gap / 2).area
        # Footprints with one outline, such as name tags, are nested as copies.
        known: dict[tuple[bytes, bool], PreparedFootprint] = {}
        self._waiting: dict[PreparedFootprint, deque[tuple[int, Footprint]]] = defaultdict(deque)
        for number, (footprint, copies) in enumerate(counts.items()):
            key = (footprint.outline.wkb, footprint.square)
            if key not in known:
                known[key] = prepare(footprint, bed, gap, self.cell)
            self._waiting[known[key]] += [(number, footprint)] * copies
        self.wanted = Counter({prepared: len(copies) for prepared, copies in self._waiting.items()})

    def placements(self, plate: list[TrialPlacement], shift: Floats) -> list[Placement]:
        """The plate after a shift, with each copy given to a footprint that still lacks one."""
        found = []
        for trial in plate:
            move = np.array(axis_matrix("z", trial.footprint.spins[trial.spin]))
            move[:2, 3] = trial.place - move[:2, :2] @ trial.footprint.anchor + (shift + self.corner)
            number, footprint = self._waiting[trial.footprint].popleft()
            found.append((number, Placement(footprint, move)))
        return [placement for _, placement in sorted(found, key=lambda pair: pair[0])]

    def centring(self, plate: list[TrialPlacement]) -> Floats:
        """The shift that takes a plate's group as near to the middle as the bed's shape allows."""
        group = shapely.GeometryCollection([trial.outline for trial in plate])
        whole: Floats = (self.size - np.reshape(group.bounds, (2, 2)).sum(axis=0)) / 2
        for shift in (whole, whole / 2, whole / 4):
            areas = (
                shapely.transform(area, lambda points, by=shift: points - by) for area, _ in self._blocked
            )
            if not any(shapely.intersects(area, shapely.get_parts(group)).any() for area in areas):
                return shift
        return np.zeros(2)

    def one_plate(self, patience: float) -> list[TrialPlacement] | None:
        """A plate that holds all that is wanted, if so much work finds one."""
        others = self._strategies(len(self.wanted), max(self.wanted.values()) > 1)
        for strategy in islice(chain([Strategy(TIDY)], others), 4 * MOST_PASSES):
            plate = self._fill(self._order(self.wanted, strategy), self.wanted, self.size, strategy)
            if len(plate) == self.wanted.total():
                return plate
            if self.work > patience:
                break
        return None

    def _order(self, wanted: Counter[PreparedFootprint], strategy: Strategy) -> list[PreparedFootprint]:
        return sorted(wanted, key=lambda one: -one.area * math.exp(strategy.shuffle * self.chance.random()))

    def plates(
        self, wanted: Counter[PreparedFootprint], strategy: Strategy
    ) -> Iterator[list[TrialPlacement]]:
        """One pass. A plate is repeated for as long as there are copies enough."""
        left = +wanted
        order = self._order(left, strategy)
        while left:
            plate = self._fill(
                [footprint for footprint in order if footprint in left], left, self.size, strategy
            )
            if not plate:
                return
            used = _count([plate])
            while used <= left:
                left -= used
                yield plate

    def improved(self, layout: Layout, advance: Callable[[], None]) -> Layout:
        """`layout`, or one with fewer plates."""
        firsts = [index for index, plate in enumerate(layout) if not index or plate is not layout[index - 1]]
        start = firsts[-RETRIED_PLATES:][0]
        best = layout[start:]
        wanted = _count(layout[start:])
        area = _area(best)
        begun = self.work
        fullest = _area(best[:-1]) / max(len(best) - 1, 1)
        strategies = self._strategies(len(_count(layout)), max(wanted.values()) > 1)
        for strategy in islice(strategies, MOST_PASSES):
            fewer = len(best) - 1
            patience = MOST_WORK if fullest * fewer > PROMISING * area else MOST_WORK / 5
            if area > fewer * self.plate_area or self.work - begun > patience:
                break
            again: Layout = []
            for plate in self.plates(wanted, strategy):
                again.append(plate)
                if area - _area(again) > (fewer - len(again)) * self.plate_area + 1e-6 * area:
                    break  # the rest cannot fit
            fullest = max(fullest, _area(again) / max(len(again), 1))
            if len(again) <= fewer and _count(again) == wanted:
                best = again
            advance()
        return layout[:start] + best

    def compacted(self, plate: list[TrialPlacement]) -> list[TrialPlacement]:
        """A plate with room to spare, laid out as one close group rather than along the edges of the bed."""
        wanted = _count([plate])
        order = sorted(wanted, key=lambda footprint: -footprint.area)
        least = np.max([np.ptp(footprint.bounds[0], axis=0) for footprint in order], axis=0)
        for fill in (0.75, 0.6, 0.45, 0.3):
            share = _area([plate]) / fill / self.plate_area
            if share > 0.8:
                break
            size = np.minimum(np.maximum(self.size * math.sqrt(share), least), self.size)
            strategy = Strategy(TIDY, rows=len(order) == 1)
            if self._blocked:  # a corner of the bounding box may be no part of the bed
                inner = shapely.transform(
                    self._outline, lambda p, to=size: (p / self.size - 0.5) * to + self.size / 2
                )
                closer = self._fill(
                    order, wanted, self.size, strategy, polygons_of(self._outline.envelope - inner)
                )
            else:
                closer = self._fill(order, wanted, size, strategy)
            if len(closer) == len(plate):
                return closer
        return plate

    def _strategies(self, kinds: int, copies: bool) -> Iterator[Strategy]:
        if copies:
            yield Strategy(TIDY, rows=kinds > 1)  # the first pass did the other
            for pull in ((0.2, 8.0), (8.0, 0.2)):  # row by row, so that round parts settle into a honeycomb
                yield Strategy(Preference(4, pull, any_spin=False))
        yield Strategy(Preference(6, TIDY.pull, any_spin=True))
        draw = self.chance.random
        for number in count():
            pull = 10 ** (2.5 * draw() - 2), 10 ** (2.5 * draw() - 2)
            yield Strategy(Preference(3 + 6 * draw(), pull, any_spin=number % 2 == 1), shuffle=0.3 + draw())

    def _fill(
        self,
        order: list[PreparedFootprint],
        left: Counter[PreparedFootprint],
        size: Floats,
        strategy: Strategy,
        also_blocked: Outline | None = None,
    ) -> list[TrialPlacement]:
        """One plate, which is offered each footprint in `order` until it takes no more of it."""
        plate = OpenPlate(size, self.gap + self.margin, self.cell, strategy.preference)
        for outline, gap in self._blocked + ([(also_blocked, 0.0)] if also_blocked else []):
            plate.block(outline, gap)
        rows = strategy.rows and not self._blocked
        for trial in in_rows(order[0], left[order[0]], size, self.gap, self.margin) if rows else ():
            plate.take(trial)
        placed = _count([plate.placed])
        index = misses = 0
        while index < len(order):
            footprint = order[index]
            if placed[footprint] == left[footprint]:
                index += 1
            elif found := plate.find(footprint):
                plate.take(found)
                placed[footprint] += 1
                misses = 0
            else:
                # Among thousands, the next few are of much the same size, and would not fit either.
                misses += 1
                index += 1 + min(misses // 4, len(order) // 250)
        self.work += plate.clearance.work
        return plate.placed


def _count(layout: Layout) -> Counter[PreparedFootprint]:
    return Counter(trial.footprint for plate in layout for trial in plate)


def _area(layout: Layout) -> float:
    return sum(trial.footprint.area for plate in layout for trial in plate)
