"""Even spreads of points over a surface and of directions over the sphere."""

from __future__ import annotations

import math

import numpy as np

from meshrot.arrays import Floats, Ints


def spread_over(weights: Floats, count: int) -> tuple[Ints, Floats, Floats]:
    """Choose `count` indices in proportion to `weights`, and for each an even spread of two shares."""
    steps = np.arange(count) + 0.5
    running = np.cumsum(weights)
    # The odd offset keeps a point from falling exactly between two equal weights.
    chosen = np.searchsorted(running, (steps + 0.1181) * running[-1] / count)
    return chosen, (steps * 0.7548776662) % 1, (steps * 0.5698402910) % 1  # the R2 low-discrepancy sequence


def scatter(placed: Floats, corners: Ints, weights: Floats, count: int) -> tuple[Ints, Floats]:
    """Spread `count` points over facets (3, n) by weight. Returns their facets and places (3, count)."""
    facets, u, v = spread_over(weights, count)
    u, v = np.where(u + v > 1, [1 - u, 1 - v], [u, v])
    a, b, c = (placed.take(corner, axis=1) for corner in corners[:, facets])
    return facets, a + u * (b - a) + v * (c - a)


def spread_directions(count: int) -> Floats:
    """`count` unit vectors (count, 3) spread evenly along a Fibonacci spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z], axis=1)


def across(down: Floats) -> Floats:
    """Two unit vectors (2, 3) square to `down` and to each other."""
    x, y, z = down.tolist()
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    return np.array([[1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]])
