"""Deciding, for the parts in one room, which get their new pose and where each ends up."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.plates.footprint import Outline, moved
from meshrot.plates.project_layout import TIGHT_GAP_MM, Wish, place
from meshrot.plates.project_rooms import SLACK_MM, Room
from meshrot.rotation import translation_matrix

_MOST_PLACINGS = 3000  # tenants times fresh starts


class Fate(Enum):
    """What became of a part."""

    STAYED = auto()  # in its pose and its place
    TURNED = auto()
    SLID = auto()  # in its pose: onto the plate, down to it, or off a copy of itself
    STRANDED = auto()  # it should have slid, but found no room


@dataclass(frozen=True, eq=False)
class Stance:
    """One way up for a part."""

    matrix: Floats  # from where it stands to this pose on the bed, about its old place
    outline: Callable[[], Outline]  # after `matrix`
    height: float
    kind: Hashable  # equal for copies in this pose


@dataclass(eq=False)
class Tenant:
    """A part in a room. `settle` fills in `fate`, `matrix` and `placed`."""

    box: Floats  # (2, 3), where it stands
    old: Stance
    new: Stance | None = None  # None if it is to keep its pose
    stacked: bool = False
    pinned: bool = False  # it may not be moved at all
    fate: Fate = Fate.STAYED
    matrix: Floats = field(default_factory=lambda: np.eye(4))
    placed: Outline = field(
        default_factory=shapely.Polygon
    )  # its shadow after `matrix`, if it was given a place

    @cached_property
    def outline(self) -> Outline:
        """Its shadow as it stands."""
        return self.old.outline()

    def is_on(self, room: Room) -> bool:
        """Whether it stands wholly on the room's plate."""
        return room.holds(shapely.box(*self.box[:, :2].ravel())) or room.holds(self.outline)


def settle(room: Room, tenants: Sequence[Tenant], square: bool) -> None:
    """Give every tenant its fate. One whose new pose finds no room gets its old pose and place back."""
    for tenant in tenants:
        fits = tenant.new is not None and tenant.new.height <= room.size[2] + SLACK_MM
        tenant.fate = Fate.TURNED if fits else _in_old_pose(room, tenant)
    if all(tenant.fate is Fate.STAYED for tenant in tenants):
        return
    keep_clear = room.keep_clear(lambda: [tenant.outline for tenant in tenants])
    first_choice = [tenant.fate for tenant in tenants]
    placings = 0
    while failed := _place_all(room, tenants, keep_clear, square, thorough=not placings):
        if (placings := placings + len(tenants)) > _MOST_PLACINGS:
            _put_back(room, tenants, failed)
            break
        for tenant in failed:  # another may have been given its old place, so all are placed afresh
            tenant.fate = _in_old_pose(room, tenant) if tenant.fate is Fate.TURNED else Fate.STRANDED
    if room.asked_for and any(tenant.fate is Fate.STRANDED for tenant in tenants):
        outcome = [(tenant.fate, tenant.matrix) for tenant in tenants]
        for tenant, fate in zip(tenants, first_choice, strict=True):
            tenant.fate = Fate.SLID if fate is Fate.STAYED and not tenant.pinned else fate
        if _place_all(room, tenants, keep_clear, square, thorough=True):
            for tenant, (fate, matrix) in zip(tenants, outcome, strict=True):
                tenant.fate, tenant.matrix = fate, matrix


def _put_back(room: Room, tenants: Sequence[Tenant], failed: list[Tenant]) -> None:
    """Leave the `failed` as they stood, and in turn all who were given any of that room."""
    placed = [t for t in tenants if t.fate in (Fate.TURNED, Fate.SLID) and t not in failed]
    tree, returned = shapely.STRtree([tenant.placed for tenant in placed]), set(failed)
    while failed:
        tenant = failed.pop()
        stays = _in_old_pose(room, tenant) is Fate.STAYED
        tenant.fate, tenant.matrix = Fate.STAYED if stays else Fate.STRANDED, np.eye(4)
        for other in (placed[index] for index in tree.query(tenant.outline, "dwithin", TIGHT_GAP_MM)):
            if other not in returned:
                returned.add(other)
                failed.append(other)


def _made_for(room: Room, tenants: Sequence[Tenant]) -> bool:
    """Whether the tenants' places have anything to do with this plate."""
    if room.plate is None or room.floor is None:
        return True
    if room.plate.number:  # a stored one
        return any(room.floor.intersects(tenant.outline) for tenant in tenants)
    return any(tenant.is_on(room) for tenant in tenants)


def _centring(room: Room, tenants: Sequence[Tenant]) -> Floats:
    """The move that puts all the tenants, as they stand, in the middle of the room's plate."""
    corners = np.concatenate([tenant.box[:, :2] for tenant in tenants])
    middle = np.reshape(room.floor.bounds, (2, 2)).mean(axis=0) if room.floor else np.zeros(2)
    return translation_matrix([*(middle - (corners.min(axis=0) + corners.max(axis=0)) / 2), 0])


def _in_old_pose(room: Room, tenant: Tenant) -> Fate:
    settled = not tenant.stacked and not tenant.old.matrix[:3, 3].any() and tenant.is_on(room)
    if room.asked_for and not tenant.pinned and tenant.old.height > room.size[2] + SLACK_MM:
        return Fate.STRANDED
    return Fate.STAYED if tenant.pinned or settled else Fate.SLID


def _place_all(
    room: Room, tenants: Sequence[Tenant], keep_clear: list[Outline], square: bool, thorough: bool
) -> list[Tenant]:
    """Set each tenant's matrix as its fate says, and return those that found no room."""
    fixed, movers, stances = list(keep_clear), [], []
    for tenant in tenants:
        if tenant.fate in (Fate.TURNED, Fate.SLID):
            movers.append(tenant)
            stances.append(tenant.new if tenant.new and tenant.fate is Fate.TURNED else tenant.old)
        else:
            tenant.matrix = np.eye(4)
            fixed.append(tenant.outline)
    shift = np.eye(4) if _made_for(room, tenants) else _centring(room, tenants)
    wishes = [
        Wish(moved(stance.outline(), shift), stance.kind, stance is tenant.new, tenant.stacked)
        for tenant, stance in zip(movers, stances, strict=True)
    ]
    moves = place(room, fixed, wishes, square, thorough)
    for tenant, stance, wish, move in zip(movers, stances, wishes, moves, strict=True):
        if move is not None:
            tenant.matrix, tenant.placed = move @ shift @ stance.matrix + 0.0, moved(wish.outline, move)
    return [tenant for tenant, move in zip(movers, moves, strict=True) if move is None]
