"""A footprint, and its placement on a bed."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.mesh.outlines import Outline, moved
from meshrot.orientation.search.build_volume import DOWN, DoesNotFitError, fit_bed, too_large
from meshrot.printers.bed import Bed

EDGE_SLACK_MM = 2e-4  # a part that is drawn to fit may be rounded to more; slicers allow half at each edge


@dataclass(frozen=True, eq=False)
class Footprint:
    """A posed part's outline on the bed, with the room that its brim and support need."""

    outline: Outline
    matrix: Floats = field(default_factory=lambda: np.eye(4))  # from the model to where the outline lies
    height: float = 0.0
    kind: Hashable = None  # equal for copies in one pose
    square: bool = False  # whether it takes only quarter turns, unless it fits no other way
    bare: Outline | None = None  # the part's own outline, where that is smaller

    @property
    def shadow(self) -> Outline:
        """The outline of the part alone."""
        return self.outline if self.bare is None else self.bare


@dataclass(frozen=True, eq=False)
class Placement:
    """A footprint's place and spin."""

    footprint: Footprint
    move: Floats  # 4x4: a spin about Z, and a shift in X and Y

    @property
    def matrix(self) -> Floats:
        """From the model to the plate."""
        return self.move @ self.footprint.matrix + 0.0

    @cached_property
    def outline(self) -> Outline:
        """The footprint on the plate."""
        return moved(self.footprint.outline, self.move)

    @property
    def shadow(self) -> Outline:
        """The part alone on the plate."""
        return self.outline if self.footprint.bare is None else moved(self.footprint.bare, self.move)


def fitting_spin(footprint: Footprint, bed: Bed) -> float:
    """A spin in degrees after which the footprint fits. Raises `DoesNotFitError` if there is none."""
    hull = shapely.get_coordinates(footprint.outline.convex_hull).T
    sides = np.array(bed.size)
    fit = fit_bed(np.vstack([hull, np.zeros(hull.shape[1])]), DOWN, sides, EDGE_SLACK_MM)
    size = np.append(fit.extents[:2], footprint.height)
    if (size - sides > EDGE_SLACK_MM).any():
        raise DoesNotFitError(too_large(size, sides, ": at its best spin it is", EDGE_SLACK_MM))
    return fit.spin
