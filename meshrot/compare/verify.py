"""Proving that one mesh is another after a transform.

The arithmetic here is deliberately not the `Mover`'s, so that a fault there cannot vouch for itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats, Reals
from meshrot.errors import MeshrotError, plural
from meshrot.files.pipeline import run_in_order
from meshrot.formats.facets import Precision, Reader
from meshrot.mesh.load import Model, reading_model
from meshrot.rotation.matrix import check_transform
from meshrot.rotation.transform import inverse


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The outcome of `verify`; true when the meshes match. Lengths are in the result's units."""

    tolerance: float
    max_deviation: float  # from a vertex of either mesh to its partner in the other
    rms_deviation: float
    worst_point: tuple[float, float, float] | None  # where the largest deviation is, in the result's place
    original_facets: int
    result_facets: int
    missing_vertices: int = 0  # of the transformed original, with no partner in the result
    extra_vertices: int = 0  # of the result, with no partner in the transformed original
    missing_facets: int = 0
    extra_facets: int = 0
    reversed_facets: int = 0  # in both meshes, but wound the other way
    hint: str | None = None  # a likely cause of a mismatch

    def __bool__(self) -> bool:
        vertices = self.missing_vertices + self.extra_vertices
        return not (vertices or self.missing_facets or self.extra_facets or self.reversed_facets)

    def __str__(self) -> str:
        lines = [f"match: {plural(self.result_facets, 'facet')}" if self else "MISMATCH"]
        if self.worst_point:
            place = ", ".join(f"{x + 0.0:.6g}" for x in self.worst_point)
            lines.append(
                f"deviation: largest {self.max_deviation:.3g} at ({place}), RMS {self.rms_deviation:.3g}, "
                f"tolerance {self.tolerance:.3g}"
            )
        if not self:
            lines += [
                f"vertices with no match: {self.missing_vertices:,} in the original, "
                f"{self.extra_vertices:,} in the result",
                f"facets with no match: {self.missing_facets:,} of {self.original_facets:,} in the original, "
                f"{self.extra_facets:,} of {self.result_facets:,} in the result",
            ]
        if self.reversed_facets:
            lines.append(f"facets with reversed winding: {self.reversed_facets:,}")
        if self.hint:
            lines.append(f"hint: {self.hint}")
        return "\n  ".join(lines)


def verify(
    original: Model, result: Model, matrix: ArrayLike | None = None, *, tolerance: float | None = None
) -> Verification:
    """Check that `result` is `original` after `matrix` (unmoved, if there is none).

    Each is a path, a numpy-stl `Mesh`, a `Trimesh` or triangles (n, 3, 3). Both must have the same vertices
    and the same triangles with the same winding, in any order. `tolerance` is a distance; by default it
    follows from how finely the two are stored and how large their coordinates are.
    """
    transform = np.eye(4) if matrix is None else check_transform(matrix)
    with reading_model(original, "the original") as before, reading_model(result, "the result") as after:
        return compare(before, after, transform, tolerance, [("the inverse transform", inverse(transform))])


class Tolerance:
    """The distance within which two vertices count as the same."""

    def __init__(self, matrix: Floats, before: Precision, after: Precision, fixed: float | None) -> None:
        if fixed is not None and not 0 <= fixed < math.inf:
            raise MeshrotError(f"the tolerance must be a finite distance of 0 or more, not {fixed}")
        self._stretch = float(np.linalg.norm(matrix[:3, :3], 2))
        self._before, self._after, self._fixed = before, after, fixed

    def at(self, original_reach: float, result_reach: float) -> float:
        """The tolerance for meshes whose largest absolute coordinates are these."""
        if self._fixed is not None:
            return self._fixed
        before = self._before.absolute + self._before.relative * original_reach
        after = self._after.absolute + self._after.relative * result_reach
        return math.sqrt(3) * (self._stretch * before + after)


