"""Shapes with known islands and cups, each an (n, 3, 3) array in mm."""

import pytest
from manifold3d import Manifold


@pytest.fixture(scope="session")
def vessels(shapes):
    block, triangles = shapes.block, shapes.triangles

    class Vessels:
        @staticmethod
        def tray(hole=False):
            """Open at the top, 10 x 8 x 6 inside, on a floor 2 thick."""
            solid = block((14, 12, 8)) - block((10, 8, 6), (2, 2, 2))
            return triangles(solid - block((1, 1, 4), (5, 5, -1)) if hole else solid)

        @staticmethod
        def beaker(radius, height, wall):
            outside = Manifold.cylinder(height, radius, -1, 48)
            return triangles(
                outside - Manifold.cylinder(height, radius - wall, -1, 48).translate((0, 0, wall))
            )

        @staticmethod
        def hollow():
            """A block round a sealed ball of radius 4 at (8, 6, 6)."""
            return block((20, 12, 12)) - Manifold.sphere(4, 32).translate((8, 6, 6))

        @staticmethod
        def bottle():
            """A ball with one narrow neck, whose belly holds water unless the neck points down."""
            inside = Manifold.sphere(7, 32) + Manifold.cylinder(10, 1, -1, 12)
            return triangles(Manifold.sphere(9, 32) - inside)

        @staticmethod
        def comb(lengths):
            """Teeth 2 x 2, and 4 apart, that hang from a bar at z = 20."""
            solid = block((4 * len(lengths), 2, 2), (0, 0, 20))
            for index, length in enumerate(lengths):
                solid += block((2, 2, length + 1), (4 * index, 0, 20 - length))
            return triangles(solid)

    return Vessels()
