"""What the user asks of a pose: that it fits the bed, spares a side, keeps a load level and lies square."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from meshrot.arrays import Floats
from meshrot.messages import joined, option
from meshrot.orientation.options import LOAD_SLACK_DEG, PoseOptions, load_slope, overhang_limit
from meshrot.orientation.search.build_volume import (
    DoesNotFitError,
    Fit,
    bed_matrix,
    fit_bed,
    fit_square,
    rough_excess,
    too_large,
)
from meshrot.orientation.search.shown_side import ShownSide, find_shown_side
from meshrot.orientation.search.squaring import square_spin, surface_moments
from meshrot.orientation.shape.flat_sides import outer_points
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import spread_directions

TIPS = 400
BED_ROOM = 0.003  # of the size, because the tips fall a little short of the outline
# For each model size outside the bed, or for the whole of a shown side marred: far more than any pose costs.
BREACH_COST = 1000.0
SLIGHT_MARKS = 0.02  # of a shown side: a rounded lower edge, say, does not rule a pose out


class Constraints:
    """The constraints of `options`, applied to one model. A pose is given by its down direction (3,)."""

    def __init__(self, solid: Solid, options: PoseOptions) -> None:
        self.solid, self.options = solid, options
        bed = options.bed
        self._tight_bed = None if bed is None or solid.size <= bed.min() else bed

    @cached_property
    def outer(self) -> Floats:
        """Vertices (3, p) that span the model."""
        return outer_points(self.solid)

    @cached_property
    def tips(self) -> Floats:
        """At most a few hundred vertices (3, p) that nearly span it."""
        directions = spread_directions(TIPS) @ self.solid.axes
        return self.outer[:, np.unique([(direction @ self.outer).argmax() for direction in directions])]

    @cached_property
    def _shown(self) -> ShownSide | None:
        show = self.options.show
        limit = overhang_limit(self.options.overhang_angle)
        return None if show is None else find_shown_side(self.solid, show, limit)

    @cached_property
    def _square_moments(self) -> Floats | None:
        axes = self.solid.axes
        return axes @ surface_moments(self.solid) @ axes.T if self.options.square else None

    def carries_load(self, down: Floats) -> bool:
        """Whether the load, if there is one, lies within the layers."""
        return self.options.load is None or load_slope(self.options.load, down) <= LOAD_SLACK_DEG

    def marked_share(self, down: Floats) -> float:
        """The share of the shown side that the bed or support touches."""
        return 0.0 if self._shown is None else self._shown.marked_share(down)

    def penalty(self, down: Floats) -> float:
        """What marks on the shown side add to a pose's cost. With a load or a bed they may be unavoidable."""
        return _marks_cost(self.marked_share(down))

    def least_penalty(self, down: Floats) -> float:
        """A quick lower bound of `penalty`."""
        return 0.0 if self._shown is None else _marks_cost(self._shown.underside_share(down))

    def rough_penalty(self, down: Floats) -> float:
        """A quick cost that rises steeply where a pose marks the shown side or oversteps the bed."""
        # Aiming well inside the limit leaves room for the marks that only rays find.
        marks = 0.0 if self._shown is None else _marks_cost(4 * self._shown.underside_share(down))
        if self._tight_bed is None:
            return marks
        axes = self.solid.axes
        over = rough_excess(axes @ self.tips, axes @ down, self._tight_bed, self._square_moments)
        return marks + BREACH_COST * max(over / self.solid.size + BED_ROOM, 0)

    def facing_up(self) -> Floats:
        """The direction (0 or 1, 3) that turns the shown side as far upwards as the load lets it."""
        show, load = self.options.show, self.options.load
        if show is None:
            return np.empty((0, 3))
        up = show if load is None else show - load * (show @ load)
        length = np.linalg.norm(up)
        return np.asarray(-up[None] / length) if length > 1e-6 else np.empty((0, 3))

    def fits(self, down: Floats) -> bool:
        """Whether some spin that is allowed brings the pose inside the bed."""
        return self._excess(down) <= self.solid.noise

    def keep_fitting(self, downs: Floats) -> Floats:
        """Those of `downs` (k, 3) that fit the bed. Raises `DoesNotFitError` if there are none."""
        excesses = np.array([self._excess(down) for down in downs])
        if self._tight_bed is not None and excesses.min() > self.solid.noise:
            nearest = self._fit(self.solid.vertices, downs[excesses.argmin()], self._tight_bed)
            asked = (("load", self.options.load is not None), ("square", self.options.square))
            limits = joined(" and ", (option(name) for name, is_given in asked if is_given))
            link = (" with " + limits if limits else "") + ": the nearest pose is"
            raise DoesNotFitError("the model " + too_large(nearest.extents, self._tight_bed, link))
        fitting: Floats = downs[excesses <= self.solid.noise]
        return fitting

    def matrix(self, down: Floats) -> Floats:
        """The 4x4 transform that puts the model on the bed in this pose."""
        if self._tight_bed is not None:
            spin = self._fit(self.solid.points, down, self._tight_bed).spin
        else:
            spin = square_spin(self.solid, down) if self.options.square else 0.0
        return bed_matrix(self.solid, down, spin, self.options.bed)

    def _fit(self, points: Floats, down: Floats, bed: Floats) -> Fit:
        if self.options.square:
            return fit_square(points, down, square_spin(self.solid, down), bed, self.solid.noise)
        return fit_bed(points, down, bed, self.solid.noise)

    def _excess(self, down: Floats) -> float:
        """By how many mm a pose oversteps the bed. If its outer points do, the rest are not looked at."""
        bed = self._tight_bed
        if bed is None:
            return 0.0
        over = self._fit(self.outer, down, bed).excess(bed)
        if self.outer is self.solid.vertices or over > self.solid.noise:
            return over
        return self._fit(self.solid.vertices, down, bed).excess(bed)


def _marks_cost(share: float) -> float:
    return BREACH_COST * max(share - SLIGHT_MARKS, 0.0)
