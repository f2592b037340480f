"""Where the parts of a project may stand: on a stored plate, on a bed that was asked for, or anywhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from meshrot.formats.project import Project
from meshrot.parts.part import Part
from meshrot.printers.bed import Bed, Size
from meshrot.printers.slicer_settings import stored_beds


class ProjectBeds:
    """The beds of one project, or the one that was asked for."""

    def __init__(self, project: Project | None, asked: Bed | None, warn: Callable[[str], None]) -> None:
        stored = stored_beds(project, warn) if project else []
        self._beds = stored
        self.are_stored = bool(stored)
        if asked is not None:
            self._beds = [_resized(bed, asked, len(stored) == 1) for bed in stored] or [asked]
            if stored and not _same_size(stored[0], asked.size):
                width, depth, _ = stored[0].size
                warn(f"its settings are still for a {width:g} x {depth:g} mm bed, and are not changed")
        self._boxes = np.reshape([shapely.bounds(bed.outline) for bed in stored], (-1, 2, 2))
        self._beside = Bed(excluded=tuple(shapely.box(*box.ravel()) for box in self._boxes))
        self._takes_all = asked is not None and len(self._beds) == 1

    def under(self, parts: Sequence[Part]) -> list[Bed]:
        """The bed of each part: that of the plate that it is listed on, unless it meets only others.

        What is on neither was put aside and stays aside, unless that would leave nothing to print.
        """
        numbered = {bed.plate.number: bed for bed in self._beds if bed.plate}
        found = []
        for part in parts:
            box = part.survey.box(part.leaders)
            meets = ((box[0, :2] <= self._boxes[:, 1]) & (box[1, :2] >= self._boxes[:, 0])).all(axis=1)
            own = numbered.get(part.survey.project.items[part.leaders[0]].listed_on or -1)
            at_home = own is not None and self._beds.index(own) in np.flatnonzero(meets)
            found.append(self._beds[meets.argmax()] if meets.any() and not at_home else own)
        gather = self._beds and (self._takes_all or not any(found))
        return [bed or (self._beds[0] if gather else self._beside) for bed in found]


def _same_size(bed: Bed, size: Size) -> bool:
    return bool(np.allclose(bed.size[:2], size[:2], rtol=0, atol=0.5))


def _resized(bed: Bed, asked: Bed, alone: bool) -> Bed:
    """Among several plates none may grow, since its parts would then belong to its neighbour."""
    size = asked.size
    if alone and (asked.blocked or asked.corner.any()):
        return replace(asked, plate=bed.plate)
    sides = size[:2] if alone else np.minimum(size[:2], bed.size[:2])
    outline = bed.outline if _same_size(bed, size) else shapely.box(*bed.corner, *(bed.corner + sides))
    return replace(
        bed, outline=outline, height=size[2] if math.isfinite(size[2]) else bed.height, asked_for=True
    )
