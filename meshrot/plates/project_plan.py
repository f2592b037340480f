"""A project sorted for orienting: the groups that move as one, the room of each, and which are left alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from meshrot.formats.project import Project
from meshrot.plates.project_groups import Group, Survey, attach, group_parts, parts_and_followers
from meshrot.plates.project_rooms import Room, Rooms, Size


class Hold(Enum):
    """Why an item is left alone."""

    LOCKED = "on a locked plate"
    SWITCHED_OFF = "switched off"
    STRAY = "a support or modifier that meets no part"


@dataclass(frozen=True, eq=False)
class Unit:
    """A group in its room."""

    group: Group
    room: Room
    hold: Hold | None = None


def plan(
    project: Project, bed: Size | None, as_one: bool, warn: Callable[[str], None]
) -> tuple[Survey, list[Unit]]:
    """Each item that has facets, in one unit. With `as_one`, all that may move on a plate are one."""
    survey, rooms = Survey(project), Rooms(project, bed, warn)
    parts, followers = parts_and_followers(survey)

    def rooms_of(groups: list[Group]) -> list[Room]:
        listed = [project.items[group.parts[0]].listed_on for group in groups]
        return rooms.assign([survey.box(group.parts) for group in groups], listed)

    holds: dict[int, Hold] = {}
    by_room: dict[Room, list[int]] = defaultdict(list)
    for index, room in zip(parts, rooms_of([Group([index]) for index in parts]), strict=True):
        if room.plate and room.plate.locked:
            holds[index] = Hold.LOCKED
        elif project.items[index].switched_off:
            holds[index] = Hold.SWITCHED_OFF
        else:
            by_room[room].append(index)
    if as_one:
        groups = [Group(indices) for indices in by_room.values()]
    else:
        groups = group_parts(survey, [index for index in parts if index not in holds])
    groups += [Group([index]) for index in holds]
    strays = attach(survey, groups, followers)
    if as_one and len(groups) == 1 and not holds:
        groups[0].followers, strays = followers, []
    holds |= dict.fromkeys(strays, Hold.STRAY)
    groups += [Group([index]) for index in strays]
    units = [
        Unit(group, room, holds.get(group.parts[0]))
        for group, room in zip(groups, rooms_of(groups), strict=True)
    ]
    return survey, sorted(units, key=lambda unit: unit.group.parts[0])
