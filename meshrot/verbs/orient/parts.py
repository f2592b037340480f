"""Orienting the parts of a project, or the separate bodies of a file, each on its own and in its place."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import CheckFailedError, few_names
from meshrot.formats.facets import area_vectors
from meshrot.formats.project import Project, Role
from meshrot.formats.reader import Reader
from meshrot.options.table import Orienting
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.resin.explain import with_matrix
from meshrot.orientation.results import Orientation
from meshrot.orientation.search.build_volume import DoesNotFitError
from meshrot.parts.grouping import find_parts, framed_in_place
from meshrot.parts.part import LeftAlone, Part, Survey
from meshrot.plates.keep_places.beds import ProjectBeds
from meshrot.plates.keep_places.claims import Change, Claim, Claims
from meshrot.plates.keep_places.settling import settle, settled_with_room
from meshrot.printers.bed import SLACK_MM, Bed
from meshrot.printers.needs import printer_of
from meshrot.printers.printer import Printer
from meshrot.verbs.orient.layout import Layout
from meshrot.verbs.orient.results import OrientedItem, total_measures
from meshrot.verbs.posing import printer_for, reframed


def orient_parts(
    reader: Reader, options: Orienting, asked: PoseOptions, frame: Floats | None, format: str
) -> Layout | None:
    """The layout of a project or of a file's separate bodies, to be written in `format`.

    None if there is nothing in it to pose.
    """
    stored = reader.project()
    own = printer_of("", Bed(), stored.settings) if stored and stored.settings.values else None
    printer = printer_for(options, own)
    beds = ProjectBeds(stored, printer.bed if printer.bed.outline else None, reader.warn)
    survey, parts = find_parts(
        reader,
        options.as_one,
        options.split,
        lambda parts: [bed.plate for bed in beds.under(parts)],
        options.split_objects,
        None if beds.are_stored else frame,
    )
    under = beds.under(parts)
    if beds.are_stored and frame is not None:
        survey, parts = framed_in_place(survey, parts, frame)
    project, notes = survey.project, _Notes(survey.project)
    posable = {part: bed for part, bed in zip(parts, under, strict=True) if _has_surface(part, notes)}
    if not posable:
        return None
    whole = len(parts) == 1 and (options.as_one or options.splits or len(survey.boxes) == 1)
    is_tied = beds.are_stored or parts[0].left_alone or any(item.upright_only for item in project.items)
    if whole and not is_tied:
        layout = Layout.of_one(reader, frame, asked, options)
    else:
        outcomes = _settled(posable, Claims(asked), printer, options.has_printer, notes, whole)
        moves = {index: found.matrix for claim, found in outcomes.items() for index in claim.part.members}
        if whole:
            (found,) = outcomes.values()
            layout = Layout(reader, [survey.frames[parts[0].leaders[0]]], found.before, found.after, found)
        else:
            matrices = [moves.get(index, np.eye(4)) @ own for index, own in enumerate(survey.frames)]
            layout = _layout(survey.model.with_items_moved(matrices, format), survey, outcomes)
    if layout.whole:
        matrices = [reframed(layout.whole, layout.frames[0]).matrix] * len(project.items)
    for warning in (*notes.lines(whole), *filter(None, [project.outdated(matrices)])):
        reader.warn(warning)
    return layout


class _Notes:
    """Warnings about items. Those that read the same are given once, with all their items."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._items: dict[str, list[int]] = defaultdict(list)
        self.general: list[str] = []

    def add(self, part: Part, text: str) -> None:
        self._items[text] += part.leaders

    def label(self, indices: Sequence[int]) -> str:
        numbers = few_names([str(index + 1) for index in sorted(indices)])
        names = few_names([self._project.items[index].name for index in sorted(indices)])
        label = f"items {numbers}" if len(indices) > 1 else f"item {numbers}"
        return f"{label} ({names})" if names else label

    def lines(self, whole: bool) -> list[str]:
        own = [text if whole else f"{self.label(indices)}: " + text for text, indices in self._items.items()]
        return own + self.general


def _has_surface(part: Part, notes: _Notes) -> bool:
    """Whether there is anything to measure and to keep clear of."""
    if not part.printed:
        notes.add(part, f"left alone: {LeftAlone.STRAY.value}")
    elif not any(area_vectors(part.survey.triangles([index])).any() for index in part.leaders):
        notes.add(part, "left alone: no facet has any area")
    else:
        return True
    return False


