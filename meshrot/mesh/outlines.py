"""Areas of the XY plane."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from meshrot.arrays import Floats

Outline: TypeAlias = Polygon | MultiPolygon


def moved(outline: Outline, matrix: Floats) -> Outline:
    """`outline` after a 4x4 transform that keeps Z upright."""
    return shapely.transform(outline, lambda points: points @ matrix[:2, :2].T + matrix[:2, 3])


def polygons_of(geometry: shapely.Geometry) -> Outline:
    """The areas in any geometry, without its loose lines and points."""
    found = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if isinstance(part, Polygon)]
    return found[0] if len(found) == 1 else MultiPolygon(found)


def edges_of(outline: shapely.Geometry) -> Floats:
    """The two ends (e, 2, 2) of each edge of an outline, those of its holes included."""
    points, rings = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(outline)), return_index=True)
    return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[rings[:-1] == rings[1:]])


def area_within(corners: Floats) -> Outline:
    """The area that (k, 2) corners enclose by the even-odd rule, as slicers fill an outline."""
    outline = Polygon(corners)
    if outline.is_valid:
        return outline
    faces = shapely.get_parts(shapely.polygonize([shapely.node(outline.exterior)]))
    inside = shapely.get_coordinates(shapely.point_on_surface(faces))
    return polygons_of(shapely.union_all(faces[shapely.contains_xy(outline, *inside.T)]))
