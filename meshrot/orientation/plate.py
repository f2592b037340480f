"""Keeping the separately oriented items of one build apart on the bed."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.errors import CheckFailedError

GAP_MM = 2.0


def separate(boxes: Floats, bed: tuple[float, float, float] | None) -> Floats:
    """The (n, 2) moves in X and Y after which no two of the (n, 2, 2) low and high corners overlap.

    Larger items go first. Without a bed each stays where it is if it can, and otherwise takes the nearest
    free place. With one, they are packed from a corner and the group is centred.
    """
    sizes = boxes[:, 1] - boxes[:, 0]
    order = np.argsort(-sizes.prod(axis=1).round(3), kind="stable")
    if bed is None:
        return _place(boxes[:, 0], sizes, order, None) - boxes[:, 0]
    room = np.array(bed[:2])
    lows = _place(np.zeros_like(sizes), sizes, order, room)
    moves: Floats = lows + (room - (lows + sizes).max(axis=0)) / 2 - boxes[:, 0]
    return moves


def _place(wishes: Floats, sizes: Floats, order: Ints, room: Floats | None) -> Floats:
    lows = wishes.copy()
    placed: list[int] = []
    moved = []
    for item in order:  # those that can stay do so before any other takes their place
        if room is None and _clear(wishes[item, None], sizes[item], lows[placed], sizes[placed], 0)[0]:
            placed.append(item)
        else:
            moved.append(item)
    for item in moved:
        spots = _spots(wishes[item], sizes[item], lows[placed], sizes[placed])
        free = _clear(spots, sizes[item], lows[placed], sizes[placed], GAP_MM)
        if room is not None:
            free &= ((spots >= 0) & (spots + sizes[item] <= room + 1e-6)).all(axis=1)
        if not free.any():
            width, depth = sizes[item]
            raise CheckFailedError(
                f"the items fit the bed one by one but not together: {len(placed)} of {len(order)} were "
                f"placed, leaving no room for one of {width:.1f} x {depth:.1f} mm"
            )
        lows[item] = spots[free][np.linalg.norm(spots[free] - wishes[item], axis=1).argmin()]
        placed.append(item)
    return lows


def _spots(wish: Floats, size: Floats, lows: Floats, sizes: Floats) -> Floats:
    """The wished-for place, and those along each side of the items already placed."""
    spots = [wish[None]]
    for axis in (0, 1):
        for beside in (lows + sizes + GAP_MM, lows - size - GAP_MM):
            for along in (np.broadcast_to(wish, lows.shape), lows, lows + sizes - size):
                spots.append(np.where(np.arange(2) == axis, beside, along))
    return np.concatenate(spots)


def _clear(spots: Floats, size: Floats, lows: Floats, sizes: Floats, gap: float) -> Bools:
    apart = np.maximum(spots[:, None] - (lows + sizes), lows - (spots[:, None] + size)).max(axis=2)
    clear: Bools = (apart >= gap - 1e-6).all(axis=1)
    return clear
