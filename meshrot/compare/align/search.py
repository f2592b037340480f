"""From many proposals to a few fits: each round refines them, and keeps the best."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.compare.align.cloud import Cloud
from meshrot.compare.align.judging import Verdict, shares, verdicts
from meshrot.compare.align.refining import ALIKE, by_grid, by_tree, paired_up, refined

_ROUGH_KEPT, _FINE_KEPT, _JUDGED = 120, 16, 5
_MANY = 1000  # proposals, which make a thorough search


def fits(scan: Cloud, model: Cloud, starts: Floats, close: float) -> list[Verdict]:
    """The best few different fits that transforms (k, 4, 4) lead to, the best first."""
    size, slack = min(scan.size, model.size), model.spacing
    even = scan.thinned(scan.size / 30)  # in which small faces weigh more than their area
    if len(starts) > _FINE_KEPT:
        grid = by_grid(model)
        # A narrow overlap shows only among more points, and ranks low until it has been refined.
        more = 2 if len(starts) > _MANY and not model.is_closed else 1
        for count, reaches, kept in (
            (130 * more, (0.04, 0.03), _ROUGH_KEPT * more),
            (350 * more, (0.03, 0.02, 0.02, 0.015, 0.012), _FINE_KEPT * more),
        ):
            some = even.only(slice(count))
            starts = refined(some, model, starts, grid, size * np.array(reaches), 0.015 * size + slack)
            pairs = paired_up(some, model, starts, grid, size)
            is_on, is_off = shares(
                pairs, max(reaches[-1] * size / 2.5, close), 0.012 * size + slack, 0.05 * size
            )
            scores = (is_on & (pairs.cosines > ALIKE)).mean(axis=1) - 0.7 * is_off.mean(axis=1)
            starts = distinct(scan, starts[np.argsort(-scores, kind="stable")], 0.02 * size, kept)
    tree = by_tree(model)
    reaches_down = np.geomspace(max(0.02 * size, 2 * close), 1.5 * close, 9)
    starts = refined(even.only(slice(700)), model, starts, tree, reaches_down, slack)
    ranked = np.array([verdict.matrix for verdict in verdicts(scan.only(slice(1500)), model, starts, close)])
    starts = distinct(scan, ranked, 0.01 * size, _JUDGED)
    starts = refined(
        scan.only(slice(3000)), model, starts, tree, close * np.array([3, 2, 2, 1.5, 1.5]), slack
    )
    return verdicts(scan.only(slice(6000)), model, distinct(scan, starts, 0.02 * size, _JUDGED), close)


def distinct(scan: Cloud, matrices: Floats, apart: float, most: int) -> Floats:
    """The first so many transforms of which no two put the scan within `apart` of each other."""
    places = (scan.points[:24] @ matrices[:, :3, :3].mT + matrices[:, None, :3, 3]).reshape(len(matrices), -1)
    left, kept = np.ones(len(matrices), bool), list[int]()
    while left.any() and len(kept) < most:
        kept.append(int(left.argmax()))
        left &= ((places - places[kept[-1]]) ** 2).sum(axis=1) > 24 * apart**2
    return matrices[kept]
