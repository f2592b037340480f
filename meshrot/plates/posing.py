"""From parts to poses to footprints, for `orient` and `arrange` alike."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import TypeAlias

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.formats.indexed import place_points
from meshrot.mesh.outlines import moved
from meshrot.orientation.choose import choose_pose
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.resin.explain import with_matrix
from meshrot.orientation.results import Orientation
from meshrot.parts.copies import Copies
from meshrot.parts.part import Part
from meshrot.plates.footprint import Footprint
from meshrot.plates.room import room_round
from meshrot.plates.shadow import shadow_of
from meshrot.printers.printer import NO_ROOM, Room
from meshrot.rotation.matrix import embed
from meshrot.rotation.transform import translation_matrix

Turn: TypeAlias = tuple[float, ...]  # a 3x3 matrix by rows, rounded so that copies agree on it


class Poser:
    """The poses and footprints of one model's parts. Each is worked out for the first of its copies."""

    def __init__(self, copies: Copies, square: bool) -> None:
        self.copies, self._square = copies, square
        self._pose = cache(lambda first, options: choose_pose(first.triangles(), options))
        self._hull = cache(_hull_and_height)
        self._footprints: dict[tuple[Part, Turn, Room], Footprint] = {}

    def pose(self, part: Part, options: PoseOptions) -> Orientation:
        """The part's pose. Its matrices do not yet say where on a plate it goes."""
        first, from_first = self.copies.first_of(part)
        found: Orientation = self._pose(first, options)
        if first is part:
            return found
        across = from_first.copy()
        to_first = np.linalg.inv(from_first)
        across[2, 3] = 0.0  # once it is on the bed, it stays there
        others = tuple(replace(p, matrix=across @ p.matrix @ to_first + 0.0) for p in found.alternatives)
        moved = with_matrix(found, across @ found.matrix)
        return replace(moved, matrix=moved.matrix @ to_first + 0.0, alternatives=others)

    def footprint(
        self, part: Part, matrix: Floats, room: Room = NO_ROOM, at_origin: bool = False
    ) -> Footprint:
        """The part's footprint after `matrix`. `at_origin` shifts it to rest on the bed, in that corner."""
        first, turn, onward = self._by_way_of_first(part, matrix)
        kind = (first, _rounded(turn), room)
        if kind not in self._footprints:
            self._footprints[kind] = footprint_of(first.triangles() @ turn.T, room, self._square)
        common = self._footprints[kind]
        matrix = matrix.copy()
        onward = onward @ translation_matrix(-common.matrix[:3, 3])
        if at_origin:
            matrix[:3, 3] -= onward[:3, 3]
            onward[:3, 3] = 0.0
        outline = moved(common.outline, onward)
        bare = common.bare and moved(common.bare, onward)
        return Footprint(
            outline, matrix, common.height + onward[2, 3], (first.leaders[0], kind[1]), self._square, bare
        )

    def extent(self, part: Part, matrix: Floats) -> tuple[Floats, float]:
        """The (2, 2) box and the height of the part after `matrix`, which cost far less than its outline."""
        first, turn, onward = self._by_way_of_first(part, matrix)
        corners, height = self._hull(first, _rounded(turn))
        points = corners @ onward[:2, :2].T + onward[:2, 3]
        return np.array([points.min(axis=0), points.max(axis=0)]), height

    def _by_way_of_first(self, part: Part, matrix: Floats) -> tuple[Part, Floats, Floats]:
        """The first copy, its 3x3 turn, and the upright move from there to this one after `matrix`."""
        first, from_first = self.copies.first_of(part)
        onward = from_first.copy()
        onward[:3, 3] = (matrix @ from_first)[:3, 3]
        return first, from_first[:3, :3].T @ matrix[:3, :3] @ from_first[:3, :3], onward


def footprint_of(triangles: Floats, room: Room, square: bool) -> Footprint:
    """The footprint of posed triangles, once they rest on the bed, in the corner at the origin."""
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    triangles = triangles - low
    shadow = shadow_of(triangles)
    outline = room_round(triangles, shadow, room) if room else shadow
    bare = None if outline is shadow else shadow
    return Footprint(outline, translation_matrix(-low), high[2] - low[2], None, square, bare)


def _rounded(turn: Floats) -> Turn:
    return tuple((turn.round(10) + 0.0).ravel().tolist())


def _hull_and_height(part: Part, turn: Turn) -> tuple[Floats, float]:
    points = place_points(part.triangles().reshape(-1, 3), embed(np.reshape(turn, (3, 3))))
    hull = shapely.convex_hull(shapely.linestrings(points[:, :2]))
    return shapely.get_coordinates(hull), float(np.ptp(points[:, 2]))
