"""A model prepared once so that many poses of it can be measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.errors import MeshrotError
from meshrot.formats.welding import weld
from meshrot.orientation.shape import repair

FLOAT32_STEP = 2.0**-23  # relative spacing of the numbers in an STL file
CLOSABLE_HOLE_MM2 = 3.0  # slicers close gaps of up to about 2 mm in an outline
FIRST_LAYER_MM = 0.1  # a slicer cuts a 0.2 mm first layer at half its height
NEAR_BED_LAYERS = 5.2  # half layers: the third is cut at 0.5 mm, and a step of just that must count
FIRST_LAYER_SHARE = 0.01  # of the model's size: the limit for one so small that it is all first layer


class NoSurfaceError(MeshrotError):
    """The model has no area at all."""


@dataclass(frozen=True)
class Solid:
    """A welded, outward-facing mesh about the centre of its surface. Arrays hold one coordinate a row."""

    points: Floats  # (3, v) vertices exactly as in the input
    vertices: Floats  # (3, v) the same about the centre; any after those close holes
    corners: Ints  # (3, n) vertex indices
    normals: Floats  # (3, n) unit vectors; zero for a facet without area
    areas: Floats  # (n,)
    area: float  # their sum
    twins: Ints  # (3n,) as `repair.pair_edges` gives them
    sources: Ints  # the input facet behind each of the first facets; any after those close holes
    rims: Floats  # (k, 2, 3) ends of the edges round holes too wide for a slicer to close
    volume: float
    mass_centre: Floats  # (3,)
    size: float  # diameter of the sphere about the centre that holds the model
    noise: float  # how far rounding to float32 may have moved a vertex
    axes: Floats  # (3, 3), rows: a frame that turns with the model
    shells: int  # how many separate pieces of surface it has
    flat: bool  # a sheet in one plane
    faults: tuple[str, ...]

    @property
    def first_layer(self) -> float:
        """Anything lower than this touches the bed."""
        return min(FIRST_LAYER_MM, FIRST_LAYER_SHARE * self.size)

    @property
    def near_bed(self) -> float:
        """Anything lower than this has no room for support: the first layers sag onto the bed under it."""
        return NEAR_BED_LAYERS * self.first_layer

    def torn_height(self, down: Floats) -> float:
        """The mm of height at which a layer's outline is broken by a hole in the mesh."""
        if len(self.rims) == 0:
            return 0.0
        ends = self.rims @ down
        lows, highs = np.sort(ends.min(axis=1)), np.sort(ends.max(axis=1))
        return float((highs - np.maximum(lows, np.append(-np.inf, highs[:-1]))).sum())

    def mass_height(self, down: Floats) -> float:
        """How high the centre of mass is when the unit vector `down` faces the bed."""
        return float((down @ self.vertices).max() - down @ self.mass_centre)


def prepare(triangles: Floats) -> Solid:
    """Weld (n, 3, 3) triangles and work out which side of each is outside."""
    if len(triangles) == 0:
        raise NoSurfaceError("the model has no facets, so there is nothing to orient")
    reach = float(max(triangles.max(), -triangles.min()))
    if not np.isfinite(reach):
        raise MeshrotError("the model has coordinates that are not finite numbers")
    points, faces = weld(triangles)
    vertices, corners = np.ascontiguousarray(points.T), np.ascontiguousarray(faces.T, dtype=np.int64)
    sources = np.flatnonzero((corners != np.roll(corners, 1, axis=0)).all(axis=0))
    corners = corners.take(sources, axis=1)
    vectors = repair.facet_vectors(vertices, corners)
    areas = np.linalg.norm(vectors, axis=0)
    noise = 4 * FLOAT32_STEP * reach
    real = ~_strays(vertices, corners, areas, noise)
    if not real.all():
        sources, corners, vectors, areas = sources[real], corners[:, real], vectors[:, real], areas[real]
    if not areas.any():
        raise NoSurfaceError("the model's facets have no area, so there is nothing to orient")
    used = np.bincount(corners.ravel(), minlength=vertices.shape[1]) > 0
    if not used.all():
        vertices, corners = vertices.compress(used, axis=1), (np.cumsum(used) - 1)[corners]
    origin = _centroids(vertices, corners) @ areas / areas.sum()
    points, vertices = vertices, vertices - origin[:, None]

    facing = vectors @ np.sign(vectors[:, areas.argmax()] @ vectors)
    flat = bool(np.abs(facing @ vertices).max() <= 2 * noise * np.linalg.norm(facing))
    if flat:
        twins = np.full(corners.size, -1)
        shells = 1
        faults = ["the model is flat: with no thickness, a slicer will find nothing to print"]
    else:
        vertices, corners, vectors, twins, shells, faults = _make_solid(vertices, corners, vectors)
    areas = np.linalg.norm(vectors, axis=0)
    centroids = _centroids(vertices, corners)
    size = 2 * float(np.linalg.norm(vertices, axis=0).max())
    volume, mass_centre = (0.0, np.zeros(3)) if flat else _mass(centroids, vectors, areas, size)
    return Solid(
        points=points,
        vertices=vertices,
        corners=corners,
        normals=vectors / np.maximum(areas, 1e-300),
        areas=areas,
        area=float(areas.sum()),
        twins=twins,
        sources=sources,
        rims=_wide_rims(vertices, corners[:, len(sources) :]),
        volume=volume,
        mass_centre=mass_centre,
        size=size,
        noise=noise,
        axes=_own_axes(vertices, corners),
        shells=shells,
        flat=flat,
        faults=tuple(faults),
    )


