"""What the formats that list each vertex once have in common."""

from __future__ import annotations

from abc import abstractmethod
from typing import BinaryIO

import numpy as np

from meshrot.arrays import Floats, Ints, Reals
from meshrot.formats.facets import Reader
from meshrot.formats.output import Output, Saved


class IndexedReader(Reader):
    """A model with more structure than facets, which it can keep by writing itself."""

    @property
    def facets(self) -> int:
        """How many facets the model has."""
        return sum(len(block.values) for block in self.blocks())

    def moves_to(self, format: str) -> bool:
        return self.converts_to(format)

    def move(self, output: Output) -> Saved:
        dropped = self.write_moved(output.file, output.matrix, output.format, output.target)
        return Saved(self.facets, dropped, np.float64 if self.format == "3mf" else np.float32)

    @abstractmethod
    def converts_to(self, format: str) -> bool:
        """Whether `write_moved` can write this format."""

    @abstractmethod
    def write_moved(self, file: BinaryIO, matrix: Floats, format: str, target: str) -> list[str]:
        """Write the model after a 4x4 matrix, and return what could not be kept."""


def place_points(points: Reals, matrix: Floats) -> Floats:
    """(n, 3) points after a 4x4 matrix. Unlike a BLAS product, this moves equal points to equal points."""
    with np.errstate(over="ignore", invalid="ignore"):
        x, y, z = points.T[:, :, None]
        placed: Floats = x * matrix[:3, 0] + y * matrix[:3, 1] + z * matrix[:3, 2] + matrix[:3, 3]
    return placed


def place_normals(normals: Floats, matrix: Floats) -> Floats:
    """(n, 3) unit normals after a 4x4 matrix."""
    turned = normals @ np.linalg.inv(matrix[:3, :3])
    lengths = np.linalg.norm(turned, axis=1, keepdims=True)
    units: Floats = turned / np.where(lengths > 0, lengths, 1)
    return units


def mirrors(matrix: Floats) -> bool:
    """Whether a 4x4 matrix turns right-handed shapes into left-handed ones."""
    return bool(np.linalg.slogdet(matrix[:3, :3])[0] < 0)


def place_faces(faces: Ints, matrix: Floats) -> Ints:
    """(n, 3) faces wound so that they still face outwards after a 4x4 matrix."""
    return faces[:, (0, 2, 1)] if mirrors(matrix) else faces
