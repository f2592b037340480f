"""Families of shapes in many sizes, each lying in the pose that a printer user would choose."""

import numpy as np
from manifold3d import Manifold


def block(size, at=(0, 0, 0)):
    return Manifold.cube(size).translate(at)


def triangles(solid):
    mesh = solid.to_mesh()
    return np.asarray(mesh.vert_properties, float)[np.asarray(mesh.tri_verts)]


def rail(length, width, thickness, groove):
    """A flat bar with two screw holes, and a shallow groove along each face."""
    bar = block((length, width, thickness))
    for z in (0, thickness - groove):
        bar -= block((length, width / 2, groove), (0, width / 4, z))
    for x in (0.2, 0.8):
        bar -= Manifold.cylinder(thickness, 1.6, -1, 24).translate((x * length, width / 2, 0))
    return triangles(bar)


def channel(length, span, height, flange):
    """Two walls under a bridged roof. The flanges at their feet would hang if it lay on its roof."""
    body = block((span + 6, length, height)) + block((span + 6 + 2 * flange, length, 2), (-flange, 0, 0))
    return triangles(body - block((span, length, height / 2), (3, 0, 0)))


def shaft(length, diameter, depth):
    """A round shaft on its flat, which is cut `depth` of the diameter deep."""
    round_bar = Manifold.cylinder(length, diameter / 2, -1, 48).rotate((0, 90, 0))
    return triangles(round_bar.translate((0, 0, diameter * (0.5 - depth))).trim_by_plane((0, 0, 1), 0))


def stepped(length, width, step, raised):
    """A bar with a post at one end and a plate at the other, whose underside is `step` off the bed."""
    low = length * (1 - raised)
    bar = block((low, width, 8)) + block((6, width, 25))
    return triangles(bar + block((length - low, width + 16, 8 - step), (low, -8, step)))


def socket(bore, depth, wall):
    """A square socket under a narrower shank. The roof of the bore is a bridge."""
    side = bore + 2 * wall
    body = block((side, side, 2 * depth)) + block((bore, bore, depth), (wall, wall, 2 * depth))
    return triangles(body - block((bore, bore, depth), (wall, wall, 0)))


def scanned(radius, height, roughness, pitch):
    """A tapering stump with a clean top, on a base with bumps about `pitch` apart."""
    stump = Manifold.cylinder(height, radius, 0.55 * radius, 40).refine_to_length(pitch)
    mesh = stump.to_mesh()
    points = np.array(mesh.vert_properties, float)
    points[:, 2] += (points[:, 2] == 0) * np.random.default_rng(0).uniform(0, roughness, len(points))
    return points[np.asarray(mesh.tri_verts)]


FAMILIES = {
    rail: [(100, 20, 5, 0.6), (60, 12, 4, 1), (200, 30, 5, 1.5), (150, 15, 3, 0.3), (100, 30, 5, 1)],
    channel: [(60, 18, 8, 2.7), (50, 10, 6, 2), (120, 25, 12, 5), (200, 36, 16, 8), (80, 14, 10, 4)],
    shaft: [(120, 8, 0.075), (60, 8, 0.1), (40, 5, 0.1), (100, 12, 0.08), (200, 20, 0.1), (80, 10, 0.15)],
    stepped: [(100, 12, 0.3, 0.3), (60, 10, 0.2, 0.5), (160, 20, 0.4, 0.3), (100, 12, 0.5, 0.7)],
    socket: [(26, 28, 3), (14, 14, 2), (20, 18, 3), (36, 30, 4), (29, 30, 3)],
    scanned: [(25, 20, 0.3, 3), (12, 12, 0.2, 1.5), (50, 30, 0.45, 5), (20, 25, 0.15, 1), (30, 20, 0.4, 2)],
}
LONG = (rail, channel, shaft, stepped)
