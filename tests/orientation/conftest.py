"""Shapes for the orientation tests, each an (n, 3, 3) array in mm."""

import numpy as np
import pytest
from manifold3d import Manifold
from scipy.spatial.transform import Rotation

from tests.support import moved


class Shapes:
    @staticmethod
    def block(size, at=(0, 0, 0)):
        return Manifold.cube(size).translate(at)

    @staticmethod
    def triangles(solid):
        mesh = solid.to_mesh()
        return np.asarray(mesh.vert_properties, float)[np.asarray(mesh.tri_verts)]

    def box(self, size=(30, 20, 10), at=(0, 0, 0)):
        return self.triangles(self.block(size, at))

    def tee(self):
        """A 40 x 20 x 4 slab on a 10 x 10 post 20 tall. It prints best upside down."""
        return self.triangles(self.block((10, 10, 20), (15, 5, 0)) + self.block((40, 20, 4), (0, 0, 20)))

    def arch(self, span):
        """Two legs 10 tall and 10 deep, `span` apart, under a beam."""
        return self.triangles(self.block((span + 10, 10, 14)) - self.block((span, 10, 10), (5, 0, 0)))

    def shelf(self, reach, floor=False):
        """A wall 20 long with a shelf at z = 15; with `floor`, over a slab 3 thick."""
        solid = self.block((10, 20, 20)) + self.block((reach, 20, 5), (10, 0, 15))
        return self.triangles(solid + self.block((reach, 20, 3), (10, 0, 0)) if floor else solid)

    def bracket(self):
        """A part with no symmetry, lying in its best pose."""
        solid = self.block((40, 25, 4)) + self.block((5, 18, 20)) + self.block((6, 6, 9), (30, 3, 0))
        return self.triangles(solid - Manifold.cylinder(4, 3, -1, 24).translate((20, 15, 0)))

    def creature(self):
        """A lumpy body with no flat face and no symmetry."""
        solid = Manifold.sphere(12, 64).scale((1.6, 1, 0.9))
        for radius, at in ((7, (20, 2, 8)), (5, (-14, 9, -6)), (4, (3, -11, 7))):
            solid += Manifold.sphere(radius, 40).translate(at)
        return self.triangles(solid)

    @staticmethod
    def saved(triangles):
        """As an STL file would hold them."""
        return triangles.astype(np.float32).astype(float)

    def scrambled(self, triangles, seed):
        rng = np.random.default_rng(seed)
        turn = Rotation.from_quat(rng.normal(size=4)).as_matrix()
        return self.saved(triangles @ turn.T + rng.uniform(-50, 50, 3))

    def tilted(self, triangles, axis, degrees):
        return self.saved(triangles @ Rotation.from_euler(axis, degrees, degrees=True).as_matrix().T)

    moved = staticmethod(moved)

    @staticmethod
    def bounds(triangles):
        return triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))


@pytest.fixture(scope="session")
def shapes():
    return Shapes()