def compare(
    original: Reader,
    result: Reader,
    matrix: Floats,
    tolerance: float | None = None,
    suspects: Iterable[tuple[str, Floats]] = (),
    precision: Precision | None = None,
) -> Verification:
    """`verify` for open models. `suspects` are named matrices to try on a mismatch."""
    precisions = precision or original.precision(), precision or result.precision()
    limit = Tolerance(matrix, *precisions, tolerance)
    if (outcome := _compare_in_order(original, result, matrix, limit)) is not None:
        return outcome

    from meshrot.compare.matching import Matcher

    matcher = Matcher(original.triangles(), result.triangles())
    outcome = matcher.compare(matrix, limit)
    if not outcome:
        for name, suspect in suspects:
            if matcher.fits(suspect, Tolerance(suspect, *precisions, tolerance)):
                return replace(outcome, hint=f"they match with {name}")
        if outcome.reversed_facets == outcome.result_facets > 0:
            return replace(outcome, hint="the result is inside out")
    return outcome


class _OutOfStepError(Exception):
    """The facets do not pair off in file order."""


def _compare_in_order(
    original: Reader, result: Reader, matrix: Floats, limit: Tolerance
) -> Verification | None:
    """Stream both meshes side by side. None if that does not show them to match."""
    linear, offset = matrix[:3, :3].copy(), matrix[:3, 3:]
    mirrors = np.linalg.slogdet(linear)[0] < 0
    facets, squares, largest, original_reach, result_reach = 0, 0.0, -1.0, 0.0, 0.0
    worst = None

    def deviations(pair: tuple[Reals, Reals]) -> tuple[Floats, Floats, float, float]:
        before = (pair[0][:, (1, 3, 2)] if mirrors else pair[0][:, 1:]).T.astype(np.float64, order="C")
        after = pair[1][:, 1:].T.astype(np.float64, order="C").reshape(3, -1)
        with np.errstate(over="ignore", invalid="ignore"):
            gap = linear @ before.reshape(3, -1)
            gap += offset
            gap -= after
            squared = np.einsum("in,in->n", gap, gap)
        reaches = (float(max(planes.max(), -planes.min())) for planes in (before, after))
        return squared, after[:, squared.argmax()].copy(), next(reaches), next(reaches)

    def add(found: tuple[Floats, Floats, float, float]) -> None:
        nonlocal facets, squares, largest, worst, original_reach, result_reach
        squared, point, *reaches = found
        original_reach, result_reach = max(original_reach, reaches[0]), max(result_reach, reaches[1])
        deviation = math.sqrt(squared.max())
        # Later facets may still widen the tolerance, so only a clear miss ends the pass early.
        if not deviation <= 1000 * limit.at(original_reach, result_reach):
            raise _OutOfStepError
        facets, squares = facets + len(squared) // 3, squares + float(squared.sum())
        if deviation > largest:
            largest, worst = deviation, tuple(point.tolist())

    try:
        run_in_order(original.size, _paired(original, result), deviations, add)
    except _OutOfStepError:
        return None
    tolerance = limit.at(original_reach, result_reach)
    if largest > tolerance:
        return None
    return Verification(
        tolerance=tolerance,
        max_deviation=max(largest, 0.0),
        rms_deviation=math.sqrt(squares / (3 * facets or 1)),
        worst_point=worst,
        original_facets=facets,
        result_facets=facets,
    )


def _paired(first: Reader, second: Reader) -> Iterator[tuple[Reals, Reals]]:
    """The two models' values in pieces of equal length."""
    others = (block.values for block in second.blocks() if len(block.values))
    other: Reals | None = None
    for block in first.blocks():
        values = block.values
        while len(values):
            if (other is None or not len(other)) and (other := next(others, None)) is None:
                raise _OutOfStepError
            count = min(len(values), len(other))
            yield values[:count], other[:count]
            values, other = values[count:], other[count:]
    if (other is not None and len(other)) or next(others, None) is not None:
        raise _OutOfStepError
