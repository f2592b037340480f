"""Orienting the items of a project, or the separate bodies of a file, each on its own and in its place."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from meshrot.errors import CheckFailedError
from meshrot.formats.facets import Reader, area_vectors
from meshrot.formats.parts import as_project
from meshrot.formats.project import Project, Role, listed
from meshrot.operations.layout import ItemPose, Layout, total
from meshrot.operations.orient_items_poses import Candidate, Found, Poser
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.posing import choose_pose
from meshrot.orientation import Orientation
from meshrot.plates.project_groups import Survey, separate_bodies
from meshrot.plates.project_plan import Hold, Unit, plan
from meshrot.plates.project_rooms import SLACK_MM, Room
from meshrot.plates.project_settling import Fate, settle


def orient_items(
    reader: Reader, options: OrientOptions, format: str, poses: int, pictured: bool
) -> Layout | None:
    """The layout of a project or of a file's separate bodies. None for a file that is just one part.

    `format` is the output's. Each orientation lists at least `poses` alternatives.
    """
    project = as_project(reader)
    survey, units = plan(project, options.bed, options.as_one, reader.warn)
    if options.split and (sets := separate_bodies(survey, [unit.group for unit in units if not unit.hold])):
        project = as_project(project.split(sets))
        survey, units = plan(project, options.bed, False, reader.warn)
    notes = _Notes(project)
    posable = [unit for unit in units if _has_surface(survey, unit, notes)]
    whole = len(units) == 1 and (options.as_one or options.split or len(survey.boxes) == 1)
    if not posable:
        return None
    if whole and not project.plates and not units[0].hold and not any(i.upright_only for i in project.items):
        layout = Layout.of_one(reader, found := choose_pose(reader.triangles(), options, listed=poses))
        for warning in (
            *found.warnings,
            *filter(None, [project.outdated([found.matrix] * len(project.items))]),
        ):
            reader.warn(warning)
        return layout

    poser = Poser(survey, options, poses)
    candidates = [
        poser.candidate(unit, "" if whole else f"{notes.label(unit.group.parts)}: ") for unit in posable
    ]
    _lay_out(candidates, options)
    outcomes = [_outcome(candidate, notes) for candidate in candidates]
    matrices = [np.eye(4)] * len(project.items)
    for unit, found in zip(posable, outcomes, strict=True):
        for index in range(len(matrices)) if whole else unit.group.members:
            matrices[index] = found.matrix
    for warning in (*notes.lines(whole), *filter(None, [project.outdated(matrices)])):
        reader.warn(warning)
    if whole:
        return Layout.of_one(reader, outcomes[0])
    items = sorted(_item_poses(project, posable, outcomes), key=lambda item: item.number)
    before, after = total([found.before for found in outcomes]), total([found.after for found in outcomes])
    shapes = {unit.group.parts[0] + 1: survey.printed(unit.group) for unit in posable}
    triangles = [survey.triangles(shapes.get(i.number, [i.number - 1])) for i in items] if pictured else []
    return Layout(project.moved(matrices, format), np.eye(4), before, after, None, tuple(items), triangles)


class _Notes:
    """Warnings about items. Those that read the same are given once, with all their items."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._items: dict[str, list[int]] = defaultdict(list)

    def add(self, unit: Unit, text: str) -> None:
        self._items[text] += unit.group.parts

    def label(self, indices: Sequence[int]) -> str:
        numbers = listed([str(index + 1) for index in sorted(indices)])
        names = listed([self._project.items[index].name for index in sorted(indices)])
        return f"item{'s' * (len(indices) > 1)} {numbers}" + (f" ({names})" if names else "")

    def lines(self, whole: bool) -> list[str]:
        return [text if whole else f"{self.label(indices)}: {text}" for text, indices in self._items.items()]


def _has_surface(survey: Survey, unit: Unit, notes: _Notes) -> bool:
    """Whether there is anything to measure and to keep clear of."""
    if survey.project.items[unit.group.parts[0]].role is Role.MODIFIER:
        notes.add(unit, f"left alone: {Hold.STRAY.value}")
    elif not any(area_vectors(survey.triangles([index])).any() for index in unit.group.parts):
        notes.add(unit, "left alone: no facet has any area")
    else:
        return True
    return False


def _lay_out(candidates: Sequence[Candidate], options: OrientOptions) -> None:
    rooms: dict[Room, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        rooms[candidate.unit.room].append(candidate)
    for room, present in rooms.items():
        tenants = [candidate.tenant for candidate in present]
        settle(room, tenants, options.square)
        stranded = [tenant for tenant in tenants if tenant.fate is Fate.STRANDED]
        if stranded and room.asked_for:
            width, depth, _ = np.ptp(stranded[0].box, axis=0)
            raise CheckFailedError(
                f"the items fit {room.label} one by one but not together: no room is left for "
                f"{len(stranded):,} of {len(tenants):,}; 'meshrot arrange' uses as many plates as it takes"
                if tenants[1:]
                else f"{room.label} has no free area of {width:.1f} x {depth:.1f} mm"
            )


def _outcome(candidate: Candidate, notes: _Notes) -> Orientation:
    """The pose that a unit ends in, with its whole move, and the warnings that it calls for."""
    unit, tenant = candidate.unit, candidate.tenant
    refused = tenant.new is not None and tenant.fate is not Fate.TURNED
    found: Found = candidate.as_it_lies() if refused else candidate.wanted
    remarks = list(_remarks(candidate, refused))
    placed = found.placed(tenant.matrix)
    warnings = () if unit.hold else placed.warnings
    for text in (*remarks, *warnings):
        notes.add(unit, text)
    overruled = refused or unit.hold or candidate.sliced
    reason = f"{remarks[0][0].upper()}{remarks[0][1:]}." if overruled else found.orientation.reason
    return replace(
        found.orientation, matrix=tenant.matrix, reason=reason, warnings=warnings, cups=placed.cups
    )


def _remarks(candidate: Candidate, refused: bool) -> Iterator[str]:
    tenant, room, hold = candidate.tenant, candidate.unit.room, candidate.unit.hold
    if hold:
        yield f"left alone: {room.label} is locked" if hold is Hold.LOCKED else f"left alone: {hold.value}"
        return
    if candidate.sliced:
        yield "not tilted: 3MF does not allow that for an object that is stored as slices"
    elif refused or candidate.cramped:
        yield f"the old pose is kept: {room.label} has no room for the better one"
    if room.plate is None and room.avoided:
        yield "not on any plate, and left beside them"
    if tenant.fate is Fate.STRANDED and tenant.stacked:
        yield f"still stacked on a copy: {room.label} has no room elsewhere"
    elif tenant.fate is Fate.STRANDED and not tenant.is_on(room):
        yield f"not wholly on {room.label}, which has no room to bring it in"
    elif tenant.fate is Fate.SLID and tenant.stacked:
        yield "moved off an identical copy"
    elif tenant.fate is Fate.SLID and not room.asked_for and not tenant.is_on(room):
        yield f"moved to lie wholly on {room.label}"
    if tenant.fate is not Fate.TURNED and tenant.box[0, 2] + tenant.matrix[2, 3] < -SLACK_MM:
        yield "partly below the bed, and left so"


def _item_poses(
    project: Project, units: Sequence[Unit], outcomes: Sequence[Orientation]
) -> Iterator[ItemPose]:
    for unit, found in zip(units, outcomes, strict=True):
        first, plate = unit.group.parts[0], unit.room.plate
        for index in unit.group.members:
            leader = None if index == first else first + 1
            yield ItemPose(
                index + 1, project.items[index].name, found, (plate and plate.number) or None, leader
            )
