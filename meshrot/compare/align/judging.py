"""Telling a true fit from a chance one, by its inliers and by how firmly they constrain it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from meshrot.arrays import Bools, Floats
from meshrot.compare.align.cloud import Cloud
from meshrot.compare.align.icp import (
    LEAST_NORMAL_COS,
    Correspondences,
    find_correspondences,
    nearest_by_kd_tree,
    point_to_plane_jacobian,
)

_NEAR = 0.03  # of the size: surfaces this close that do not coincide contradict each other
_LOOSE = 1e-3  # a stiffness below which a fit can slide


class Verdict(NamedTuple):
    """How well one transform lays a scan on a model."""

    matrix: Floats
    overlap: float  # the share of the scan that lies on the model
    conflict: float  # the share that lies just off it
    residual: float  # RMS over the overlap
    stiffness: Floats  # (6,) how firmly the overlap holds each way of moving, from the loosest
    ways: Floats  # (6, 6) those ways as columns: a turn, then a shift
    spread: float  # the overlap's share in what holds the scan, in the way for which that is least
    flatness: float  # the share of the overlap that faces one of its three main ways

    @property
    def score(self) -> float:
        return self.overlap - self.conflict

    @property
    def agreement(self) -> float:
        """Of where the two surfaces meet, the share in which they coincide."""
        return self.overlap / ((self.overlap + self.conflict) or 1)

    @property
    def is_whole(self) -> bool:
        """Whether nearly all the scan lies on the model, its small faces too."""
        return self.overlap > 0.85 and self.spread > 0.7

    @property
    def slides(self) -> Floats:
        """(k, 6) the ways in which it can move and fit as well."""
        return self.ways.T[self.stiffness < _LOOSE * self.overlap]


def inlier_distance(scan: Cloud, model: Cloud) -> float:
    """How far from the model a point may be and still lie on it."""
    return max(3 * math.hypot(scan.noise, model.noise), 0.002 * min(scan.size, model.size))


def inliers_and_conflicts(
    pairs: Correspondences, close: float, slack: float, near: float
) -> tuple[Bools, Bools]:
    """Which points lie on the model, and which just off it. Those past an edge of it do neither."""
    gaps = np.abs(pairs.gaps)
    is_on = (gaps < close) & (pairs.beside < slack + close)
    return is_on, ~is_on & (gaps < near) & (pairs.beside < 0.7 * slack + 0.1 * gaps)


def judge_fits(scan: Cloud, model: Cloud, matrices: Floats, close: float) -> list[Verdict]:
    """A verdict on each transform, the best first. `close` is the inlier distance."""
    near = max(_NEAR * min(scan.size, model.size), 3 * close)
    pairs = find_correspondences(scan, model, matrices, nearest_by_kd_tree(model, 0), near)
    found = []
    lying, off = inliers_and_conflicts(pairs, close, model.spacing, near)
    for matrix, points, normals, gaps, cosines, is_on, is_off in zip(
        matrices, pairs.points, pairs.normals, pairs.gaps, pairs.cosines, lying, off, strict=True
    ):
        is_firm = is_on & (cosines > LEAST_NORMAL_COS)
        arms = (points - points[is_on].mean(axis=0) if is_on.any() else points) / (scan.size / 4)
        held = point_to_plane_jacobian(arms[is_firm], normals[is_firm])
        stiffness, ways = np.linalg.eigh(held.T @ held / len(points))
        own = point_to_plane_jacobian(arms, scan.normals @ matrix[:3, :3].T)
        # So that a way in which the whole scan can slide does not count.
        floor = 1e-3 * len(points) * np.eye(6)
        spread = scipy.linalg.eigvalsh(own[is_on].T @ own[is_on] + floor, own.T @ own + floor)[0]
        residual = math.sqrt(np.mean(gaps[is_on] ** 2)) if is_on.any() else math.inf
        found.append(
            Verdict(
                matrix,
                float(is_on.mean()),
                float(is_off.mean()),
                residual,
                stiffness,
                ways,
                float(spread),
                _flatness(normals[is_firm]),
            )
        )
    return sorted(found, key=lambda verdict: -verdict.score)


def _flatness(normals: Floats) -> float:
    """The share of the normals that follow one of their three commonest directions."""
    alike = np.abs(normals[:300] @ normals[:300].T) > 0.98
    left = np.ones(min(len(normals), 300), bool)
    if not len(left):
        return 1.0
    for _ in range(3):
        left &= ~alike[(alike & left).sum(axis=1).argmax()]
    return 1 - float(left.sum()) / len(left)


def is_trustworthy(verdict: Verdict, model: Cloud) -> bool:
    """Whether a fit is too good to be chance.

    Planes of unrelated parts coincide readily. So either the fit is whole, or the two agree wherever they
    meet, and that holds them firmly in every way.
    """
    if verdict.is_whole:
        return True
    if model.is_closed or verdict.flatness > 0.8:
        least_overlap, least_agreement = 0.25, 0.93
    else:
        least_overlap, least_agreement = 0.08, 0.72
    return (
        verdict.overlap > least_overlap
        and verdict.agreement > least_agreement
        and verdict.stiffness[0] > 0.001
    )
