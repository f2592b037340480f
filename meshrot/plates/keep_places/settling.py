"""Deciding, for the parts on one bed, which get their new pose and where each ends up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.project import moves
from meshrot.mesh.outlines import Outline
from meshrot.plates.footprint import Footprint
from meshrot.plates.keep_places.claims import Change, Claim
from meshrot.plates.keep_places.nearest import CROWD, GAPS_MM, place_near
from meshrot.plates.nest.passes import nest_among
from meshrot.printers.bed import SLACK_MM, Bed
from meshrot.printers.printer import Printer
from meshrot.rotation.transform import translation_matrix

_MOST_PLACINGS = 3000  # parts times fresh starts
_EFFORTS = 0.03, 0.15  # of a whole run of `arrange`, spent on nesting with each of the gaps
_MOVING = (Change.TURNED, Change.SLID, Change.GAVE_WAY)


def settle(bed: Bed, claims: Sequence[Claim]) -> None:
    """Decide every claim on a bed. One whose new pose finds no room gets its old pose and place back."""
    for claim in claims:
        fits = claim.new is not None and claim.new.height <= bed.height + SLACK_MM
        claim.change = Change.TURNED if fits else _in_old_pose(claim)
    if all(claim.change is Change.NONE for claim in claims):
        return
    plate = _Plate(bed, claims)
    failed = plate.near(GAPS_MM)
    if not failed:
        return
    area = sum(claim.footprint.outline.area for claim in claims)
    if bed.outline is None or area > bed.outline.area or len(claims) > CROWD:
        plate.give_up_poses(failed)
    elif not plate.find_room():
        plate.give_up_poses(plate.near(GAPS_MM))


def settled_with_room(
    bed: Bed, claims: Sequence[Claim], printer: Printer, is_named: bool
) -> dict[Claim, Claim] | None:
    """For each claim, a settled one that has room for its brim and support. None unless all find that.

    If the printer `is_named`, parts that keep their pose need that room too. In its own project they stay.
    """
    if not (printer.room or printer.margin):
        return None
    try:
        usable = printer.usable_of(bed)
    except MeshrotError:
        return None
    roomy = [
        replace(c, room=printer.room.for_part(c.wanted.needs_support), must_fit=is_named or c.must_fit)
        for c in claims
    ]
    settle(usable, roomy)
    is_short = any(claim.is_refused or claim.change is Change.NO_ROOM for claim in roomy)
    return None if is_short else dict(zip(claims, roomy, strict=True))


class _Plate:
    """Tries placements for the claims, as their changes say."""

    def __init__(self, bed: Bed, claims: Sequence[Claim]) -> None:
        self._bed, self._claims = bed, claims
        self._keep_clear = bed.keep_clear([c.old.shadow for c in claims] if bed.tower is not None else [])
        self._shift = np.eye(4) if _made_for(bed, claims) else _centring(bed, claims)

    def find_room(self) -> bool:
        """Whether all can have their poses: flipped, closer, nested, or with their neighbours moved too."""
        moving, fixed = self._moving_and_fixed()
        for rivals in ([], moving):  # first against what is sure to stay, and then against each other
            for claim in (claim for claim in moving if claim.change is Change.TURNED):
                taken = [*fixed, *(other.footprint.outline for other in rivals if other is not claim)]
                claim.flip_if(partial(self._is_free, taken))
        if not self.near(GAPS_MM[1:]) or self._nested():
            return True
        neighbours = [c for c in self._claims if c.change is Change.NONE and not c.part.left_alone]
        for claim in neighbours:
            claim.change = Change.GAVE_WAY
        found = bool(neighbours) and (not self.near(GAPS_MM) or not self.near(GAPS_MM[1:]) or self._nested())
        for claim in neighbours:
            if not (found and moves(claim.matrix)):
                claim.change, claim.placement = Change.NONE, None
        return found

    def give_up_poses(self, failed: list[Claim]) -> None:
        """Leave as they stood those that find no room, until the rest do."""
        placings = 0
        while failed:
            placings += len(self._claims)
            if placings > _MOST_PLACINGS:
                self._put_back(failed)
                break
            for claim in failed:  # another may have been given its old place, so all are placed afresh
                claim.change = _in_old_pose(claim) if claim.change is Change.TURNED else Change.NO_ROOM
            failed = self.near(GAPS_MM)

    def _is_free(self, taken: list[Outline], footprint: Footprint) -> bool:
        return (
            self._bed.holds(footprint.outline)
            and not shapely.dwithin(footprint.outline, taken, GAPS_MM[1]).any()
        )

    def _moving_and_fixed(self) -> tuple[list[Claim], list[Outline]]:
        staying = [claim for claim in self._claims if claim.change not in _MOVING]
        for claim in staying:
            claim.placement = None
        moving = [claim for claim in self._claims if claim.change in _MOVING]
        return moving, [*self._keep_clear, *(claim.old.outline for claim in staying)]

    def near(self, gaps: Sequence[float]) -> list[Claim]:
        """Place each near its old place, and return those that found no room."""
        moving, fixed = self._moving_and_fixed()
        return place_near(self._bed, fixed, moving, self._shift, gaps)

    def _nested(self) -> bool:
        moving, fixed = self._moving_and_fixed()
        for gap, effort in zip(GAPS_MM, _EFFORTS, strict=True):
            if placements := nest_among([c.footprint for c in moving], self._bed, fixed, gap, effort):
                for claim, placement in zip(moving, placements, strict=True):
                    claim.placement = placement
                return True
        return False

    def _put_back(self, failed: list[Claim]) -> None:
        """Leave the `failed` as they stood, and in turn all who were given any of that room."""
        returned = set(failed)
        placed = [(c, c.placement.outline) for c in self._claims if c.placement and c not in returned]
        tree = shapely.STRtree([outline for _, outline in placed])
        while failed:
            claim = failed.pop()
            stays = _in_old_pose(claim) is Change.NONE
            claim.change = Change.NONE if stays else Change.NO_ROOM
            claim.placement = None
            others = [placed[index][0] for index in tree.query(claim.old.outline, "dwithin", GAPS_MM[1])]
            failed += [other for other in others if other not in returned]
            returned.update(others)


def _in_old_pose(claim: Claim) -> Change:
    part, bed = claim.part, claim.bed
    if part.left_alone:
        return Change.NONE
    if bed.asked_for and part.box[1, 2] + claim.drop > bed.height + SLACK_MM:
        return Change.NO_ROOM
    may_stay = not (part.stacked or claim.drop or claim.must_fit) and claim.stands_on_bed()
    return Change.NONE if may_stay else Change.SLID


def _made_for(bed: Bed, claims: Sequence[Claim]) -> bool:
    """Whether the parts' places have anything to do with this bed."""
    if bed.outline and bed.plate:
        return any(shapely.intersects(claim.bed.outline, claim.old.shadow) for claim in claims)
    return any(claim.stands_on_bed() for claim in claims)


def _centring(bed: Bed, claims: Sequence[Claim]) -> Floats:
    """The move that puts all the parts, as they stand, in the middle of the bed."""
    corners = np.concatenate([claim.part.box[:, :2] for claim in claims])
    middle = np.reshape(shapely.bounds(bed.outline), (2, 2)).mean(axis=0)
    return translation_matrix([*(middle - (corners.min(axis=0) + corners.max(axis=0)) / 2), 0])
