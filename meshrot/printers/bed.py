"""The one type for a bed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely
from shapely import LineString

from meshrot.arrays import Floats
from meshrot.formats.project import StoredPlate
from meshrot.mesh.outlines import Outline, area_within, polygons_of

Size: TypeAlias = tuple[float, float, float]

SLACK_MM = 0.01  # slicers store places in float32


@dataclass(frozen=True, eq=False)
class Bed:
    """A printer's outline, height and areas to keep clear, in mm. With no outline it is endless."""

    outline: Outline | None = None
    height: float = math.inf
    excluded: tuple[Outline, ...] = ()
    tower: Floats | None = None  # (4, 2): about where a prime tower stands if the print needs one
    plate: StoredPlate | None = None  # the plate of a project that it lies under
    asked_for: bool = False  # whether the user gave its size, so that what does not fit is a failure

    @classmethod
    def of_size(cls, size: Size) -> Bed:
        """The rectangle that the user asked for, from the origin."""
        return cls(shapely.box(0, 0, *size[:2]), size[2], asked_for=True)

    @cached_property
    def corner(self) -> Floats:
        """The low corner of its bounding box."""
        return np.array(self.outline.bounds[:2] if self.outline else (0.0, 0.0))

    @cached_property
    def size(self) -> Size:
        """Its width, depth and height."""
        left, front, right, back = self.outline.bounds if self.outline else (0, 0, math.inf, math.inf)
        return right - left, back - front, self.height

    @cached_property
    def blocked(self) -> list[Outline]:
        """What of its bounding box is not free, with a prime tower taken to be in use."""
        beyond = [polygons_of(self.outline.envelope - self.outline)] if self.outline else []
        return [area for area in (*beyond, *self.keep_clear([])) if area.area > 1e-9]

    @property
    def label(self) -> str:
        """What messages call it."""
        return self.plate.label if self.plate else "the bed"

    @cached_property
    def _with_slack(self) -> Outline | None:
        return self.outline and shapely.buffer(self.outline, SLACK_MM / 2, join_style="mitre")

    def holds(self, outline: shapely.Geometry) -> bool:
        """Whether an outline lies within its own."""
        return self._with_slack is None or self._with_slack.covers(outline)

    def keep_clear(self, present: Sequence[Outline]) -> list[Outline]:
        """The areas to stay off. A prime tower that one of the `present` outlines stands on is not in use."""
        # The tower's depth is a guess, so only a part on the edge that is known tells against it.
        tower = self.tower
        if (
            tower is None
            or shapely.intersects(LineString(tower[:2] * 0.8 + tower[:1:-1] * 0.2), present).any()
        ):
            return [area for area in self.excluded if not area.is_empty]
        return [area for area in (*self.excluded, area_within(tower)) if not area.is_empty]
