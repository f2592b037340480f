"""Laying a scan on a reference: search, judge, and say what is in doubt."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, unit_vectors
from meshrot.compare.align.cloud import Cloud
from meshrot.compare.align.judging import Verdict, closeness, is_trustworthy, verdicts
from meshrot.compare.align.outcome import Alignment
from meshrot.compare.align.refining import by_tree, refined
from meshrot.compare.align.search import fits
from meshrot.compare.align.shapes import Scanned
from meshrot.compare.align.voting import Effort, proposals
from meshrot.compare.recover import recover_between
from meshrot.errors import CheckFailedError
from meshrot.formats.mover import Mover
from meshrot.formats.project import moves
from meshrot.formats.reader import Reader
from meshrot.mesh.frames import UNITS
from meshrot.mesh.load import MemoryReader
from meshrot.mesh.measure import bounds
from meshrot.messages import option
from meshrot.rotation.axis_angle import to_axis_angle
from meshrot.rotation.transform import inverse

_SCAN_POINTS, _REFERENCE_POINTS = 12_000, 40_000
# Each round is run only if those before it find nothing.
_ON_SOLID = Effort(slice(100)), Effort(slice(100, 250))
_ON_SCAN = Effort(slice(100)), Effort(slice(500), 36, 1600, 11), Effort(slice(100, 600))
_AS_GOOD = 0.004  # in score
_ROUGH = 0.008  # of the size: how far a print, or a coarse mesh, may be from its model all over


class _Attempt(NamedTuple):
    """Fits of one reading of the scan, the best first."""

    scan: Cloud
    found: list[Verdict]
    without_table: bool


def align_onto(model: Reader, reference: Reader, start: Floats, is_guess: bool) -> Alignment:
    """Lay a model, after the matrix `start`, on a reference, or else raise `CheckFailedError`."""
    if exact := _recovered(model, reference, start):
        return exact
    scan, target = Scanned(model, start, _SCAN_POINTS), Scanned(reference, np.eye(4), _REFERENCE_POINTS)
    # It is the whole surface that is searched for the piece.
    swapped = scan.whole.is_closed and not target.whole.is_closed
    pair = (target, scan) if swapped else (scan, target)
    best, is_sure = _search(*pair, [None]) if is_guess else (None, False)
    warnings = ["the first guess led to no fit, so it was not used"] * (is_guess and not is_sure)
    if not is_sure:
        best, is_sure = _search(*pair, _ON_SOLID if pair[1].whole.is_closed else _ON_SCAN)
    if best is None or not is_sure:
        raise CheckFailedError(
            f"{model.name}: no trustworthy fit onto {reference.name}: " + _why(scan, target, best)
        )
    if best.without_table and pair[1].table is None:  # it may have been a flat face of the model itself
        whole, others = pair[0].whole, np.array([verdict.matrix for verdict in best.found])
        close = closeness(whole, pair[1].whole)
        if verdicts(whole.only(slice(2000)), pair[1].whole, others[:1], close)[0].is_whole:
            best = _Attempt(whole, fits(whole, pair[1].whole, others, close), False)
    verdict = best.found[0]
    return Alignment(
        matrix=(inverse(verdict.matrix) if swapped else verdict.matrix) @ start + 0.0,
        overlap=verdict.overlap,
        residual=verdict.residual,
        table=best.without_table,
        warnings=(*warnings, *_doubts(best, inverse(verdict.matrix) if swapped else np.eye(4))),
    )


def _recovered(model: Reader, reference: Reader, start: Floats) -> Alignment | None:
    facets = [sum(len(block.values) for block in reader.blocks()) for reader in (model, reference)]
    if not facets[0] == facets[1] > 0:
        return None
    moved = MemoryReader(Mover(start).triangles(model.triangles()), model.name) if moves(start) else model
    found = recover_between(
        moved, reference, None if moved is model else 1e-5 * np.ptp(bounds(reference), axis=0).max()
    )
    if found.matrix is None or found.mirrored:
        return None
    if not math.isclose(found.scale, 1, rel_tol=1e-3):
        advice = _unit_advice(found.scale, 1.001) or "add " + option("scale", f"{found.scale:.7g}")
        raise CheckFailedError(f"{model.name}: is {reference.name} at another size; " + advice)
    warnings = ["it is symmetric, so other fits are as good; this is the smallest turn"] * found.symmetric
    matrix, residual = found.matrix @ start + 0.0, found.residual or 0.0
    return (
        Alignment(matrix=matrix, overlap=1.0, residual=residual, exact=True, warnings=tuple(warnings))
        if found.scale == 1
        else None
    )


def _search(scan: Scanned, target: Scanned, rounds: Sequence[Effort | None]) -> tuple[_Attempt | None, bool]:
    """The best attempt, and whether it can be trusted. A round of None refines the scan where it lies."""
    # Two tables fit each other wherever they lie. One alone may be a face of the part: both are tried.
    model = target.standing if scan.table else target.whole
    readings = [scan.standing] + [scan.whole] * (scan.table is not None and target.table is None)
    if model.is_closed and scan.whole.size > 1.3 * model.size:  # then it cannot all be the part
        readings = readings[:1]
    attempts: list[_Attempt] = []
    for effort, cloud in itertools.product(rounds, readings):
        if len(cloud.points) < 20 or len(model.points) < 20:
            continue
        is_hopeless = all(attempt.found[0].overlap < 0.3 for attempt in attempts)
        if model.is_closed and effort is not rounds[0] and is_hopeless:
            break
        starts = np.eye(4)[None] if effort is None else proposals(cloud, model, effort)
        if effort is None:  # a guess may be further off than a proposal is
            starts = refined(
                cloud.only(slice(1000)),
                model,
                starts,
                by_tree(model),
                cloud.size * np.geomspace(0.2, 0.03, 12),
                0,
            )
        if not len(starts):
            continue
        found = fits(cloud, model, starts, closeness(cloud, model))
        attempts.append(attempt := _Attempt(cloud, found, cloud is not scan.whole))
        is_rivalled = found[1:] and not found[0].is_whole and found[1].score > 0.9 * found[0].score
        if is_trustworthy(found[0], model) and not is_rivalled:
            return attempt, True
        rough = max(_ROUGH * cloud.size, closeness(cloud, model))
        if (
            found[0].overlap > 0.3
            and found[0].overlap + found[0].conflict > 0.85
            and (loose := fits(cloud, model, np.array([v.matrix for v in found]), rough))[0].spread > 0.93
        ):
            return attempt._replace(found=loose), True
    return max(attempts, key=lambda attempt: attempt.found[0].score, default=None), False


def _why(scan: Scanned, target: Scanned, best: _Attempt | None) -> str:
    ratio = target.standing.size / (scan.standing.size or math.inf)
    if advice := _unit_advice(ratio, 1.7):
        times = max(ratio, 1 / ratio)
        return f"it is about {times:,.0f} times too {'small' if ratio > 1 else 'large'}; " + advice
    if best is None:
        return "it has no shape to go by"
    verdict = best.found[0]
    if verdict.agreement > 0.9:
        return (
            f"at best {verdict.overlap:.0%} of it overlaps, which is too little or too plain to fix its place"
        )
    return (
        f"at best {verdict.overlap:.0%} of it lies on the reference, and {verdict.conflict:.0%} just off it"
    )


def _unit_advice(ratio: float, slack: float) -> str | None:
    """The option that would scale by about this ratio, if a change of unit does."""
    changes = {size: unit for unit, size in UNITS.items() if unit in ("cm", "in", "m")}
    changes |= {1 / size: f"mm:{unit}" for size, unit in changes.items()}
    nearest = min(changes, key=lambda size: abs(math.log(size / ratio))) if ratio else 0
    return (
        "if its unit is the cause, add " + option("units", changes[nearest])
        if ratio and 1 / slack < nearest / ratio < slack
        else None
    )


def _doubts(attempt: _Attempt, to_reference: Floats) -> Iterator[str]:
    best, *others = attempt.found
    if len(best.slides):
        ways = []
        for way in _pure(best.slides):
            is_turn = np.linalg.norm(way[:3]) > 0.2 * np.linalg.norm(way[3:])
            axis = to_reference[:3, :3] @ unit_vectors(way[:3] if is_turn else way[3:], "")
            text = ", ".join(f"{round(x, 2) + 0.0:g}" for x in axis * np.sign(axis[np.abs(axis).argmax()]))
            ways.append(f"{'turn about' if is_turn else 'slide along'} ({text})")
        yield f"the fit can {' and '.join(ways)} and stay as good"
    elif others and others[0].score > best.score - _AS_GOOD:
        angle = float(to_axis_angle(others[0].matrix[:3, :3] @ best.matrix[:3, :3].T)[1])
        how = f"turned by {angle:.0f}°" if angle > 2 else "shifted"
        yield f"another fit, {how}, is as good; a first guess, given as for rotate, chooses between them"


def _pure(ways: Floats) -> Floats:
    """Mixtures of the ways (k, 6) of which as many as can be have no turn in them."""
    return np.asarray(np.linalg.svd(ways[:, :3])[0].T @ ways)