def _settled(
    beds: dict[Part, Bed], claims: Claims, printer: Printer, is_named: bool, notes: _Notes, whole: bool
) -> dict[Claim, Orientation]:
    """The pose that each part ends in, with its whole move. Its warnings go to the notes."""
    every = []
    for part, bed in beds.items():
        try:
            every.append(claims.of(part, bed))
        except DoesNotFitError as error:
            label = "" if whole else f"{notes.label(part.leaders)}: "
            raise DoesNotFitError(label + str(error)) from None
    for bed in dict.fromkeys(beds.values()):
        present = [claim for claim in every if claim.bed is bed]
        roomy = settled_with_room(bed, present, printer, is_named)
        if roomy is not None:
            every = [roomy.get(claim, claim) for claim in every]
            continue
        settle(bed, present)
        if (printer.room or printer.margin) and (is_named or any(claim.placement for claim in present)):
            notes.general.append(f"{bed.label} is too full to leave room for skirt, brims and support")
        homeless = [claim for claim in present if claim.change is Change.NO_ROOM]
        if bed.asked_for and homeless:
            width, depth, _ = np.ptp(homeless[0].part.box, axis=0)
            raise CheckFailedError(
                f"the parts fit {bed.label} one by one but not together: no room is left for "
                f"{len(homeless):,} of {len(present):,}; 'meshrot arrange' uses as many plates as it takes"
                if len(present) > 1
                else f"{bed.label} has no free area of {width:.1f} x {depth:.1f} mm"
            )
    outcomes = {}
    for claim in every:
        part, remarks = claim.part, list(_remarks(claim))
        found = with_matrix(claims.as_it_lies(part) if claim.is_refused else claim.wanted, claim.matrix)
        if claim.is_refused or part.left_alone or claim.sliced:
            found = replace(found, reason=f"{remarks[0][0].upper()}{remarks[0][1:]}.")
        outcomes[claim] = replace(found, warnings=()) if part.left_alone else found
        for text in (*remarks, *outcomes[claim].warnings):
            notes.add(part, text)
    return outcomes


def _remarks(claim: Claim) -> Iterator[str]:
    part, bed, change = claim.part, claim.bed, claim.change
    if why := part.left_alone:
        yield f"left alone: {bed.label} is locked" if why is LeftAlone.LOCKED else f"left alone: {why.value}"
        return
    if claim.sliced:
        yield "not tilted: 3MF does not allow that for an object that is stored as slices"
    elif claim.is_refused or claim.cramped:
        yield f"the old pose is kept: {bed.label} has no room for the better one"
    if bed.outline is None and bed.excluded:
        yield "not on any plate, and left beside them"
    if change is Change.GAVE_WAY:
        yield f"moved to make room for the others on {bed.label}"
    elif change is Change.NO_ROOM and part.stacked:
        yield f"still stacked on a copy: {bed.label} has no room elsewhere"
    elif change is Change.NO_ROOM and not claim.stands_on_bed():
        yield f"not wholly on {bed.label}, which has no room to bring it in"
    elif change is Change.NO_ROOM and claim.must_fit:
        yield f"may meet a neighbour: {bed.label} has no room for it at its new size"
    elif change is Change.SLID and part.stacked:
        yield "moved off an identical copy"
    elif change is Change.SLID and not bed.asked_for and not claim.stands_on_bed():
        yield f"moved to lie wholly on {bed.label}"
    if change is not Change.TURNED and part.box[0, 2] + claim.matrix[2, 3] < -SLACK_MM:
        yield "partly below the bed, and left so"


def _layout(model: Reader, survey: Survey, outcomes: dict[Claim, Orientation]) -> Layout:
    items = []
    for claim, found in outcomes.items():
        part, plate = claim.part, claim.bed.plate.number if claim.bed.plate else None
        for index in part.members:
            leader = None if index == part.leaders[0] else part.leaders[0] + 1
            items.append(OrientedItem(index + 1, part.survey.project.items[index].name, found, plate, leader))
    before = total_measures([found.before for found in outcomes.values()])
    after = total_measures([found.after for found in outcomes.values()])
    triangles = {claim.part.leaders[0] + 1: claim.part.triangles for claim in outcomes}
    items.sort(key=lambda item: item.number)
    modifiers = [index for index, item in enumerate(survey.project.items) if item.role is Role.MODIFIER]
    frames = list(survey.frames)
    return Layout(model, frames, before, after, None, tuple(items), triangles, survey.facets, modifiers)
