"""Bases that are flat only on the whole: scanned, sculpted, or hollowed so that they stand on a rim."""

from __future__ import annotations

import math

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.mesh.groups import label_groups
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import across

SAME_PLANE_COS = math.cos(math.radians(0.05))
SOLE_COS = math.cos(math.radians(30.0))  # the steepest bump on a rough base
ROUGH_SIDE_SHARE = 0.01  # of the surface: a smaller patch is no side to stand on
NARROWEST = 0.16  # of the model's size, for a patch with less than an ample share
AMPLE_SHARE = 0.05
FEWEST_FACETS = 8
TRUE_PLANE_SHARE = 0.15  # of a base: with this much in one plane, that plane is the base
BUMPY_SHARE = 0.25  # of a base, that slopes up towards its middle
FITS = 3


def low_facets(solid: Solid, down: Floats, least_cos: float, depth: float) -> Ints:
    """The facets that face `down` and lie wholly within `depth` of the bed."""
    facing = np.flatnonzero(down @ solid.normals > least_cos)
    depths = down @ solid.vertices
    low: Ints = facing[depths[solid.corners[:, facing]].min(axis=0) > depths.max() - depth]
    return low


def rough_area(solid: Solid, down: Floats) -> float:
    """The mm² of a rough base facing `down` that are near the bed; 0 if there is no such base."""
    facets = np.flatnonzero(down @ solid.normals > SOLE_COS)
    depths = down @ solid.vertices
    heights = depths.max() - depths[solid.corners[:, facets]]
    low = heights.min(axis=0) < solid.near_bed
    if low.sum() < FEWEST_FACETS:
        return 0.0
    facets = facets[low]
    areas = solid.areas[facets] * _share_below(heights[:, low], solid.near_bed)
    if areas.sum() < ROUGH_SIDE_SHARE * solid.area or _is_one_plane(solid.normals[:, facets], areas):
        return 0.0
    if not _is_base(solid, down, facets, areas):
        return 0.0  # not even with every patch taken together
    corners = np.unique(solid.corners[:, facets], return_inverse=True)[1].reshape(3, -1)
    patches = label_groups(corners.max() + 1, corners[:2].ravel(), corners[1:].ravel())[corners[0]]
    widest = patches == np.bincount(patches, areas).argmax()
    return float(areas.sum()) if _is_base(solid, down, facets[widest], areas[widest]) else 0.0


def _is_base(solid: Solid, down: Floats, facets: Ints, areas: Floats) -> bool:
    """Tell one patch of `facets` near the bed from a limb or a belly that happens to lie there."""
    share = areas.sum() / solid.area
    if share < ROUGH_SIDE_SHARE:
        return False
    axes = across(down)
    places = axes @ solid.vertices[:, solid.corners[:, facets]].mean(axis=1)
    places -= (places @ areas / areas.sum())[:, None]
    spread = (places * areas) @ places.T / areas.sum()
    width = 4 * math.sqrt(max(np.linalg.eigvalsh(spread)[0], 0))  # for a disc, its diameter
    if width < NARROWEST * solid.size and share < AMPLE_SHARE:
        return False
    # A belly slopes up and away from its middle everywhere. Bumps slope either way.
    outwards = np.linalg.pinv(spread) @ places
    inward = np.einsum("ij,ij->j", outwards, axes @ solid.normals[:, facets]) < 0
    return bool(areas @ inward > BUMPY_SHARE * areas.sum())


def _is_one_plane(normals: Floats, areas: Floats) -> bool:
    in_plane = areas * (normals[:, areas.argmax()] @ normals > SAME_PLANE_COS)
    return bool(in_plane.sum() > TRUE_PLANE_SHARE * areas.sum())


def _share_below(heights: Floats, level: float) -> Floats:
    """The share of each triangle, with corners at `heights` (3, k), that is below `level`."""
    low, middle, high = np.sort(heights, axis=0)
    span = np.maximum(high - low, 1e-12)
    tip = (np.minimum(level, middle) - low) ** 2 / (span * np.maximum(middle - low, 1e-12))
    rest = np.maximum(high - level, 0) ** 2 / (span * np.maximum(high - middle, 1e-12))
    return np.asarray(np.where(level <= middle, tip, 1 - rest))


def level_roughly(solid: Solid, down: Floats) -> Floats:
    """Level a rough base on the plane that fits it best. Each fit brings more of it near the bed."""
    level = down
    for _ in range(FITS):
        facets = low_facets(solid, level, SOLE_COS, 2 * solid.near_bed)
        if len(facets) < FEWEST_FACETS:
            break
        points = solid.vertices[:, solid.corners[:, facets].ravel()]
        weights = np.tile(solid.areas[facets], 3)
        normal = np.linalg.eigh(np.cov(points, aweights=weights, bias=True))[1][:, 0]
        level = normal * (1 if normal @ down > 0 else -1)
    # One deep bump can hold the fitted plane further from the bed than the hull's face was.
    return level if rough_area(solid, level) > 0.7 * rough_area(solid, down) else down
