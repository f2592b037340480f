"""A transform as a user describes it, which becomes a matrix once the model is known."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from meshrot.arrays import Floats, as_floats
from meshrot.errors import MeshrotError
from meshrot.files.typed import Point
from meshrot.formats.reader import Reader
from meshrot.mesh.measure import bounds, shape_points
from meshrot.rotation.axis_angle import axis_angle_matrix
from meshrot.rotation.euler import chain_turns
from meshrot.rotation.matrix import check_transform, embed
from meshrot.rotation.transform import about_pivot, inverse

_COARSE = 1e-5  # rounding beyond this distorts a model enough to matter
_UNNOTICED = 1e-4  # a tenth of a millimetre, even in metres


class Motion(NamedTuple):
    """Scale and mirror, then a rotation, all about the pivot; then a translation; then a drop onto z = 0.

    The rotation is `angles` about the letters of `axes` in turn, or one angle about `axis`, or `given`.
    """

    axes: str = ""
    angles: tuple[float, ...] = ()
    axis: Point | None = None
    given: Floats | None = None
    rounded: Floats | None = None  # the user's own numbers, where `given` is the exact rotation for them
    frame: str = "global"
    degrees: bool = True
    pose: Floats | None = None  # the transform that the model already carries
    pivot: str | Point = "origin"
    scale: float = 1.0
    mirror: str = ""  # the axes to negate
    translate: Point = (0.0, 0.0, 0.0)
    drop: bool = False
    inverted: bool = False
    known: Floats | None = None  # see `settled`

    @property
    def needs_model(self) -> bool:
        """Whether the matrix depends on the model's shape."""
        return self.drop or self.pivot in ("center", "centroid")

    @property
    def moves(self) -> bool:
        """Whether any part of a transform was given."""
        turns = self.axes or self.axis is not None or self.given is not None
        return bool(turns or self.mirror or self.drop or self.scale != 1 or any(self.translate))

    def matrix(self, model: Reader | None = None) -> Floats:
        """The 4x4 matrix to apply to the model's coordinates as they are now."""
        matrix = self._matrix(model) if self.known is None else self.known
        return self._matrix(model) if model and model.refine_for(matrix) else matrix

    def _matrix(self, model: Reader | None) -> Floats:
        if model is None and self.needs_model:
            option = "--drop" if self.drop else f"--pivot {self.pivot}"
            raise MeshrotError(f"{option} needs a model; see 'meshrot rotate MODEL --dry-run --json'")
        turn = inverse(self._rotation(model)) if self.inverted else self._rotation(model)
        if self._local_pose is not None:
            axes = embed(self._local_pose[:3, :3])
            turn = axes @ turn @ inverse(axes)
        stretch = [self.scale * (-1) ** self.mirror.count(axis) for axis in "xyz"]
        with np.errstate(over="ignore", invalid="ignore"):
            matrix = about_pivot(turn * [*stretch, 1], self.pivot_point(model))
            matrix[:3, 3] += self.translate
        matrix = check_transform(matrix, "the transform")
        if self.drop and model:
            matrix[2, 3] = 0
            matrix[2, 3] = -bounds(model, matrix)[0, 2]
        return matrix + 0.0

    def settled(self) -> Motion:
        """The same motion, checked, with its matrix worked out once if it is the same for every model."""
        matrix = self.changed(pivot="origin" if self.needs_model else self.pivot, drop=False).matrix()
        return self if self.needs_model or self.rounded is not None else self._replace(known=matrix)

    def changed(self, **fields: Any) -> Motion:
        """A copy with other values."""
        return self._replace(known=None, **fields)

    def pivot_point(self, model: Reader | None) -> Floats:
        """The point that the rotation leaves in place."""
        if model and self.pivot == "center":
            centre: Floats = bounds(model).mean(axis=0)
            return centre
        if model and self.pivot == "centroid":
            from meshrot.mesh.measure import measure

            return measure(model).centroid
        if self.pivot == "origin":
            return np.zeros(3) if self._local_pose is None else self._local_pose[:3, 3]
        return as_floats(self.pivot, "the pivot", (3,))

    def mistakes(self) -> dict[str, Motion]:
        """The motions that this one is often confused with, each under a description."""
        other = "local" if self.frame == "global" else "global"
        found = {f"the {other} frame (--frame {other})": self.changed(frame=other)}
        found["the inverse rotation"] = self.changed(inverted=True)
        if self.angles:
            unit = "radians (add --radians)" if self.degrees else "degrees (leave out --radians)"
            found[f"the angles taken as {unit}"] = self.changed(degrees=not self.degrees)
        return found

    @property
    def _local_pose(self) -> Floats | None:
        return self.pose if self.frame == "local" else None

    def _rotation(self, model: Reader | None) -> Floats:
        if self.given is not None:
            if self.rounded is None or _may_tidy(self.given - self.rounded, model):
                return self.given
            return self.rounded
        if self.axis is not None:
            return axis_angle_matrix(self.axis, self.angles[0], self.degrees)
        if not self.axes:
            return np.eye(4)
        return chain_turns(self.axes, as_floats(self.angles, "the angles"), self.frame, self.degrees)


def _may_tidy(change: Floats, model: Reader | None) -> bool:
    """Whether the model stays where a matrix puts it, if that matrix is made exact by this `change`.

    The change grows with the distance from the origin: for a survey, the sixth decimal is worth metres.
    """
    largest = float(np.abs(change).max())
    if largest < 1e-12 or model is None or model.compression or next(shape_points(model), None) is None:
        return not 1e-12 <= largest <= _COARSE
    box = bounds(model)
    is_near = math.hypot(*box.mean(axis=0)) <= math.dist(*box)
    return largest * np.abs(box).max(axis=0).sum() <= _UNNOTICED or (largest > _COARSE and is_near)
