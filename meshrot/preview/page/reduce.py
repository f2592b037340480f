"""Fewer facets for display, each of which still knows a true facet that it stands for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.formats.facets import area_vectors
from meshrot.formats.welding import group_rows

_MOST_CELLS = 1 << 20  # along an axis, so that a cell's three numbers fit one integer
_PULL_TO_MEAN = 1e-3  # settles where a vertex goes along the directions in which its planes leave it free


class Reduced(NamedTuple):
    """A mesh whose every facet lies within about `cell` of the true facet that `sources` names."""

    vertices: Floats
    faces: Ints
    sources: Ints
    cell: float


def reduce_mesh(vertices: Floats, faces: Ints, most_facets: int) -> Reduced:
    """Merge the vertices in each cell of a grid, the finest that leaves no more than `most_facets`."""
    low = vertices.min(axis=0)
    vertices = vertices - low
    vectors = area_vectors(vertices[faces])
    areas = np.linalg.norm(vectors, axis=1)
    largest_first = np.argsort(-areas)[: max(1, np.count_nonzero(areas))]
    cell = max(np.sqrt(areas.sum() / most_facets) / 2, vertices.max() / _MOST_CELLS) or 1.0
    while True:
        keys = np.rint(vertices / cell).astype(np.int64) @ [1, 2 * _MOST_CELLS, 4 * _MOST_CELLS**2]
        cells = np.unique(keys, return_inverse=True)[1]
        sources = _survivors(cells[faces], largest_first)
        if len(sources) <= most_facets:
            break
        cell *= np.clip(np.sqrt(len(sources) / most_facets), 1.1, 2)
    places = _best_places(vertices, faces, vectors, cells, cell)
    used, merged = np.unique(cells[faces[sources]], return_inverse=True)
    return Reduced(places[used] + low, merged.reshape(-1, 3), sources, float(cell))


def _survivors(faces: Ints, largest_first: Ints) -> Ints:
    """The facets that still have three corners. Of those that now coincide, the largest stays."""
    a, b, c = faces.T
    kept = largest_first[((a != b) & (b != c) & (c != a))[largest_first]]
    # Starting each at its lowest corner keeps its winding, so the two sides of a thin wall both stay.
    corners = (faces[kept].argmin(axis=1)[:, None] + np.arange(3)) % 3
    return np.sort(kept[group_rows(faces[kept[:, None], corners].astype(np.int64))[0]])


def _best_places(vertices: Floats, faces: Ints, vectors: Floats, cells: Ints, cell: float) -> Floats:
    """For each cell, the point nearest to the planes of its facets: flat faces stay flat and edges sharp."""
    count = int(cells.max()) + 1
    means = np.stack([np.bincount(cells, column) for column in vertices.T], 1) / np.bincount(cells)[:, None]
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    normals = vectors / np.where(lengths > 0, lengths, 1)
    planes, pulls = np.zeros((count, 3, 3)), np.zeros((count, 3))
    for corner in faces.T:
        owners = cells[corner]
        heights = np.einsum("ij,ij->i", vertices[corner] - means[owners], normals)
        for i in range(3):
            pulls[:, i] += np.bincount(owners, vectors[:, i] * heights, count)
            for j in range(3):
                planes[:, i, j] += np.bincount(owners, vectors[:, i] * normals[:, j], count)
    weights = np.einsum("nii->n", planes)
    planes += np.where(weights > 0, _PULL_TO_MEAN * weights, 1)[:, None, None] * np.eye(3)
    places: Floats = means + np.linalg.solve(planes, pulls[..., None])[..., 0].clip(-cell / 2, cell / 2)
    return places
