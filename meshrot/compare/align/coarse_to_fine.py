"""From many proposals to a few fits: each stage refines them by ICP on more points, and keeps the best."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.compare.align.cloud import Cloud
from meshrot.compare.align.icp import (
    LEAST_NORMAL_COS,
    find_correspondences,
    nearest_by_kd_tree,
    nearest_by_voxel_grid,
    refine_by_icp,
)
from meshrot.compare.align.judging import Verdict, inliers_and_conflicts, judge_fits

# How many transforms each stage keeps.
_ROUGH_KEPT = 120
_FINE_KEPT = 16
_JUDGED = 5
_MANY = 1000  # proposals, which make a thorough search


def best_fits(scan: Cloud, model: Cloud, starts: Floats, close: float) -> list[Verdict]:
    """The best few different fits that ICP finds from transforms (k, 4, 4), the best first."""
    size = min(scan.size, model.size)
    slack = model.spacing
    even = scan.voxel_downsampled(scan.size / 30)  # in which small faces weigh more than their area
    if len(starts) > _FINE_KEPT:
        grid = nearest_by_voxel_grid(model)
        # A narrow overlap shows only among more points, and ranks low until it has been refined.
        more = 2 if len(starts) > _MANY and not model.is_closed else 1
        for count, reaches, kept in (
            (130 * more, (0.04, 0.03), _ROUGH_KEPT * more),
            (350 * more, (0.03, 0.02, 0.02, 0.015, 0.012), _FINE_KEPT * more),
        ):
            some = even.only(slice(count))
            starts = refine_by_icp(some, model, starts, grid, size * np.array(reaches), 0.015 * size + slack)
            pairs = find_correspondences(some, model, starts, grid, size)
            is_on, is_off = inliers_and_conflicts(
                pairs, max(reaches[-1] * size / 2.5, close), 0.012 * size + slack, 0.05 * size
            )
            scores = (is_on & (pairs.cosines > LEAST_NORMAL_COS)).mean(axis=1) - 0.7 * is_off.mean(axis=1)
            starts = _without_duplicates(scan, starts[np.argsort(-scores, kind="stable")], 0.02 * size, kept)
    tree = nearest_by_kd_tree(model)
    reaches_down = np.geomspace(max(0.02 * size, 2 * close), 1.5 * close, 9)
    starts = refine_by_icp(even.only(slice(700)), model, starts, tree, reaches_down, slack)
    verdicts = judge_fits(scan.only(slice(1500)), model, starts, close)
    ranked = np.array([verdict.matrix for verdict in verdicts])
    starts = _without_duplicates(scan, ranked, 0.01 * size, _JUDGED)
    starts = refine_by_icp(
        scan.only(slice(3000)), model, starts, tree, close * np.array([3, 2, 2, 1.5, 1.5]), slack
    )
    starts = _without_duplicates(scan, starts, 0.02 * size, _JUDGED)
    return judge_fits(scan.only(slice(6000)), model, starts, close)


def _without_duplicates(scan: Cloud, matrices: Floats, apart: float, most: int) -> Floats:
    """The first so many transforms of which no two put the scan within `apart` of each other."""
    places = (scan.points[:24] @ matrices[:, :3, :3].mT + matrices[:, None, :3, 3]).reshape(len(matrices), -1)
    left = np.ones(len(matrices), bool)
    kept = list[int]()
    while left.any() and len(kept) < most:
        kept.append(int(left.argmax()))
        left &= ((places - places[kept[-1]]) ** 2).sum(axis=1) > 24 * apart**2
    return matrices[kept]
