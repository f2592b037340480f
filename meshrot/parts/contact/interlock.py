"""Whether bodies that do not touch can be pulled apart along a straight line.

Parallel rays are sent through two bodies. If any ray meets the second beyond the first, the first cannot
leave that way. A ray is exact, so a block that is found is real; one thinner than the rays' spacing and
far from every corner can be missed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from meshrot.arrays import Floats, Ints, expand_ranges
from meshrot.parts.contact.touch import Surface

_TILT = np.tan(np.radians(5.0))  # a fit that allows no pull this far off its axis is a bearing or a hinge
_SPREAD = 24  # directions over half the sphere, beside those that the shapes suggest
_COARSE, _FINE = 14, 64  # rays along each side of the window
_CORNER_RAYS = 2000
_FACETS_AT_ONCE = 2048


def ways_out(surfaces: Sequence[Surface], wobbling: bool = False) -> Iterator[Floats]:
    """Lines to pull along, the likeliest first. With `wobbling`, none runs along a wall or an axle."""
    for axis in _shape_axes(surfaces):
        yield axis + _TILT * _frame(axis)[0] if wobbling else axis
    heights = (np.arange(_SPREAD) + 0.5) / _SPREAD
    turns = np.arange(_SPREAD) * 2.399963 + 0.3
    radii = np.sqrt(1 - heights**2)
    yield from np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])[::-1]


def _shape_axes(surfaces: Sequence[Surface]) -> Iterator[Floats]:
    """Z, Y and X, then the axes of the bodies' walls, then the normals of their largest facets."""
    tried = list(np.eye(3)[::-1])
    yield from tried.copy()
    for surface in surfaces:
        a, b, c = surface.triangles.transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        areas = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        largest = areas[:, 0].argsort()[::-1][:12]
        for axis in [*np.linalg.eigh(normals.T @ (normals / areas))[1].T, *(normals / areas)[largest][::3]]:
            if axis.any() and np.abs(np.array(tried) @ axis).max() < 0.9999:
                tried.append(axis)
                yield axis


def _frame(direction: Floats) -> Floats:
    """Rows: two axes across `direction`, askew to the usual walls, and then the direction itself."""
    x, y, z = direction / np.linalg.norm(direction)
    u, v, w = (0.8, 0.6, 0.0) if abs(z) > 0.5 else (0.36, 0.48, 0.8)
    along = u * x + v * y + w * z
    u, v, w = np.array([u - along * x, v - along * y, w - along * z]) / np.sqrt(1 - along**2)
    return np.array([[u, v, w], [y * w - z * v, z * u - x * w, x * v - y * u], [x, y, z]])


def blocks(first: Surface, second: Surface, direction: Floats) -> tuple[bool, bool]:
    """Whether `second` is in the way of `first` moving along `direction`, and moving against it."""
    frame = _frame(direction)
    a, b = (
        frame @ surface.triangles.transpose(1, 2, 0) for surface in (first, second)
    )  # corner, axis, facet
    ahead = behind = False
    for side in (_COARSE, _FINE):
        low = np.maximum(a.min(axis=(0, 2)), b.min(axis=(0, 2)))[:2, None]
        high = np.minimum(a.max(axis=(0, 2)), b.max(axis=(0, 2)))[:2, None]
        if (high <= low).any():
            break
        a, b = (_in_window(corners, low, high) for corners in (a, b))
        if not (a.size and b.size):
            break
        rays = (np.indices((side, side)).reshape(2, -1) + np.array([[0.47], [0.53]])) / side
        if side == _FINE:
            rays = np.concatenate([rays, _corner_rays(a), _corner_rays(b)], axis=1)
        (a_near, a_far), (b_near, b_far) = (_depths(corners, rays, side) for corners in (a, b))
        ahead = ahead or bool((b_far > a_near).any())
        behind = behind or bool((a_far > b_near).any())
        if ahead and behind:
            break
    return ahead, behind


def _in_window(corners: Floats, low: Floats, high: Floats) -> Floats:
    """The facets that may show in a window, in coordinates that run from 0 to 1 across it."""
    flat = corners[:, :2]
    kept = corners[..., ((flat.max(axis=0) >= low) & (flat.min(axis=0) <= high)).all(axis=0)]
    kept[:, :2] = (kept[:, :2] - low) / (high - low)
    return kept


def _corner_rays(corners: Floats) -> Floats:
    """Rays just inside the facets' corners, which find the pins and lips that a grid passes by."""
    flat = corners[:, :2]
    rays: Floats = (0.97 * flat + 0.03 * flat.mean(axis=0)).transpose(1, 0, 2).reshape(2, -1)
    rays = rays[:, ((rays > 0) & (rays < 1)).all(axis=0)]
    return rays[:, :: 1 + rays.shape[1] // _CORNER_RAYS]


def _depths(corners: Floats, rays: Floats, side: int) -> tuple[Floats, Floats]:
    """Where each of (2, r) rays first and last meets the facets; +inf and -inf if it misses."""
    near, far = np.full(rays.shape[1], np.inf), np.full(rays.shape[1], -np.inf)
    cells = (rays[0] * side).astype(np.intp) * side + (rays[1] * side).astype(np.intp)
    order = cells.argsort()
    starts = np.searchsorted(cells[order], np.arange(side * side + 1))
    for start in range(0, corners.shape[2], _FACETS_AT_ONCE):
        some = corners[..., start : start + _FACETS_AT_ONCE]
        facet, ray = _rays_in_boxes(some[:, :2], starts, side)
        ray = order[ray]
        (ax, ay, az), (ux, uy, uz), (vx, vy, vz) = np.array([some[0], *(some[1:] - some[0])]).take(facet, 2)
        x = rays[0, ray] - ax
        y = rays[1, ray] - ay
        area = ux * vy - uy * vx
        with np.errstate(divide="ignore", invalid="ignore"):
            s, t = (x * vy - y * vx) / area, (y * ux - x * uy) / area
            hit = (s >= 0) & (t >= 0) & (s + t <= 1)
            depth = (az + s * uz + t * vz)[hit]
        np.minimum.at(near, ray[hit], depth)
        np.maximum.at(far, ray[hit], depth)
    return near, far


def _rays_in_boxes(flat: Floats, starts: Ints, side: int) -> tuple[Ints, Ints]:
    """Each facet with each ray, by its place in cell order, in the cells that the facet's box covers."""
    low, high = ((ends * side).clip(0, side - 1).astype(np.intp) for ends in (flat.min(0), flat.max(0)))
    facet, row = expand_ranges(low[0], high[0] + 1)
    strip, ray = expand_ranges(starts[row * side + low[1, facet]], starts[row * side + high[1, facet] + 1])
    return facet[strip], ray
