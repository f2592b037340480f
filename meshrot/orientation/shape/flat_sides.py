"""The flat sides that a model can rest on."""

from __future__ import annotations

import math

import numpy as np

from meshrot.arrays import Floats
from meshrot.mesh.groups import best_of_groups, label_groups
from meshrot.orientation.shape.rough_sides import SAME_PLANE_COS, level_roughly, low_facets, rough_area
from meshrot.orientation.shape.solid import Solid

MOST_LOW_FACES = 10
MOST_HEIGHT_TRIALS = 3000
MOST_HULL_POINTS = 20_000  # beyond this, the hull of a rounded model takes seconds
ROUNDING_TILT_RAD = 1e-5
FLAT_SIDE_SHARE = 0.003  # of the surface: a smaller level patch is no side to stand on
ROUGH_LEVEL_COS = math.cos(math.radians(0.3))
BROAD_COS = math.cos(math.radians(4.0))  # the hull's faces over one rough base are this close to each other
BROAD_TRIALS, MOST_BROAD = 150, 4
UNEVEN_BASE_COS = math.cos(math.radians(2.0))  # facets this close to level can belong to one base


def outer_points(solid: Solid) -> Floats:
    """Vertices (3, k) that span the model: all of them, or for a big mesh the outermost of each grid cell."""
    if solid.vertices.shape[1] <= MOST_HULL_POINTS:
        return solid.vertices
    side = 64
    local = solid.axes @ solid.vertices
    x, y, z = ((local / solid.size + 0.5) * (side - 1)).astype(np.int64)
    return solid.vertices[:, best_of_groups((x * side + y) * side + z, np.einsum("ij,ij->j", local, local))]


