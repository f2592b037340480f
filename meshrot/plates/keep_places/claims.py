"""What each part of a project asks for: its best pose, over its old place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from enum import Enum, auto
from functools import cache, cached_property

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.formats.project import moves
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.results import Orientation
from meshrot.orientation.search.build_volume import DoesNotFitError
from meshrot.parts.copies import Copies
from meshrot.parts.part import Part
from meshrot.plates.footprint import Footprint, Placement
from meshrot.plates.posing import Poser
from meshrot.printers.bed import SLACK_MM, Bed
from meshrot.printers.printer import NO_ROOM, Room
from meshrot.rotation.transform import translation_matrix

_LEVEL_COS = 0.9999


class Change(Enum):
    """What happens to a part."""

    NONE = auto()
    TURNED = auto()
    SLID = auto()  # in its pose: onto the plate, down to it, or off a copy of itself
    GAVE_WAY = auto()  # in its pose, to make room for others
    NO_ROOM = auto()  # it should have slid, but found no place


@dataclass(eq=False)
class Claim:
    """The pose and the room that a part asks for on its bed. `settle` fills in the last two fields."""

    part: Part
    bed: Bed
    poser: Poser
    drop: float  # along Z, in its old pose
    wanted: Orientation
    options: PoseOptions  # those that it is wanted by
    sliced: bool = False  # whether it is stored as slices too, and so may not be tilted
    cramped: bool = False  # whether it keeps its pose only because a better one is too large for the bed
    room: Room = NO_ROOM
    must_fit: bool = False  # whether it needs a free place even if it keeps its pose
    change: Change = Change.NONE
    placement: Placement | None = None

    @cached_property
    def old(self) -> Footprint:
        """Its footprint as it stands."""
        return self.poser.footprint(self.part, translation_matrix([0, 0, self.drop]), self.room)

    @cached_property
    def new(self) -> Footprint | None:
        """Its footprint in the wanted pose, over its old place. None if it is to keep its pose."""
        matrix = self.wanted.matrix.copy()
        box = self.part.box
        if (
            self.part.left_alone
            or np.abs(matrix[:3, :3] - np.eye(3)).max() * np.ptp(box, axis=0).max() <= SLACK_MM
        ):
            return None
        matrix[:2, 3] += box[:, :2].mean(axis=0) - self.poser.extent(self.part, matrix)[0].mean(axis=0)
        return self.poser.footprint(self.part, matrix, self.room)

    def flip_if(self, suits: Callable[[Footprint], bool]) -> None:
        """Lie the other way up if that prints the same, as for a flat part, and only that `suits`."""
        if not self.new or self.options.is_directed or suits(self.new):
            return
        up = self.poser.pose(self.poser.copies.first_of(self.part)[0], self.options).matrix[2, :3]
        found = self.poser.pose(self.part, replace(self.options, down=up, bed=None, pick=1))
        twin = replace(self, wanted=replace(found, reason=self.wanted.reason))
        is_as_good = np.allclose(astuple(found.after), astuple(self.wanted.after), rtol=1e-3, atol=0.01)
        if is_as_good and twin.new and suits(twin.new):
            self.wanted, self.new = twin.wanted, twin.new

    @property
    def footprint(self) -> Footprint:
        """The one that its change calls for."""
        return self.new if self.new and self.change is Change.TURNED else self.old

    @property
    def is_refused(self) -> bool:
        """Whether it has had to give up its new pose."""
        return self.new is not None and self.change is not Change.TURNED

    @property
    def matrix(self) -> Floats:
        """Its whole move. Whatever else fails, it only stays sunk where that can have been meant."""
        matrix = self.placement.matrix if self.placement else translation_matrix([0, 0, max(self.drop, 0)])
        badly_posed = self.is_refused or (self.cramped and self.new is None)
        if badly_posed and self.part.box[0, 2] < -SLACK_MM:
            matrix[2, 3] = -self.part.box[0, 2]
        return matrix

    def stands_on_bed(self) -> bool:
        """Whether it is wholly within the bed's outline, as it stands."""
        return self.bed.holds(shapely.box(*self.part.box[:, :2].ravel())) or self.bed.holds(self.old.shadow)


class Claims:
    """Makes the claims of one project's parts."""

    def __init__(self, options: PoseOptions) -> None:
        self._unspun = Poser(Copies(spun=False), options.square)
        spun = not (options.square or options.is_directed)
        self._poser = Poser(Copies(spun), options.square) if spun else self._unspun
        free = replace(options, bed=None)
        self._options = {False: free, True: free.as_it_lies()}  # by whether the part is sliced
        self._lying = replace(self._options[True], square=False)
        self._within = cache(lambda sliced, size: replace(self._options[sliced], bed=np.array(size)))

    def as_it_lies(self, part: Part) -> Orientation:
        """The measures and warnings of the part's present pose."""
        return self._poser.pose(part, self._lying)

    def of(self, part: Part, bed: Bed) -> Claim:
        """Raises `DoesNotFitError` if the part fits a bed that was asked for in no pose."""
        if part.left_alone:
            return Claim(part, bed, self._poser, 0.0, self.as_it_lies(part), self._lying)
        project = part.survey.project
        low = part.box[0, 2]
        poser = self._poser
        sliced = any(project.items[index].upright_only for index in part.members)
        options = self._options[sliced]
        wanted = free = poser.pose(part, options)
        if not self._surely_fits(part, free.matrix, bed):
            within = self._within(sliced, bed.size)
            try:  # the spin that makes it fit is its own
                wanted = self._unspun.pose(part, within)
                poser, options = self._unspun, within
            except DoesNotFitError:
                if bed.asked_for:
                    raise
        # A slicer lets an object be sunk into the bed, to cut off its underside.
        level = low < SLACK_MM and (project.from_slicer or low > -SLACK_MM)
        cramped = wanted.matrix[2, 2] > _LEVEL_COS > free.matrix[2, 2]
        is_reshaped = moves(part.survey.frames[part.leaders[0]]) and bed.plate is not None
        drop = 0.0 if level else -low
        return Claim(part, bed, poser, drop, wanted, options, sliced, cramped, must_fit=is_reshaped)

    def _surely_fits(self, part: Part, matrix: Floats, bed: Bed) -> bool:
        """As it is, or after a quarter turn."""
        if bed.outline is None:
            return True
        box, height = self._poser.extent(part, matrix)
        sides = np.sort(np.ptp(box, axis=0)) - SLACK_MM
        return bool((sides <= sorted(bed.size[:2])).all() and height <= bed.height + SLACK_MM)
