"""Putting the room that is left on a plate into its gaps and margins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.mesh.outlines import Outline
from meshrot.plates.footprint import Placement
from meshrot.printers.bed import Bed
from meshrot.rotation.transform import translation_matrix

WIDEST_MM = 8.0  # more than this beyond the gap and the margin is of no further use
_MOST_MOVES = 400  # on one plate


def spread(plate: Sequence[Placement], bed: Bed, gap: float) -> list[Placement]:
    """The plate with its spare room shared among the gaps and the edges. None of them gets too narrow."""
    assert bed.outline is not None
    walls = [bed.outline.boundary, *bed.keep_clear([])]
    outlines = np.array([*(placement.outline for placement in plate), *walls], object)
    least = np.array([gap] * len(plate) + [0.0] * len(walls))
    shifts = _widened(outlines, least, len(plate), bed)
    outlines[: len(plate)] = [_shifted(*pair) for pair in zip(outlines, shifts, strict=False)]
    boxes = shapely.bounds(outlines)
    for _ in range(min(_MOST_MOVES // len(plate), 20)):
        before = shifts.copy()
        for index in range(len(plate)):
            reach = (least + WIDEST_MM)[:, None]
            is_near = (
                (boxes[:, :2] - reach <= boxes[index, 2:]) & (boxes[:, 2:] + reach >= boxes[index, :2])
            ).all(axis=1)
            is_near[index] = False
            step = _step(outlines[index], outlines[is_near], least[is_near])
            if step is not None:
                outlines[index] = _shifted(outlines[index], step)
                shifts[index] = shifts[index] + step
                boxes[index] = outlines[index].bounds
        if np.abs(shifts - before).max() < 0.05:
            break
    return [
        replace(p, move=translation_matrix([*shift, 0]) @ p.move)
        for p, shift in zip(plate, shifts, strict=True)
    ]


def _shifted(outline: Outline, shift: Floats) -> Outline:
    return shapely.transform(outline, lambda points: points + shift)


def _widened(outlines: Any, least: Floats, count: int, bed: Bed) -> Floats:
    """Shifts that draw the whole group apart from its middle, if some keep every distance."""
    boxes = shapely.bounds(outlines[:count]).reshape(-1, 2, 2)
    centres = boxes.mean(axis=1)
    low = boxes[:, 0].min(axis=0)
    high = boxes[:, 1].max(axis=0)
    across = np.maximum(np.ptp(centres, axis=0), 1e-9)
    gaps = np.maximum(np.rint(across / np.ptp(boxes, axis=1).mean(axis=0)), 1)
    wider = np.minimum((bed.size[:2] - (high - low)) / (gaps + 2), WIDEST_MM).clip(0) * gaps
    for share in (1, 0.5, 0.25):
        shifts: Floats = (centres - (centres.min(axis=0) + centres.max(axis=0)) / 2) * share * wider / across
        trial = np.array(
            [*(_shifted(*pair) for pair in zip(outlines, shifts, strict=False)), *outlines[count:]], object
        )
        own, other = shapely.STRtree(trial).query(trial[:count], "dwithin", float(least.max()) + 1e-4)
        own, other = own[own != other], other[own != other]
        is_clear = (shapely.distance(trial[own], trial[other]) > least[other] + 1e-4).all()
        if is_clear and shapely.covers(bed.outline, trial[:count]).all():
            return shifts
    return np.zeros((count, 2))


def _step(outline: Outline, others: Any, least: Floats) -> Floats | None:
    """A move away from the nearest neighbours that leaves the tightest of them no tighter."""
    ends = shapely.get_coordinates(shapely.shortest_line(others, outline)).reshape(-1, 2, 2)
    away = ends[:, 1] - ends[:, 0]
    distances = np.linalg.norm(away, axis=1)
    spare = np.minimum(distances - least, WIDEST_MM)
    if not len(spare) or spare.min() >= WIDEST_MM:
        return None
    push = (np.exp(-spare / 1.5) * (spare < WIDEST_MM) / np.maximum(distances, 1e-12)) @ away
    strength = np.linalg.norm(push)
    if strength < 1e-9:
        return None
    for length in (2.0, 0.5, 0.12):  # too short to leap over anything that has a gap round it
        step: Floats = push * length / strength
        after = np.minimum(shapely.distance(others, _shifted(outline, step)) - least, WIDEST_MM)
        is_better = np.exp(-after / 1.5).sum() < np.exp(-spare / 1.5).sum()
        if is_better and after.min() >= spare.min() and (after[least == 0] > 0).all():
            return step
    return None
