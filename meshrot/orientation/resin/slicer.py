"""Slice one model in many poses, as finely as a given effort allows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.mesh.groups import sum_groups
from meshrot.orientation.resin.cups import Cups, find_cups
from meshrot.orientation.resin.islands import Islands, find_growth, find_islands, without_slivers
from meshrot.orientation.resin.layers import Layers, slice_layers
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import across

PITCH_MM = 0.2  # of layers and pixels
FEWEST_LAYERS, MOST_LAYERS = 50, 10_000  # in the model's size
REPORT_PIXELS = 2_500_000  # in the surface, for the figures that users see: 100,000 mm² at full detail
FACET_EFFORT = 4  # a facet takes about as long to slice as this many pixels


@dataclass(frozen=True)
class Sliced:
    """The layers of one pose, and what is in them."""

    layers: Layers
    islands: Islands
    cups: Cups
    peak_area: float  # mm²
    peak_growth: float  # mm²


@dataclass(frozen=True)
class Slicer:
    """A mesh, and the pitch in mm at which to slice it."""

    vertices: Floats  # (3, v)
    corners: Ints  # (3, n)
    area: float
    axes: Floats  # the pixels follow these, so the pose that the model came in plays no part
    pitch: float

    @cached_property
    def effort(self) -> float:
        """The work of slicing one pose, in pixels. A long facet is cut by many layers."""
        sides = self.vertices[:, self.corners[:2]] - self.vertices[:, self.corners[2:]]
        cuts = np.linalg.norm(sides, axis=0).max(axis=0, initial=0).sum() / self.pitch
        return float(self.area / self.pitch**2 + cuts + FACET_EFFORT * self.corners.shape[1])

    def slice(self, down: Floats) -> Sliced:
        """Slice the pose in which the unit vector `down` faces the build plate."""
        frame = np.vstack([across(self.axes @ -down) @ self.axes, -down])
        layers = slice_layers(self.vertices, self.corners, frame, self.pitch)
        growth = find_growth(layers)
        return Sliced(
            layers,
            find_islands(layers, growth),
            find_cups(layers),
            float(layers.areas(layers.solid).max()),
            float(layers.areas(growth).max()),
        )

    def report(self, down: Floats) -> Sliced:
        """The same with the islands that a slicer would show. A search does without this second count."""
        sliced = self.slice(down)
        return replace(sliced, islands=without_slivers(sliced.layers, sliced.islands))


def exact_slicer(solid: Solid, pixels: int = REPORT_PIXELS) -> Slicer:
    """A slicer of every facet, at the usual pitch unless the surface would then have over `pixels`."""
    wall = 2 * solid.volume / solid.area or math.inf  # the mean thickness
    usual = min(PITCH_MM, solid.size / FEWEST_LAYERS, wall)
    pitch = max(usual, math.sqrt(solid.area / pixels), solid.size / MOST_LAYERS)
    return Slicer(solid.vertices, solid.corners, solid.area, solid.axes, pitch)


def quick_slicer(solid: Solid, pixels: int) -> Slicer:
    """The same, but a mesh whose facets would take longer than its pixels is thinned out first."""
    exact = exact_slicer(solid, pixels)
    if FACET_EFFORT * len(solid.areas) < pixels and exact.effort < 2 * pixels:
        return exact
    vertices, corners = _merge_near(solid, max(exact.pitch, 2 * math.sqrt(solid.area / pixels)))
    return Slicer(vertices, corners, solid.area, solid.axes, exact.pitch)


def _merge_near(solid: Solid, cell: float) -> tuple[Floats, Ints]:
    """Vertices and corners after merging the vertices in each cube of a grid. A closed mesh stays closed."""
    # The odd offset keeps the grid off the planes of a symmetric part.
    cubes = np.floor(solid.axes @ solid.vertices / cell + 0.3137).astype(np.int64)
    cubes -= cubes.min(axis=1, keepdims=True)
    side = int(cubes.max()) + 1
    merged = np.unique((cubes[0] * side + cubes[1]) * side + cubes[2], return_inverse=True)[1]
    corners = merged[solid.corners]
    whole = (corners != np.roll(corners, 1, axis=0)).all(axis=0)
    return sum_groups(merged, solid.vertices.T).T / np.bincount(merged), corners.compress(whole, axis=1)
