"""For an output in its source's own format: the checks that a comparison of facets cannot make."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.compare.in_step import OutOfStepError, paired
from meshrot.compare.tolerance import Tolerance
from meshrot.formats.reader import Reader

_NORMAL_SLACK = 1e-6  # of a normal's length
_WHOLE_SLACK = 0.87  # the furthest that a vector lies from whole numbers


def unexpected_changes(original: Reader, result: Reader, matrix: Floats, limit: Tolerance) -> list[str]:
    """What a move has changed that it should not have, or has left that it should have moved."""
    found = [f"a change in {part}" for part in original.altered(result, matrix)]
    for normals, fault in (
        (False, "vertices or nodes that are out of place"),
        (True, "normals that point wrongly"),
    ):
        try:
            pairs = paired(original.stored(normals), result.stored(normals))
            if not all(
                _follows(before, after, matrix, None if normals else limit) for before, after in pairs
            ):
                found.append(fault)
        except OutOfStepError:
            found.append(fault)
    return found


def _follows(before: Reals, after: Reals, matrix: Floats, limit: Tolerance | None) -> bool:
    """Whether points, or normals if there is no `limit`, have moved with the matrix. NaN must stay NaN."""
    usable = (np.abs(before) < 1e38).all(axis=1)
    if not np.array_equal(np.isnan(before), np.isnan(after)):
        return False
    before, after = before[usable], after[usable]
    if limit:
        expected: Reals = before @ matrix[:3, :3].T + matrix[:3, 3]
        allowed = limit.at(np.abs(before).max(initial=0), np.abs(after).max(initial=0))
    else:
        lengths = np.linalg.norm(before, axis=1)
        expected = before @ np.linalg.inv(matrix[:3, :3] / np.abs(matrix[:3, :3]).max())
        expected *= (lengths / np.maximum(np.linalg.norm(expected, axis=1), 1e-300))[:, None]
        whole = (lengths > 2) & (after == np.rint(after)).all(axis=1)
        allowed = _NORMAL_SLACK * lengths + _WHOLE_SLACK * whole + 1e-30
    return bool((np.linalg.norm(expected - after, axis=1) <= allowed).all())
