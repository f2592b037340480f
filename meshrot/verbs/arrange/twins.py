"""Noticing a part that was given twice, under two names."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from meshrot.errors import few_names
from meshrot.formats.body import Body
from meshrot.formats.facets import area_vectors
from meshrot.verbs.arrange.posing import PosedPart


def twins(parts: Iterable[PosedPart]) -> Iterator[str]:
    """A note for each shape that comes from several files, however each is turned. Mirror images differ."""
    by_count = defaultdict(list)
    for part in parts:
        by_count[len(part.body.faces)].append(part)
    for alike in by_count.values():
        if len({part.source for part in alike}) < 2:
            continue
        marks, left = np.array([_marks(part.body) for part in alike]), np.ones(len(alike), bool)
        for index in range(len(alike)):
            sizes, handed = marks[index, :-1], marks[index, -1]
            is_same = (np.abs(marks[:, :-1] - sizes) <= 1e-5 * sizes.max()).all(axis=1)
            is_same &= left & (np.abs(marks[:, -1] - handed) <= 0.5 * abs(handed) + 1e-9)
            left &= ~is_same
            sources = dict.fromkeys(alike[other].source for other in np.flatnonzero(is_same))
            if len(sources) > 1:
                yield f"the same shape is laid out under {len(sources):,} names: {few_names(sources)}"


def _marks(body: Body) -> list[float]:
    """Lengths that no turn changes, and a number that changes its sign in a mirror."""
    triangles = body.vertices.astype(np.float64)[body.faces]
    areas = np.linalg.norm(area_vectors(triangles), axis=1)
    weights = np.repeat(areas / (3 * areas.sum() or 1), 3)
    points = triangles.reshape(-1, 3) - weights @ triangles.reshape(-1, 3)
    spreads, axes = np.linalg.eigh((points.T * weights) @ points)
    unit = points @ axes * np.linalg.det(axes) / (math.sqrt(spreads.sum()) or 1)
    squares = (unit * unit).sum(axis=1)
    leanings = [
        (weights * squares) @ unit,
        (weights * squares**2) @ unit,
        (weights * squares) @ unit * spreads,
    ]
    handed = np.linalg.det(leanings) / (spreads.sum() or 1)
    return [math.sqrt(areas.sum()), *np.sqrt(spreads.clip(0)), float(handed)]