def _strays(vertices: Floats, corners: Ints, areas: Floats, noise: float) -> Bools:
    """Facets without area that stick out of the surface. They print nothing, so nothing can rest on them."""
    lonely = np.flatnonzero((np.bincount(corners.ravel()) == 1)[corners].any(axis=0))
    lengths = np.linalg.norm(np.ptp(vertices[:, corners[:, lonely]], axis=1), axis=0)
    strays = np.zeros(len(areas), bool)
    strays[lonely] = areas[lonely] <= noise * lengths / 2
    return strays


def _centroids(vertices: Floats, corners: Ints) -> Floats:
    return np.stack([coordinate[corners].mean(axis=0) for coordinate in vertices])


def _make_solid(
    vertices: Floats, corners: Ints, vectors: Floats
) -> tuple[Floats, Ints, Floats, Ints, int, list[str]]:
    """The mended mesh's vertices, corners, area vectors, twins and shell count, and a line on each fault."""
    faults = []
    twins, border = repair.pair_edges(corners)
    shells = repair.label_shells(twins)
    if shared := np.count_nonzero((twins < 0) & ~border):
        faults.append(
            f"the mesh is not manifold ({shared} facet edges meet more than one other); check the slices"
        )
    backwards = repair.wound_against_neighbours(vertices, corners, twins)
    if backwards.any():
        faults.append(f"facets wound against their neighbours ({backwards.sum()}) were measured as if mended")
        corners, vectors = np.where(backwards, corners[::-1], corners), np.where(backwards, -vectors, vectors)
        twins, border = repair.pair_edges(corners)
    if border.any():
        faults.append(
            f"the mesh is open ({border.sum()} edges border a hole), so the measures are approximate"
        )
        vertices, corners = repair.close_holes(vertices, corners, vectors, border, shells)
        vectors = np.hstack([vectors, repair.facet_vectors(vertices, corners[:, len(shells) :])])
        twins, shells = repair.join_lids(corners, twins, shells, border)
    inward = repair.inside_out(vertices, corners, vectors, shells)
    if inward.any():
        which = "the mesh" if inward.all() else "part of the mesh"
        faults.append(f"{which} is inside out, and was measured as if it faced outwards")
        corners, vectors = np.where(inward, corners[::-1], corners), np.where(inward, -vectors, vectors)
        twins, _ = repair.pair_edges(corners)
    return vertices, corners, vectors, twins, int(shells.max()) + 1, faults


def _wide_rims(vertices: Floats, lids: Ints) -> Floats:
    """The outer edges (k, 2, 3) of those fans of `lids` (3, n) that cover more than a crack or a pinhole."""
    edges = vertices.T[lids[:2].T]
    areas = np.linalg.norm(repair.facet_vectors(vertices, lids), axis=0)
    return np.asarray(edges[np.bincount(lids[2], areas)[lids[2]] > CLOSABLE_HOLE_MM2])


def _mass(centroids: Floats, vectors: Floats, areas: Floats, size: float) -> tuple[float, Floats]:
    """The enclosed volume and its centre; if there is none, 0 and the centre of the surface."""
    cones = np.einsum("ij,ij->j", centroids, vectors) / 3
    leaks = np.linalg.norm(vectors.sum(axis=1)) > 0.01 * areas.sum()
    if leaks or cones.sum() <= 1e-6 * size * areas.sum():
        return 0.0, np.zeros(3)
    return float(cones.sum()), 0.75 * centroids @ cones / cones.sum()


def _own_axes(vertices: Floats, corners: Ints) -> Floats:
    """A frame made of two fixed, arbitrary mixtures of the corners.

    Grids and lists of directions are laid out in it, which makes them independent of the starting pose.
    Principal axes would not do: a symmetric part has no definite ones.
    """
    some = corners[:, :: max(1, corners.shape[1] // 1000)].ravel()
    mixtures = vertices[:, some] @ np.sin(np.outer(np.arange(1.0, len(some) + 1) ** 2, [1.0, 2.3]))
    q, r = np.linalg.qr(mixtures)
    first, second = (q * np.where(np.diag(r) < 0, -1, 1)).T
    return np.stack([first, second, np.cross(first, second)])
