"""Copies of one footprint in rows and columns, which placing them one by one does not always match."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.plates.footprint import EDGE_SLACK_MM
from meshrot.plates.nest.filling import TrialPlacement
from meshrot.plates.nest.prepared import PreparedFootprint
from meshrot.plates.nest.sliding import TOUCH_MM

Block = tuple[int, Floats, Floats]  # a spin, the low corner, and the numbers of columns and rows


def in_rows(
    footprint: PreparedFootprint, count: int, size: Floats, gap: float, margin: float
) -> list[TrialPlacement]:
    """Up to `count` copies on an empty plate, `gap` apart and by `margin` more unless that costs a row.

    Copies share one mesh, so their coordinates are not rounded anew and they can do without it.
    """
    return max((_in_blocks(footprint, count, size, apart) for apart in (gap + margin, gap)), key=len)


def _in_blocks(footprint: PreparedFootprint, count: int, size: Floats, gap: float) -> list[TrialPlacement]:
    """By their bounding boxes: one block of copies, and a block of spun ones beside it."""
    pitches = np.ptp(footprint.bounds[: footprint.square_spins], axis=1) + gap + TOUCH_MM
    span = size + gap + TOUCH_MM + EDGE_SLACK_MM
    layouts: list[list[Block]] = []
    for first, second in ((0, len(pitches[:2]) - 1), (len(pitches[:2]) - 1, 0)):
        whole = span // pitches[first]
        for axis in np.eye(2):
            for fewer in range(min(int(whole @ axis), 30) + 1):
                main = whole - fewer * axis
                start = main * pitches[first] * axis
                layouts.append(
                    [(first, np.zeros(2), main), (second, start, (span - start) // pitches[second])]
                )
    best = max(layouts, key=lambda blocks: min(count, sum(sides.prod() for _, _, sides in blocks)))
    placed: list[TrialPlacement] = []
    for spin, start, sides in best:
        for index in range(min(int(sides.prod()), count - len(placed))):
            row, column = divmod(index, int(sides[0]))
            place = start + pitches[spin] * (column, row) - footprint.bounds[spin, 0]
            placed.append(TrialPlacement(footprint, spin, place, footprint.spun(spin, place)))
    return placed