def hull_normals(solid: Solid, outer: Floats) -> Floats:
    """Outward normals (k, 3) of the faces of the convex hull of `outer` (3, p), largest face first.

    The hull breaks a rough base into many small faces, so the broadest such groups lead, one face for each.
    """
    from scipy.spatial import ConvexHull, QhullError

    if solid.flat:
        normal = solid.normals @ (
            np.sign(solid.normals[:, solid.areas.argmax()] @ solid.normals) * solid.areas
        )
        return np.stack([normal, -normal]) / np.linalg.norm(normal)
    points = outer.T / solid.size
    try:
        hull = ConvexHull(points)
    except QhullError:
        # Nearly flat or nearly coincident points defeat the exact method; a seeded nudge does not.
        hull = ConvexHull(points, qhull_options="QJ")
    normals = hull.equations[:, :3]
    a, b, c = points[hull.simplices.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    here, slot = np.nonzero(np.einsum("ij,ikj->ik", normals, normals[hull.neighbors]) > SAME_PLANE_COS)
    faces = label_groups(len(areas), here, hull.neighbors[here, slot].astype(np.int64))
    # Among equal faces, such as a cylinder's, the order must come from the model and not from rounding.
    normals = normals[best_of_groups(faces, areas)]
    areas = np.bincount(faces, areas) * (1 + 0.01 * normals @ solid.axes[0])
    order = np.argsort(-areas)
    return _broad_first(normals[order], areas[order])


def _broad_first(normals: Floats, areas: Floats) -> Floats:
    near = normals[:BROAD_TRIALS] @ normals.T > BROAD_COS
    breadths = near @ areas
    leaders: list[int] = []
    while len(leaders) < MOST_BROAD and breadths.max() > 0:
        leaders.append(int(near[breadths.argmax()].argmax()))  # the largest face of the broadest group
        breadths[near[breadths.argmax(), :BROAD_TRIALS]] = 0
    return normals[list(dict.fromkeys([*leaders, *range(len(normals))]))]


def settle(solid: Solid, down: Floats) -> Floats:
    """Correct `down` so that the base under it lies level.

    A hull face runs over the highest specks of a base, which tilts it. The base's own facets do not.
    """
    level = _level_on_plane(solid, down)
    return level_roughly(solid, level) if rough_area(solid, level) else level


def _level_on_plane(solid: Solid, down: Floats) -> Floats:
    facing = np.flatnonzero(down @ solid.normals > UNEVEN_BASE_COS)
    depths = down @ solid.vertices
    facing = facing[depths[solid.corners[:, facing]].max(axis=0) > depths.max() - solid.first_layer]
    if len(facing) == 0:
        return down
    normals, areas = solid.normals[:, facing], solid.areas[facing]
    plane = normals[:, areas.argmax()] @ normals > SAME_PLANE_COS
    if areas @ (down @ normals > SAME_PLANE_COS) > 0.9 * (areas @ plane):
        # It already lies on as large a plane as any nearby, such as one strip of a finely cut cylinder.
        plane = down @ normals > SAME_PLANE_COS
    elif areas @ plane < areas.sum() / 3:
        plane[:] = True  # no true plane: take the average of a slightly domed base
    level = normals @ (areas * plane)
    level /= np.linalg.norm(level)

    def touching(depths: Floats) -> float:
        return float(areas @ (depths[solid.corners[:, facing]].min(axis=0) > depths.max() - solid.near_bed))

    # A model that rests on a foot at one end and an edge at the other really is tilted.
    return np.asarray(level) if touching(level @ solid.vertices) >= max(touching(depths), 1e-300) else down


def lowest_faces(points: Floats, normals: Floats) -> Floats:
    """Those of the hull's face `normals` (k, 3) on which `points` (3, p) lie lowest."""
    normals = normals[:MOST_HEIGHT_TRIALS]
    batches = np.array_split(normals, len(normals) // 100 + 1)
    heights = np.concatenate([np.ptp(batch @ points, axis=1) for batch in batches])
    return normals[np.argsort(heights, kind="stable")[:MOST_LOW_FACES]]


def level_area(solid: Solid, down: Floats) -> float:
    """The area in mm² that is both on the bed and level: the true flat base, if there is one."""
    return float(solid.areas[low_facets(solid, down, UNEVEN_BASE_COS, solid.first_layer)].sum())


def flat_area(solid: Solid, down: Floats) -> float:
    """The mm² of the side facing `down` that is flat, truly or on the whole; 0 if there is none."""
    level = level_area(solid, down)
    if level < FLAT_SIDE_SHARE * solid.area:
        level = 0.0
    return max(level, rough_area(solid, down))


def is_flat_side(solid: Solid, down: Floats) -> bool:
    """Whether `flat_area` finds a side."""
    return level_area(solid, down) >= FLAT_SIDE_SHARE * solid.area or rough_area(solid, down) > 0


def snap_to_axis(solid: Solid, down: Floats) -> Floats:
    """The coordinate axis that `down` differs from only by rounding, or else `down` itself.

    This makes quarter turns exact, and lets a model that has been oriented and saved stay as it is.
    """
    axis = np.where(np.abs(down) > ROUGH_LEVEL_COS, np.sign(down), 0.0)
    if not axis.any() or np.array_equal(axis, down):
        return down
    if rough_area(solid, axis) and rough_area(solid, down):
        return axis  # a rough base has no one level
    if axis @ down <= SAME_PLANE_COS:
        return down
    # Rounding tilts a narrow base more than a wide one.
    narrowest = max(level_area(solid, down) / solid.size, solid.first_layer)
    return axis if np.linalg.norm(down - axis) <= max(solid.noise / narrowest, ROUNDING_TILT_RAD) else down


def find_bases(solid: Solid, normals: Floats) -> Floats:
    """Distinct, settled down directions (k, 3) from the hull's face `normals`."""
    found = np.empty((0, 3))
    for normal in normals:
        if not (found @ normal > SAME_PLANE_COS).any():
            down = settle(solid, normal)
            if not (found @ down > SAME_PLANE_COS).any():
                found = np.vstack([found, down])
    return np.array([snap_to_axis(solid, down) for down in found])


def resting_side(solid: Solid, bases: Floats) -> Floats:
    """The way the model lies, levelled if that is on a flat side, which may be one of `bases` (k, 3)."""
    down = np.array([0.0, 0.0, -1.0])
    nearest: Floats = bases[(bases @ down).argmax()]
    if nearest @ down > SAME_PLANE_COS and is_flat_side(solid, nearest):
        return nearest
    settled = snap_to_axis(solid, settle(solid, down))
    return settled if is_flat_side(solid, settled) else down
