"""Global registration: proposing transforms by voting with point pair features (PPF).

Two points with normals have a shape that no rigid motion changes. Each pair from an anchor of the scan votes
for the pairs of the model with that shape: for a point of the model, and a turn about its normal.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from meshrot.arrays import Bools, Floats, Ints, expand_ranges
from meshrot.compare.align.cloud import Cloud
from meshrot.rotation.axis_angle import rotation_between
from meshrot.rotation.euler import axis_matrix

_TURNS = 30  # steps of the turn about a normal
_CROWDED = 400  # pairs of one kind, beyond which they say little and cost much
# The steps into which a feature is quantised. See `_pair_features`.
_SPAN = 32  # of the height, and of the radius
_TILTS = 5
_HEADINGS = 12
_KINDS = _SPAN * _SPAN * _TILTS * _HEADINGS
_PEAKS = 3  # that each anchor proposes, for each sign of its normal


class VotingRound(NamedTuple):
    """The settings of one round of voting."""

    anchors: slice  # which of the scan's points vote, in the order of `_anchor_order`
    cells: int = 24  # along the smaller surface's diagonal
    most_points: int = 1300
    reach: int = _SPAN  # of a pair, in cells. Where little overlaps, long pairs are only noise


def propose_transforms(scan: Cloud, model: Cloud, voting: VotingRound) -> Floats:
    """Transforms (k, 4, 4) that may lay the scan on the model."""
    step = min(scan.size, model.size) / voting.cells
    sparse_model = model.voxel_downsampled(step)
    while len(sparse_model.points) > voting.most_points:
        step *= max(1.1, math.sqrt(len(sparse_model.points) / voting.most_points))
        sparse_model = model.voxel_downsampled(step)
    sparse_scan = scan.voxel_downsampled(step).only(slice(voting.most_points * 3 // 4))
    frames = _local_frames(sparse_model.normals)
    count = len(sparse_model.points)
    keys, turns, useful = _pair_features(sparse_model.points, frames, sparse_model, step, voting.reach)
    # Index the model's pairs by kind. Each names the cell of the accumulator that it gets votes for.
    keys = keys[useful]
    order = np.argsort(keys, kind="stable")
    cells = np.nonzero(useful)[0] * 2 * _TURNS + np.rint(turns[useful]).astype(np.intp) % _TURNS
    cells = cells[order].astype(np.int32)
    starts = np.searchsorted(keys[order], np.arange(_KINDS + 1))

    anchors = np.repeat(_anchor_order(sparse_scan)[voting.anchors], 2)
    if not len(anchors):
        return np.empty((0, 4, 4))
    anchor_frames = _local_frames(sparse_scan.normals[anchors] * np.resize([1, -1], len(anchors))[:, None])
    found = []
    for anchor, frame, kinds, angles, keep in zip(
        anchors,
        anchor_frames,
        *_pair_features(sparse_scan.points[anchors], anchor_frames, sparse_scan, step, voting.reach),
        strict=True,
    ):
        sizes = starts[kinds + 1] - starts[kinds]
        keep = keep & (sizes <= _CROWDED)
        pair, entry = expand_ranges(starts[kinds[keep]], starts[kinds[keep] + 1])
        back = _TURNS - np.rint(angles[keep]).astype(np.intp) % _TURNS
        votes = np.bincount(cells[entry] + back[pair], (sizes[keep] + 10.0)[pair] ** -0.5, 2 * _TURNS * count)
        votes = votes.reshape(count, 2, _TURNS).sum(axis=1)
        votes += np.roll(votes, -1, axis=1)  # rounding parts the votes between two neighbouring turns
        best = votes.argmax(axis=1)
        for point in np.argsort(-votes[np.arange(count), best], kind="stable")[:_PEAKS]:
            found.append((point, best[point] + 0.5, anchor, frame))
    points, spins, sources, source_frames = map(np.array, zip(*found, strict=True))
    matrices = np.array(axis_matrix("z", spins * 360 / _TURNS))
    matrices[:, :3, :3] = frames[points].mT @ matrices[:, :3, :3] @ source_frames
    matrices[:, :3, 3] = (
        sparse_model.points[points] - (matrices[:, :3, :3] @ sparse_scan.points[sources, :, None])[..., 0]
    )
    return matrices


def _anchor_order(cloud: Cloud) -> Ints:
    """The points in a random order that favours rare normals, to vary the anchors of a mostly flat scan."""
    alike = (np.abs(cloud.normals @ cloud.normals.T) > 0.94).sum(axis=1)
    chances = np.random.default_rng(0).exponential(size=len(alike)) * np.sqrt(alike)
    return np.argsort(chances, kind="stable")


def _local_frames(normals: Floats) -> Floats:
    """For each normal, a rotation (3, 3) whose last row it is."""
    return np.asarray(rotation_between(normals, (0, 0, 1))[:, :3, :3])


def _pair_features(
    anchors: Floats, frames: Floats, cloud: Cloud, step: float, reach: int
) -> tuple[Any, Any, Bools]:
    """For each anchor and each point: the kind of the pair, its turn in steps, and whether it is of use.

    A kind is the point's height and radius about the anchor's normal, and the tilt and heading of its own
    normal there. Two points of one plane say nothing of where in that plane they are.
    """
    single = frames.astype(np.float32)
    centre = cloud.centre
    offsets = single @ ((cloud.points - centre) / step).T.astype(np.float32)
    x, y, z = (offsets - (frames @ ((anchors - centre) / step)[:, :, None]).astype(np.float32)).transpose(
        1, 0, 2
    )
    nx, ny, nz = (single @ cloud.normals.T.astype(np.float32)).transpose(1, 0, 2)
    turn, radius = np.arctan2(y, x), np.hypot(x, y)
    tilt = np.rint(np.arccos(np.abs(nz).clip(0, 1)) * np.float32((_TILTS - 1) * 2 / math.pi)).astype(np.int32)
    heading = np.rint((np.arctan2(ny, nx) - turn) * np.float32(_HEADINGS / 2 / math.pi)).astype(np.int32)
    heading = (heading + (nz < 0) * (_HEADINGS // 2)) % np.where(
        tilt == _TILTS - 1, _HEADINGS // 2, _HEADINGS
    )
    height, ring = np.rint(z / 1.25).astype(np.int32) + _SPAN // 2, (radius / 1.25).astype(np.int32)
    useful = (
        (height >= 0) & (height < _SPAN) & (ring < _SPAN) & (radius > 1) & ((tilt > 0) | (np.abs(z) > 0.6))
    )
    useful &= radius**2 + z**2 < reach**2
    keys = ((height * _SPAN + ring) * _TILTS + tilt) * _HEADINGS + heading * (tilt > 0)
    return np.where(useful, keys, 0).astype(np.uint16), turn * np.float32(_TURNS / 2 / math.pi), useful
