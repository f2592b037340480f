"""The beams of a lattice as facets, so that it can be measured, oriented, drawn and converted."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.formats.threemf.objects import Object

_MANY_BEAMS = 20_000


def _sides(found: Object) -> int:
    return 8 if len(found.mesh.beams) <= _MANY_BEAMS else 3


def beam_facets(found: Object) -> int:
    """How many facets stand for an object's beams. Clipped ones are left to the skin that the object has."""
    return 0 if found.clipped and found.mesh.face_count else 4 * _sides(found) * len(found.mesh.beams)


def beam_mesh(found: Object) -> tuple[Floats, Ints]:
    """Each beam as a closed prism that comes to a point one radius beyond each end."""
    table = np.array(found.mesh.beams, np.float64)
    sides = _sides(found)
    ends = found.mesh.vertices[table[:, :2].astype(np.intp)]
    radii = np.abs(table[:, 2:, None])
    along = ends[:, 1] - ends[:, 0]
    along[np.linalg.norm(along, axis=1) == 0] = 0, 0, 1
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    angles = 2 * np.pi * np.arange(sides)[:, None] / sides
    ring = across[:, None] * np.cos(angles) + np.cross(along, across)[:, None] * np.sin(angles)
    rings = ends[:, :, None] + radii[:, :, None] * ring[:, None]
    tips = ends + radii * along[:, None] * [[-1], [1]]
    vertices = np.concatenate([rings.reshape(len(table), -1, 3), tips], axis=1)

    a = np.arange(sides)
    b = np.roll(np.arange(sides), -1)
    tip = np.full(sides, 2 * sides)
    rows = [(a, b, b + sides), (a, b + sides, a + sides), (b, a, tip), (a + sides, b + sides, tip + 1)]
    faces = np.concatenate([np.column_stack(row) for row in rows])
    first_vertices = vertices.shape[1] * np.arange(len(table))[:, None, None]
    return vertices.reshape(-1, 3), (faces + first_vertices).reshape(-1, 3)
