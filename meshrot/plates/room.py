"""The room on the bed that a part's brim and support take."""

from __future__ import annotations

import math

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.formats.facets import area_vectors
from meshrot.formats.welding import weld
from meshrot.mesh.outlines import Outline, polygons_of
from meshrot.plates.shadow import shadow_of
from meshrot.printers.printer import Room

_FIRST_LAYER_MM = 0.4
_ANGLE_SLACK_DEG = 2  # slicers round their threshold, and judge by layers


def room_round(triangles: Floats, shadow: Outline, room: Room) -> Outline:
    """The area that a part on z = 0 takes with its brim, support or pad, less the room's slack."""
    reaches = [(shadow, room.pad)]
    if room.brim:
        reaches.append((shadow_of(_first_layer(triangles)), room.brim))
    if room.support:
        reaches.append((_overhanging(triangles, room.overhang_angle - _ANGLE_SLACK_DEG), room.support))
    # So few corners keep nesting quick, and the extra distance makes up for those that are cut.
    grown = [
        shapely.buffer(shapely.simplify(area, 0.1), reach * 1.02 + 0.2 - room.slack, quad_segs=4).simplify(
            0.1
        )
        for area, reach in reaches
        if reach > room.slack and not area.is_empty
    ]
    return polygons_of(shapely.union_all([shadow, *grown])) if grown else shadow


def _first_layer(triangles: Floats) -> Floats:
    """The low part of each facet: its higher corners slide down towards each low one in turn."""
    low = triangles[:, :, 2] < _FIRST_LAYER_MM
    pieces = []
    for corner in range(3):
        some = triangles[low[:, corner]]
        edges = some - some[:, corner, None]
        share = (_FIRST_LAYER_MM - some[:, corner, None, 2]) / np.maximum(edges[:, :, 2], 1e-9)
        pieces.append(some[:, corner, None] + edges * np.minimum(share, 1)[:, :, None])
    return np.concatenate(pieces)


def _overhanging(triangles: Floats, angle: float) -> Outline:
    """The shadow of the faces that lean past an angle, and of the edges and tips that hang besides."""
    vectors = area_vectors(triangles)
    vectors *= np.sign((vectors * triangles[:, 0]).sum()) or 1  # the mesh may be inside out
    lengths = np.linalg.norm(vectors, axis=1)
    steepest = math.sin(math.radians(angle))
    is_aloft = triangles[:, :, 2].max(axis=1) > _FIRST_LAYER_MM / 2
    leans = (-vectors[:, 2] > steepest * lengths) & is_aloft
    faces = weld(triangles)[1]
    # A corner hangs if it faces down, and no edge leads down from it steeply enough to carry it.
    corners = faces.ravel()
    drops = np.zeros(faces.max() + 1)
    for step in (1, 2):
        edges = (np.roll(triangles, step, axis=1) - triangles).reshape(-1, 3)
        np.maximum.at(drops, corners, -edges[:, 2] / np.maximum(np.linalg.norm(edges, axis=1), 1e-12))
    downward = np.bincount(corners, np.repeat(vectors[:, 2], 3)) < -0.1 * np.bincount(
        corners, np.repeat(lengths, 3)
    )
    is_bare = np.bincount(corners, np.repeat(leans, 3)) == 0
    hangs = (downward & is_bare & (drops < 0.7 * math.cos(math.radians(angle))))[faces] & (
        triangles[:, :, 2] > _FIRST_LAYER_MM
    )
    specks = shapely.buffer(
        shapely.multipoints(np.unique(triangles[hangs][:, :2].round(), axis=0)), 0.7, quad_segs=1
    )
    return polygons_of(shapely.union_all(np.array([shadow_of(triangles[leans]), specks])))
