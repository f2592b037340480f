"""Colouring a surface by how far it is from another."""

from __future__ import annotations

import os

import numpy as np
from scipy.spatial import KDTree

from meshrot.arrays import Floats
from meshrot.compare.distance import Distances, subdivided
from meshrot.formats.facets import Loose, area_vectors
from meshrot.formats.welding import weld
from meshrot.preview.page.reduce import reduce_mesh
from meshrot.preview.shapes import MOST_SPECKS, specks
from meshrot.preview.subject import Band, Colour, Subject

_SCALE: tuple[Colour, ...] = ((52, 96, 200), (52, 166, 214), (72, 180, 97), (224, 214, 60), (245, 150, 32))
_BEYOND: Colour = (214, 40, 44)
_MOST_FACETS = 300_000


def deviation_subject(name: str, surface: Floats, other: Floats, other_name: str, limit: float) -> Subject:
    """A surface, coloured by its distance from another. The scale runs to about `limit`, then is red."""
    if not area_vectors(surface).any():
        points = surface[:: len(surface) // MOST_SPECKS + 1, 0]
        pieces = specks(Loose(points))
        places = points[KDTree(points).query(pieces.mean(axis=1))[1]]
    elif len(surface) > _MOST_FACETS:
        reduced = reduce_mesh(*weld(surface), _MOST_FACETS)
        pieces = reduced.vertices[reduced.faces]
        places = surface[reduced.sources].mean(axis=1)
    else:
        pieces = subdivided(surface, 60_000)
        places = pieces.mean(axis=1)
    step = float(f"{limit / len(_SCALE):.2g}") or 1e-9
    numbers = np.minimum(Distances(other)(places) / step, len(_SCALE)).astype(int)
    labels = [f"to {step * number:.3g}" for number in range(1, len(_SCALE) + 1)] + [
        f"over {step * len(_SCALE):.3g}"
    ]
    bands = (
        Band(label, colour, pieces[numbers == n])
        for n, (label, colour) in enumerate(zip(labels, (*_SCALE, _BEYOND), strict=True))
    )
    caption = f"Coloured by the distance from {os.path.basename(other_name)}."
    return Subject(os.path.basename(name), pieces, name, caption=caption, bands=tuple(bands))
