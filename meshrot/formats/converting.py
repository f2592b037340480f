"""What the writers of bodies share: placing and joining them, their number type, and naming the losses."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Floats, Ints, Reals
from meshrot.formats.body import GREY, Attribute, Body, Feature, features_of
from meshrot.formats.facets import Reader, in_range
from meshrot.formats.mover import Mover
from meshrot.formats.welding import group_rows

_FAR = 100  # diagonals from the origin, beyond which float32 keeps fewer than five digits of a shape


def losses(reader: Reader, bodies: Sequence[Body], kept: Collection[Feature]) -> list[str]:
    """All that the source holds, less what its bodies carry and the writer has `kept`."""
    carried = features_of(bodies)
    held = {*reader.extras(), *reader.unbodied(), *carried}
    return sorted(map(str, held - carried.intersection(kept)))


def placed(reader: Reader, body: Body, placement: Floats) -> Body:
    """The body with one placement worked into its vertices, normals and winding."""
    if not placement[:3, :3].any() or np.linalg.slogdet(placement[:3, :3])[0] == 0:
        # A scale of zero, by which scenes hide an object, leaves nothing to turn the normals with.
        flat = body.vertices @ placement[:3, :3].T + placement[:3, 3]
        return replace(body, vertices=flat, normals=None, placements=(np.eye(4),))
    mover = Mover(placement)
    vertices = mover.points(body.vertices) + 0.0
    check_range(reader, vertices)
    normals = body.normals and body.normals._replace(values=mover.normals(body.normals.values) + 0.0)
    body = replace(body, vertices=vertices, normals=normals, placements=(np.eye(4),))
    if not mover.mirrors:
        return body

    def reverse(attribute: Attribute | None) -> Attribute | None:
        if attribute is None or attribute.corners is None:
            return attribute
        return attribute._replace(corners=attribute.corners[:, (0, 2, 1)])

    colours, normals, uv = map(reverse, (body.colours, body.normals, body.uv))
    return replace(body, faces=body.faces[:, (0, 2, 1)], colours=colours, normals=normals, uv=uv)


def all_placed(reader: Reader, bodies: Sequence[Body], matrix: Floats) -> list[Body]:
    """One body for each placement, after `matrix`."""
    return [placed(reader, body, matrix @ placement) for body in bodies for placement in body.placements]


def check_range(reader: Reader, points: Reals) -> None:
    """Refuse moved coordinates that other programs could not hold."""
    if not in_range(points):
        raise reader.error("the result would overflow float32, whose largest number is 3.4e38")


def far_centre(vertices: Reals) -> Floats | None:
    """The middle of vertices that lie so far out that float32 would coarsen their shape, else None."""
    if not len(vertices):
        return None
    low, high = vertices.min(axis=0).astype(np.float64), vertices.max(axis=0).astype(np.float64)
    centre: Floats = (low + high) / 2
    return centre if np.abs(centre).max() > _FAR * np.linalg.norm(high - low) else None


def number_type(reader: Reader, bodies: Sequence[Body]) -> Any:
    """For a format that offers both: float32, unless the source or the bodies' place needs float64."""
    far = any(far_centre(body.vertices) is not None for body in bodies)
    return np.float64 if far or reader.is_wide() else np.float32


def recentred(body: Body) -> Body:
    """A body that lies far out, moved to the origin and placed back where it was."""
    centre = far_centre(body.vertices)
    if centre is None:
        return body
    back = np.eye(4)
    back[:3, 3] = centre
    return replace(body, vertices=body.vertices - centre, placements=tuple(p @ back for p in body.placements))


def face_tints(body: Body) -> NDArray[np.uint8] | None:
    """Each face's own colour, or else its material's."""
    if body.face_colours is not None or body.face_materials is None or not body.materials:
        return body.face_colours
    palette = np.array([*(material.colour for material in body.materials), GREY], np.uint8)
    return palette[body.face_materials]


def per_vertex(attribute: Attribute, body: Body) -> NDArray[Any] | None:
    """One row for each vertex, or None if some vertex has different values in different faces."""
    if attribute.corners is None:
        return attribute.values
    values = np.zeros((len(body.vertices), attribute.values.shape[1]), attribute.values.dtype)
    wanted = attribute.values[attribute.corners]
    values[body.faces] = wanted
    return values if np.array_equal(values[body.faces], wanted) else None


def split_vertices(body: Body, names: Sequence[str]) -> Body:
    """The body with a vertex repeated wherever that gives the named attributes one row for each vertex."""
    attributes: dict[str, Attribute] = {name: getattr(body, name) for name in names if getattr(body, name)}
    whole = {name: per_vertex(attribute, body) for name, attribute in attributes.items()}
    if all(values is not None for values in whole.values()):
        changes: dict[str, Any] = {name: Attribute(v) for name, v in whole.items() if v is not None}
        return replace(body, **changes)
    keys = np.stack([body.faces, *(a.rows(body.faces) for a in attributes.values())], axis=2)
    keys = keys.reshape(-1, keys.shape[2]).astype(np.int64)
    first, groups = group_rows(keys)
    # Lines and points keep the original vertices, which then come first.
    loose = len(body.vertices) if body.lines is not None or body.points is not None else 0
    origins: Ints = np.concatenate([np.arange(loose), keys[first, 0]])
    changes = {}
    for name in ("colours", "normals", "uv"):
        attribute = getattr(body, name)
        if attribute and attribute.corners is None:
            changes[name] = Attribute(attribute.values[origins])
        elif name in attributes:
            rows = np.concatenate([np.zeros(loose, np.intp), attribute.corners.ravel()[first]])
            changes[name] = Attribute(attribute.values[rows])
    return replace(body, vertices=body.vertices[origins], faces=loose + groups.reshape(-1, 3), **changes)
