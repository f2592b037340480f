"""How an overhang is held: the walls that a printer can bridge between or build a ledge out from."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats, Ints, expand_ranges
from meshrot.mesh.groups import label_groups, sum_groups
from meshrot.orientation.shape.solid import Solid

HEADINGS = 8  # directions, over half a turn, in which a bridge is tried
LONGEST_BRIDGE_MM = 50.0
LAYER_MM = 0.2
SKEW_SLOPE = 0.2  # the climb along a sloping roof when the nearest heading misses its level line


def spans(
    solid: Solid, placed: Floats, up: Floats, overhang: Bools, facets: Ints, points: Floats
) -> tuple[Floats, Floats, Ints]:
    """For `points` (3, p) on the overhanging `facets` (p,), their bridge length, ledge length and region.

    A bridge is a straight line through the point, under the overhang, that ends on a held edge both ways.
    A ledge needs a held edge one way only. Either is infinite where there is none.
    A region is one connected patch of overhang.
    """
    count = len(overhang)
    members = np.flatnonzero(overhang)
    edges = (members + count * np.arange(3)[:, None]).ravel()
    twins = solid.twins[edges]
    inner = (twins >= 0) & overhang[twins % count]
    slots = np.tile(np.arange(len(members)), 3)
    regions = label_groups(len(members), slots[inner], np.searchsorted(members, twins[inner] % count))
    homes = regions[np.searchsorted(members, facets)]

    rim, across = edges[~inner], twins[~inner]
    if len(rim) == 0:
        return np.full(len(facets), np.inf), np.full(len(facets), np.inf), homes
    starts, ends = solid.corners.ravel()[rim], solid.corners.ravel()[(rim + count) % (3 * count)]
    # An edge is held when the facet across it leads downwards: there is material in the layer below.
    onwards = np.cross(
        solid.vertices[:, ends] - solid.vertices[:, starts], solid.normals[:, across % count], axis=0
    )
    on_bed = np.maximum(placed[2][starts], placed[2][ends]) < solid.near_bed
    held = (up @ onwards < 0) | on_bed | (across < 0)

    distances, holds = _nearest_rim(
        placed[:2, starts], placed[:2, ends], regions[slots[~inner]], points[:2], homes
    )
    lengths = np.where(held[holds], distances, np.inf)
    # A belly that hangs lower than the edges holding it has nothing to be strung from in its own layer.
    anchors = np.minimum(placed[2][starts], placed[2][ends])[holds]
    level = anchors <= points[2] + LAYER_MM + SKEW_SLOPE * distances
    bridges = np.where(level, lengths, np.inf).sum(axis=0)
    # A slicer lays a whole region in one direction. That is why the roof of a counterbore is no bridge:
    # whichever way the strands run, some of them end at the hole.
    # Of the directions that bridge as much, the one with the shortest strands is taken.
    failures = sum_groups(
        homes, np.where(bridges > LONGEST_BRIDGE_MM, 1, 0.1 * bridges / LONGEST_BRIDGE_MM).T
    )
    chosen = (failures <= failures.min(axis=1, keepdims=True) + 1e-3).argmax(axis=1)
    return bridges[chosen[homes], np.arange(len(homes))], lengths.min(axis=(0, 1)), homes


def _nearest_rim(
    starts: Floats, ends: Floats, edge_regions: Ints, points: Floats, point_regions: Ints
) -> tuple[Floats, Ints]:
    """Distance to, and index of, the first edge of its own region that each point meets, in the plane.

    Both results are (2, HEADINGS, p): backwards and forwards along each heading.
    """
    angles = np.arange(HEADINGS) * np.pi / HEADINGS
    along = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    aside = np.stack([-np.sin(angles), np.cos(angles)], axis=1)
    # Each region under each heading gets its own stretch of one number line. After a single sort, the
    # points whose line crosses an edge are the run between the edge's two ends.
    stretch = 4 * max(np.abs(starts).max(), np.abs(points).max())
    lanes = np.arange(HEADINGS)[:, None] * (max(edge_regions.max(), point_regions.max()) + 1)
    keys = (aside @ points + stretch * (lanes + point_regions)).ravel()
    first, last = ((aside @ end + stretch * (lanes + edge_regions)).ravel() for end in (starts, ends))
    order = np.argsort(keys)
    ranked = keys[order]
    edge, rank = expand_ranges(
        np.searchsorted(ranked, np.minimum(first, last)), np.searchsorted(ranked, np.maximum(first, last))
    )
    ray = order[rank]
    share = (keys[ray] - first[edge]) / (last[edge] - first[edge])
    offsets = (
        (along @ starts).ravel()[edge] * (1 - share)
        + (along @ ends).ravel()[edge] * share
        - (along @ points).ravel()[ray]
    )
    ray += len(keys) * (offsets > 0)
    offsets = np.abs(offsets)
    distances = np.full(2 * len(keys), np.inf)
    np.minimum.at(distances, ray, offsets)
    nearest = offsets == distances[ray]
    indices = np.zeros(2 * len(keys), np.int64)
    indices[ray[nearest]] = edge[nearest] % len(edge_regions)
    return distances.reshape(2, HEADINGS, -1), indices.reshape(2, HEADINGS, -1)
