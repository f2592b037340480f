"""Whether an output's numbers can hold the model where it ends up."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.errors import CheckFailedError
from meshrot.formats.mover import Mover
from meshrot.formats.reader import Reader, Saved
from meshrot.mesh.measure import shape_points
from meshrot.messages import by_door, option

VISIBLE = 1e-3  # of the model's diagonal: rounding beyond this gets a warning
_RUINOUS = 0.02  # and beyond this, a refusal
_HALF_STEP = 2.0**-24  # the most by which float32 rounds, as a share of the number


def check_rounding(
    reader: Reader, matrix: Floats, saved: Saved, tolerance: float | None, verifying: bool
) -> None:
    """Warn of visible rounding, and refuse ruinous rounding that `tolerance` does not allow.

    Rounding beyond a tolerance is always refused. If a check is to follow, so is all that would fail it.
    """
    limit = tolerance if not verifying and tolerance is not None else math.inf
    if saved.numbers == np.float32 and limit == math.inf and _is_rounding_negligible(saved.sample):
        return
    numbers = np.dtype(saved.numbers)
    if numbers.kind == "f" and (numbers.itemsize == 8 or saved.local):
        return
    error, low, high = _measure(reader, Mover(matrix), numbers)
    share = error / (math.dist(low, high) or math.inf)
    problem = (
        f"rounding to {numbers.name} moves vertices by up to {error:.3g}, {share:.2%} of the model's diagonal"
    )
    ways = "write OBJ or 3MF, which keep every digit"
    if numbers.kind == "f" and share > VISIBLE:
        decimals = max(0, -math.floor(math.log10(math.dist(low, high))))
        shift = tuple(f"{0 - round((a + b) / 2, decimals):.15g}" for a, b in zip(low, high, strict=True))
        ways += ", or bring it to the origin with a further " + option("translate", shift)
        ways += by_door(" in rotate", " in rotate_file")
    if numbers.kind != "f":
        problem = f"its positions are stored as integers, and {problem}"
    enough = float(f"{error * 1.06:.2g}")  # two digits that are not rounded down
    refusal = f"{problem}; " + ways + ", or accept it with " + option("tolerance", f"{enough:g}")
    if error > limit or (share > _RUINOUS and error > (tolerance or 0)):
        raise reader.error(refusal)
    if verifying and share > VISIBLE and error > (tolerance or 0):
        raise CheckFailedError(f"{reader.name}: failed verification and was not written: " + refusal)
    if share > VISIBLE:
        reader.warn(f"{problem}; to avoid that, " + ways)


def _is_rounding_negligible(sample: Reals | None) -> bool:
    """The model is at least as large as any sample of it, and no vertex is further off than its diagonal."""
    if sample is None or not len(sample):
        return False
    points = sample.reshape(-1, 3).tolist()
    first = points[0]
    size = max(math.dist(first, points[-1]), math.dist(first, points[len(points) // 2]))
    return bool(4 * _HALF_STEP * (math.hypot(*first) + size) < VISIBLE * size)  # the sample is rounded too


def _measure(reader: Reader, mover: Mover, numbers: np.dtype[Any]) -> tuple[float, list[float], list[float]]:
    """The largest distance by which rounding moves a vertex, and the corners of the moved model's box."""
    worst = 0.0
    low = np.full(3, np.inf)
    high = np.full(3, -np.inf)
    for points in shape_points(reader):
        exact = mover.turned(points) + mover.offset[:, None]
        gaps = (exact.astype(np.float32) if numbers.kind == "f" else np.rint(exact)) - exact
        worst = max(worst, float(np.einsum("in,in->n", gaps, gaps).max()))
        low = np.minimum(low, exact.min(axis=1))
        high = np.maximum(high, exact.max(axis=1))
    return math.sqrt(worst), low.tolist(), high.tolist()
