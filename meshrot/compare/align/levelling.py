"""Levelling and squaring a scan that has no reference."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from meshrot.arrays import Floats
from meshrot.compare.align.cloud import Cloud
from meshrot.compare.align.outcome import Alignment
from meshrot.compare.align.scanned import Scanned
from meshrot.errors import CheckFailedError
from meshrot.formats.reader import Reader
from meshrot.rotation.axis_angle import rotation_between
from meshrot.rotation.euler import axis_matrix, euler_matrix
from meshrot.rotation.matrix import embed
from meshrot.rotation.transform import about_pivot

_ALONG = math.cos(math.radians(8))  # within which a face counts as following an axis
_MAIN_SHARE = 0.03  # of the surface, for faces that decide an axis


def level(model: Reader, start: Floats) -> Alignment:
    """Put a model's table on z = 0 with the rest above, and turn its main faces along the axes."""
    scan = Scanned(model, start, 20_000)
    table = scan.table
    cloud = scan.standing.only(slice(20_000))
    warnings = []
    up = table.up if table else _dominant_normal(cloud.normals)
    if table is None and (np.abs(cloud.normals @ up) > _ALONG).mean() < 2 * _MAIN_SHARE:
        raise CheckFailedError(f"{model.name}: has no table, floor or flat face to level it by")
    turn = rotation_between(up, (0, 0, 1))[:3, :3]
    heading, is_square = _heading(cloud.normals @ turn.T)
    turn = axis_matrix("z", -heading)[:3, :3] @ turn
    free_axes = [] if table else [0, 1]
    if is_square:
        free_axes.append(2)
    turn = _square_by_least_squares(cloud, turn, free_axes)
    if not is_square:
        warnings.append("has no upright flat faces, so it is level but not squared")
    if table is None:
        turn = _smallest_equivalent_turn(turn)
        warnings.append(
            "no table or floor was found, so its faces follow the nearest axes; it may lie on its side"
        )
    heights = scan.whole.points @ turn[2]
    if table:
        floor = table.level
        thickness = table.thickness
    else:
        floor = float(np.quantile(heights, 0.001 if cloud.noise > 0 else 0.0))
        thickness = 4 * cloud.noise + 1e-9 * cloud.size
    matrix = about_pivot(embed(turn), cloud.centre)
    matrix[2, 3] = -floor
    gaps = heights[np.abs(heights - floor) < thickness] - floor
    residual = float(np.sqrt(np.mean(gaps**2))) if len(gaps) else 0.0
    overlap = len(gaps) / len(heights)
    return Alignment(
        matrix=matrix @ start + 0.0,
        overlap=overlap,
        residual=residual,
        table=bool(table),
        warnings=tuple(warnings),
    )


def _dominant_normal(normals: Floats) -> Floats:
    """The way that most of the surface faces."""
    direction = normals[
        (np.abs(normals[:400] @ normals[:4000].T) > math.cos(math.radians(5))).sum(axis=1).argmax()
    ]
    for _ in range(3):
        near = normals[np.abs(normals @ direction) > _ALONG]
        direction = np.linalg.eigh(near.T @ near)[1][:, 2]
    return np.asarray(direction * math.copysign(1, direction[2]))


def _heading(normals: Floats) -> tuple[float, bool]:
    """The turn about Z, in degrees within 45, of the main upright faces; and whether any stand out."""
    upright = normals[np.abs(normals[:, 2]) < 0.35]
    angles = np.degrees(np.arctan2(upright[:, 1], upright[:, 0]))
    offsets = (angles - np.arange(-45, 45)[:, None] + 45) % 90 - 45
    counts = np.exp(-((offsets / 3) ** 2)).sum(axis=1)
    best = int(counts.argmax())
    if counts[best] < max(10, 1.5 * counts.mean()):
        return 0.0, False
    return best - 45 + float(np.median(offsets[best][np.abs(offsets[best]) < 5])), True


def _square_by_least_squares(cloud: Cloud, turn: Floats, free: list[int]) -> Floats:
    """The turn, after small ones about the `free` axes that make the main planes follow the axes.

    Where points lie tells this far more finely than their normals do, which edges pull aside.
    """
    if not free:
        return turn
    band = max(2.5 * cloud.noise, 1e-4 * cloud.size)
    for width in np.geomspace(max(0.008 * cloud.size, band), band, 14):
        points, normals = (cloud.points - cloud.centre) @ turn.T, cloud.normals @ turn.T
        rows, gaps = [np.zeros((0, 3))], [np.zeros(0)]
        for axis in range(3):
            facing = points[np.abs(normals[:, axis]) > (_ALONG if cloud.noise else 0.999)]
            for plane in _planes(facing, axis, width, max(10, len(points) // 300)):
                plane = plane - plane.mean(axis=0)
                rows.append(np.cross(plane, np.eye(3)[axis]))
                gaps.append(plane[:, axis])
        steps = np.zeros(3)
        steps[free] = -np.linalg.lstsq(np.concatenate(rows)[:, free], np.concatenate(gaps), rcond=1e-3)[0]
        turn = euler_matrix(steps, degrees=False)[:3, :3] @ turn
    return turn


def _planes(points: Floats, axis: int, width: float, fewest: int) -> Iterator[Floats]:
    """The points of each well-filled slab across an axis, the fullest first."""
    points = points[points[:, axis].argsort()]
    while len(points) >= fewest:
        ends = np.searchsorted(points[:, axis], points[:, axis] + 2 * width)
        first = int((ends - np.arange(len(points))).argmax())
        if ends[first] - first < fewest:
            return
        yield points[first : ends[first]]
        points = np.concatenate([points[:first], points[ends[first] :]])


def _smallest_equivalent_turn(turn: Floats) -> Floats:
    """Of the 24 turns that put the same faces along the axes, the smallest."""
    ways = (
        np.eye(3)[list(order)] * signs
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    )
    return max((way @ turn for way in ways if np.linalg.det(way) > 0), key=np.trace)
