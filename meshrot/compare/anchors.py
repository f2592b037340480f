"""Proposing the transforms that could lay one mesh on another with the same triangles.

Principal axes fail on any part with two equal moments, so this uses anchors instead. The mean of all corners
and their spread give the centre and the scale. Two vertices far from the centre and from each other then fix
the rotation, and their possible partners are the corners of facets with the same edge lengths and distances
from the centre. Every pair of partners is one proposal, so a symmetric part yields each of its symmetries.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.compare.matching import Matcher, point_tree
from meshrot.rotation.matrix import embed

_ANCHOR_TRIALS = 24
_MOST_PAIRS = 20_000
_FIT_VERTICES = 50_000
_PROBES = (16, 256)  # facets that a proposal must place, in rounds, before it is refined


class Aligner:
    """Two meshes with equally many facets, (n, 3, 3) each."""

    def __init__(self, original: Floats, result: Floats) -> None:
        self.matcher = matcher = Matcher(original, result)
        self._from, self._to = original.mean(axis=(0, 1)), result.mean(axis=(0, 1))
        ours = matcher.original_vertices - self._from
        self._theirs = matcher.result_vertices - self._to
        our_radii, self._radii = np.linalg.norm(ours, axis=1), np.linalg.norm(self._theirs, axis=1)
        spreads = (
            np.linalg.norm(our_radii[matcher.original_faces]),
            np.linalg.norm(self._radii[matcher.result_faces]),
        )
        self.scale = float(spreads[1] / spreads[0]) if min(len(ours), len(self._theirs)) > 1 else 0.0
        self.radius = float(self._radii.max())
        self._ours = ours * self.scale  # from here on, lengths are the result's
        self._signatures = _signatures(self._theirs, matcher.result_faces)
        self._centroids = self._ours[matcher.original_faces].mean(axis=1)
        self._centroid_tree = point_tree(self._theirs[matcher.result_faces].mean(axis=1))
        self._random = np.random.default_rng(0)

    def centred(self, linear: Floats) -> Floats:
        """The 4x4 transform with this linear part that takes centre to centre."""
        matrix = embed(linear)
        matrix[:3, 3] = self._to - linear @ self._from
        return matrix

    def gap(self, first: Floats, second: Floats) -> float:
        """How far apart two transforms put any vertex."""
        return float(np.linalg.norm(self._ours @ (first - second)[:3, :3].T, axis=1).max()) / self.scale

    def candidates(self, tolerance: float, mirrored: bool) -> Iterator[Floats]:
        """Refined 4x4 transforms that put every facet near one of the result's, smallest rotation first."""
        flip = np.array([-1.0 if mirrored else 1.0, 1, 1])
        rotations, reach = self._proposals(tolerance, flip)
        for count in _PROBES:
            probes = self._centroids[self._random.integers(len(self._centroids), size=count)] * flip
            near = self._centroid_tree.query(probes @ rotations.swapaxes(1, 2), distance_upper_bound=reach)[0]
            rotations = rotations[np.isfinite(near).all(axis=1)]
        for rotation in rotations[np.argsort(-np.trace(rotations, axis1=1, axis2=2), kind="stable")]:
            linear, offset = self._refine_by_icp(rotation * flip, reach, tolerance)
            placed = self._centroids @ linear.T + offset
            if np.isfinite(
                self._centroid_tree.query(placed, distance_upper_bound=2 * tolerance + 1e-150)[0]
            ).all():
                matrix = self.centred(linear * self.scale)
                matrix[:3, 3] += offset
                yield matrix

    def _proposals(self, tolerance: float, flip: Floats) -> tuple[Floats, float]:
        """Rotations (k, 3, 3) from the anchors, and how far the right one may misplace a point."""
        slack = 4 * tolerance + 1e-12 * self.radius
        first, first_partners = self._anchor(np.linalg.norm(self._ours, axis=1), slack)
        a = self._ours[first]
        levers = np.linalg.norm(np.cross(self._ours, a), axis=1) / np.linalg.norm(a)
        if levers.max() <= slack:  # all on one line, so any spin about it will do
            ends = self._theirs[first_partners]
            return _frames(ends, _beside(ends)) @ _frames(a * flip, _beside(a * flip)).T, 4 * slack
        second, second_partners = self._anchor(levers, slack)
        b = self._ours[second]
        others = self._theirs[second_partners]
        pairs: list[tuple[Floats, Floats]] = []
        # Partners nearest to the anchor come first: they belong to the smallest rotations.
        for partner in sorted(self._theirs[first_partners], key=lambda point: -point @ (a * flip)):
            fitting = np.abs(np.linalg.norm(others - partner, axis=1) - np.linalg.norm(a - b)) <= slack
            pairs += [(partner, other) for other in others[fitting]]
            if len(pairs) > _MOST_PAIRS:
                break
        targets = np.reshape(pairs, (-1, 2, 3))
        rotations = _frames(targets[:, 0], targets[:, 1]) @ _frames(a * flip, b * flip).T
        thickness = float(levers.max() / levers[second])
        return rotations[np.isfinite(rotations).all(axis=(1, 2))], slack * (2 + thickness)

    def _anchor(self, merit: Floats, slack: float) -> tuple[int, Ints]:
        """Among some vertices of high merit, the one with the fewest partners, and those partners."""
        faces = self.matcher.original_faces
        radii = self._radii
        facets, corners = np.nonzero(merit[faces] >= merit.max() / 2)
        best: tuple[int, Ints] | None = None
        for trial in self._random.permutation(len(facets))[:_ANCHOR_TRIALS]:
            vertex = int(faces[facets[trial], corners[trial]])
            alike = np.arange(self._signatures.shape[1])
            for column, value in zip(
                self._signatures, _signatures(self._ours, faces[facets[trial], None]), strict=True
            ):
                alike = alike[np.abs(column[alike] - value) <= slack]
            partners = np.unique(self.matcher.result_faces[alike])
            partners = partners[np.abs(radii[partners] - np.linalg.norm(self._ours[vertex])) <= slack]
            if best is None or len(partners) < len(best[1]):
                best = vertex, partners
            if len(partners) <= 1:
                break
        assert best is not None  # the vertex of greatest merit always qualifies
        return best

    def _refine_by_icp(self, linear: Floats, reach: float, tolerance: float) -> tuple[Floats, Floats]:
        """Point-to-point ICP on the vertices, then weighted towards the worst while any is too far."""
        ours = self._ours[:: 1 + len(self._ours) // _FIT_VERTICES]
        handedness = np.sign(np.linalg.det(linear))
        offset = np.zeros(3)
        weights = np.ones(len(ours))
        for step in range(12):
            if step < 3:
                placed = ours @ linear.T + offset + self._to
                nearest = self.matcher.result_tree.query(placed, distance_upper_bound=2 * reach)[1]
                if (nearest == len(self._theirs)).any():
                    break
                theirs = self._theirs[nearest]
            linear, offset = _best_fit(ours, theirs, weights / weights.sum(), handedness)
            errors = np.linalg.norm(ours @ linear.T + offset - theirs, axis=1)
            if step and errors.max() <= tolerance:
                break
            if step >= 2:
                weights *= errors / errors.max() + 1e-3
        return linear, offset


def _signatures(vertices: Floats, faces: Ints) -> Floats:
    """(6, n): each facet's sorted distances from the centre and sorted edge lengths. No turn changes them."""
    corners = vertices[faces]
    edges = corners - np.roll(corners, 1, axis=1)
    columns = [np.sort(np.linalg.norm(vectors, axis=2), axis=1).T for vectors in (corners, edges)]
    return np.ascontiguousarray(np.concatenate(columns))


def _beside(points: Floats) -> Floats:
    """For each point, an axis that is not parallel to it."""
    axes: Floats = np.eye(3)[np.abs(points).argmin(axis=-1)]
    return axes


def _frames(first: Floats, second: Floats) -> Floats:
    """Right-handed unit axes, as columns: one along `first`, the next in the plane of both."""
    normal = np.cross(first, second)
    axes = np.stack([first, np.cross(normal, first), normal], axis=-1)
    with np.errstate(invalid="ignore"):
        frames: Floats = axes / np.linalg.norm(axes, axis=-2, keepdims=True)
    return frames


def _best_fit(ours: Floats, theirs: Floats, weights: Floats, handedness: float) -> tuple[Floats, Floats]:
    """The turn, scale and offset with the least weighted squared error (Umeyama's method)."""
    our_mean, their_mean = weights @ ours, weights @ theirs
    ours, theirs = ours - our_mean, theirs - their_mean
    u, stretch, vt = np.linalg.svd((theirs.T * weights) @ ours)
    signs = np.array([1, 1, handedness * np.sign(np.linalg.det(u @ vt))])
    linear = (u * signs) @ vt * (stretch @ signs) / (weights @ np.square(ours).sum(axis=1))
    return linear, their_mean - linear @ our_mean
