"""Say where a resin pose has its islands and suction cups."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats
from meshrot.orientation.resin.cups import find_drains, is_sealed
from meshrot.orientation.resin.slicer import Sliced, exact_slicer
from meshrot.orientation.results import Cup
from meshrot.orientation.shape.solid import NoSurfaceError, Solid, prepare

LINING_DEPTHS = (0.75, 1.5)  # in pixels: where to look for a cup's air in front of a facet


@dataclass(frozen=True, eq=False)
class Hazards:
    """The islands and cups of one pose. Points are in the pose's coordinates."""

    islands: Floats  # (k, 3) a point in the first layer of each
    cups: tuple[Cup, ...]  # the largest first
    island_facets: Bools  # (n,) the input's facets that face down round the tip of an island
    cup_facets: Bools  # (n,) those that line one of `cups`


def find_hazards(triangles: Floats, matrices: Iterable[Floats]) -> list[Hazards]:
    """The hazards of `triangles` (n, 3, 3) in each of the poses that the rigid 4x4 `matrices` put them in."""
    none = np.zeros(len(triangles), bool)
    try:
        solid = prepare(np.asarray(triangles, dtype=np.float64))
    except NoSurfaceError:
        return [Hazards(np.empty((0, 3)), (), none, none) for _ in matrices]

    def of_input(facets: Bools) -> Bools:
        mask = none.copy()
        mask[solid.sources] = facets[: len(solid.sources)]
        return mask

    slicer = exact_slicer(solid)
    found = []
    for matrix in matrices:
        sliced = slicer.report(-matrix[2, :3] / np.linalg.norm(matrix[2, :3]))
        islands = sliced.layers.centres(sliced.islands.solid.middles(sliced.islands.numbers))
        masks = of_input(_island_facets(solid, sliced)), of_input(_cup_facets(solid, sliced))
        found.append(Hazards(_posed(solid, islands, matrix), locate_cups(solid, sliced, matrix), *masks))
    return found


def locate_cups(solid: Solid, sliced: Sliced, matrix: Floats) -> tuple[Cup, ...]:
    """The notable cups of a pose, the largest first. `matrix` takes the input to that pose."""
    layers, cups = sliced.layers, sliced.cups

    def locate(number: int) -> Cup:
        air = cups.air[cups.numbers == number]
        roof = air[air.starts // layers.layer == air.starts[-1] // layers.layer]
        voxels = np.append(find_drains(layers, air), roof.middles(np.zeros(len(roof), np.int64)))
        points = _posed(solid, layers.centres(voxels), matrix)
        return Cup(float(cups.volumes[number]), points[:-1], points[-1], is_sealed(layers, air))

    return tuple(locate(number) for number in cups.notable)


def _posed(solid: Solid, points: Floats, matrix: Floats) -> Floats:
    """`points` (k, 3), given about the solid's centre, where `matrix` puts them."""
    return np.asarray((points + solid.points[:, 0] - solid.vertices[:, 0]) @ matrix[:3, :3].T + matrix[:3, 3])


def _island_facets(solid: Solid, sliced: Sliced) -> Bools:
    """An island starts at a vertex, at most one layer under it and about as far to the side."""
    layers, islands = sliced.layers, sliced.islands.solid
    voxels = layers.voxels(solid.vertices.T)
    tips = np.zeros(len(voxels), bool)
    for drop in (0, layers.layer):
        for rows in range(-2, 3):
            tips |= islands.moved(rows * layers.row - drop, 2).hold(voxels)
    return np.asarray(tips[solid.corners].any(axis=0) & (layers.frame[2] @ solid.normals < -1e-3))


def _cup_facets(solid: Solid, sliced: Sliced) -> Bools:
    cups = sliced.cups
    air = cups.air[np.isin(cups.numbers, cups.notable)]
    lining = np.zeros(len(solid.areas), bool)
    if len(air):
        centroids = solid.vertices[:, solid.corners].mean(axis=1)
        for depth in LINING_DEPTHS:
            lining |= air.hold(
                sliced.layers.voxels((centroids + depth * sliced.layers.pitch * solid.normals).T)
            )
    return lining
