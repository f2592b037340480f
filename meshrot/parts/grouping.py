"""From a model to its parts: which of its bodies move as one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from meshrot.arrays import Floats, Ints, Selection
from meshrot.errors import few_names, quoted
from meshrot.formats.indexed import place_points
from meshrot.formats.project import Role, StoredPlate
from meshrot.formats.reader import Reader
from meshrot.messages import option
from meshrot.parts.contact.joining import TOUCH_MM, group_bodies, split_bodies
from meshrot.parts.contact.touch import Surface, encloses, within
from meshrot.parts.copies import likeness
from meshrot.parts.part import LeftAlone, Part, Survey
from meshrot.rotation.transform import translation_matrix

PlatesOf: TypeAlias = Callable[[Sequence[Part]], Sequence[StoredPlate | None]]

_FOLLOWING_MM = 2.0  # supports stop short of what they hold up


def find_parts(
    reader: Reader,
    as_one: bool,
    split: bool,
    plates_of: PlatesOf = lambda parts: [None] * len(parts),
    split_objects: bool = False,
    frame: Floats | None = None,
) -> tuple[Survey, list[Part]]:
    """Each body that has facets, in one part. `split` first takes apart what only shares a mesh.

    With `as_one`, all that may move on a plate is one part. `plates_of` says which plate that is. With
    `split_objects`, bodies that touch stay apart. The parts are those of the model after the matrix `frame`.
    """
    survey = Survey(reader, frame)
    parts = _grouped(survey, as_one, split_objects, plates_of)
    movable = [part for part in parts if not part.left_alone]
    if split and not split_objects:
        named = ([survey.project.items[index].name for index in part.leaders] for part in movable)
        if joined := [name for names in named if len({*names} - {""}) > 1 for name in names if name]:
            names = few_names(map(quoted, joined))
            reader.warn(
                f"kept together what touches: {names}; " + option("split_objects") + " makes a part of each"
            )
    sets = _separate_bodies(survey, movable) if split or split_objects else {}
    if sets:
        survey = Survey(survey.model.with_items_split(sets), frame, _facets_once_split(survey, sets))
        parts = _grouped(survey, False, split_objects, plates_of)
    return survey, parts


def framed_in_place(survey: Survey, parts: Sequence[Part], frame: Floats) -> tuple[Survey, list[Part]]:
    """The same parts after `frame`, but each still centred where it was, and as high off the bed."""
    frames = np.tile(np.eye(4), (len(survey.project.items), 1, 1))
    for part in (part for part in parts if not part.left_alone):
        points = place_points(survey.triangles(part.leaders).reshape(-1, 3), frame)
        old = survey.box(part.leaders)
        new = np.array([points.min(axis=0), points.max(axis=0)])
        shift = np.append((old - new).mean(axis=0)[:2], (old - new)[0, 2])
        frames[part.members] = translation_matrix(shift) @ frame
    survey = Survey(survey.model, frames, survey.facets)
    return survey, [replace(part, survey=survey) for part in parts]


def _grouped(survey: Survey, as_one: bool, apart: bool, plates_of: PlatesOf) -> list[Part]:
    roles = {index: survey.project.items[index].role for index in survey.boxes}
    leading = Role.PART if Role.PART in roles.values() else Role.SUPPORT  # in a file of nothing else
    leaders = [index for index, role in roles.items() if role is leading]
    followers = [index for index, role in roles.items() if role is not leading]
    idle = []
    by_plate = defaultdict(list)
    for index, plate in zip(leaders, plates_of([Part(survey, [i]) for i in leaders]), strict=True):
        if plate and plate.locked:
            idle.append(Part(survey, [index], left_alone=LeftAlone.LOCKED))
        elif survey.project.items[index].switched_off:
            idle.append(Part(survey, [index], left_alone=LeftAlone.SWITCHED_OFF))
        else:
            by_plate[plate].append(index)
    if as_one:
        parts = [Part(survey, indices) for indices in by_plate.values()] + idle
    else:
        parts = _in_contact(survey, sorted(i for indices in by_plate.values() for i in indices), apart) + idle
    if as_one and len(parts) == 1 and not idle:
        parts[0].followers = followers
    else:
        parts += [Part(survey, [i], left_alone=LeftAlone.STRAY) for i in _attach(survey, parts, followers)]
    return sorted(parts, key=lambda part: part.leaders[0])


def _in_contact(survey: Survey, bodies: list[int], apart: bool) -> list[Part]:
    """Bodies that touch, overlap or interlock are one part, but for copies that are stacked on one spot."""
    parts = []
    for depth, layer in enumerate(_layers(survey, bodies)):

        def strangers(first: int, second: int, layer: list[int] = layer) -> bool:
            return _merely_collide(survey, layer[first], layer[second])

        found = [[position] for position in range(len(layer))]
        if len(layer) > 1 and not apart:
            found = group_bodies([survey.triangles([i]) for i in layer], strangers)
        parts += [Part(survey, [layer[position] for position in one], stacked=depth > 0) for one in found]
    return sorted(parts, key=lambda part: part.leaders[0])


def _attach(survey: Survey, parts: list[Part], followers: list[int]) -> list[int]:
    """Give each support and modifier to the part that it serves, and return those that serve none."""
    boxes = np.array([survey.box(part.leaders) for part in parts]).reshape(-1, 2, 3)
    strays = []
    for index in followers:
        low, high = survey.boxes[index]
        sides = np.minimum(boxes[:, 1], high) - np.maximum(boxes[:, 0], low) + _FOLLOWING_MM
        shared = sides.clip(0).prod(axis=1)
        near = [parts[n] for n in np.argsort(-shared, kind="stable") if shared[n] > 0]
        # Each of several stacked copies brings its own.
        near.sort(key=lambda part: any(_same_spot(survey, index, other) for other in part.followers))
        meeting = (part for part in near if _meets(survey, [index], part.leaders, _FOLLOWING_MM))
        if near:
            served = next(meeting, near[0]) if len(near) > 1 else near[0]
            served.followers.append(index)
        else:
            strays.append(index)
    return strays


def _meets(survey: Survey, these: list[int], those: list[int], reach: float) -> bool:
    first, second = Surface(survey.triangles(these)), Surface(survey.triangles(those))
    return within(first, second, reach) or encloses(first, second) or encloses(second, first)


def _same_spot(survey: Survey, first: int, second: int) -> bool:
    return survey.shapes[first] == survey.shapes[second] and np.allclose(
        survey.boxes[first], survey.boxes[second]
    )


def _layers(survey: Survey, bodies: list[int]) -> Iterator[list[int]]:
    """The bodies less their stacked copies; then the first copy of each; then the second."""
    copies, layers = defaultdict(list), defaultdict(list)
    for index in bodies:
        turn = survey.project.items[index].placement[:3, :3].round(5) + 0.0
        copies[survey.shapes[index], turn.tobytes()].append(index)
    for indices in copies.values():
        size = np.maximum(np.ptp(survey.boxes[indices[0]], axis=0), TOUCH_MM)
        corners = np.empty((len(indices), 3))
        stacks = list[list[int]]()
        for index in indices:
            low = survey.boxes[index][0]
            shared = (1 - np.abs(corners[: len(stacks)] - low) / size).clip(0).prod(axis=1)
            under = (
                stacks[n]
                for n in np.flatnonzero(shared > 0.5)
                if shared[n] > 0.9999 or _meets(survey, stacks[n][:1], [index], 0.0)
            )
            stack = next(under, None)
            if stack is None:
                corners[len(stacks)] = low
                stack = []
                stacks.append(stack)
            layers[len(stack)].append(index)
            stack.append(index)
    return map(sorted, layers.values())


def _merely_collide(survey: Survey, first: int, second: int) -> bool:
    """Whether two objects of a slicer's project were placed each for itself, so that contact is an accident.

    The pieces of one model come in turned alike, or in different filaments, or one rests on the other.
    """
    a, b = survey.project.items[first], survey.project.items[second]
    if not survey.project.from_slicer or (a.filament or "1") != (b.filament or "1"):
        return False
    if max(survey.boxes[first][0, 2], survey.boxes[second][0, 2]) > TOUCH_MM:
        return False
    alike = np.allclose(a.placement[:3, :3], b.placement[:3, :3], atol=1e-5)
    return survey.shapes[first] == survey.shapes[second] or not alike


def _separate_bodies(survey: Survey, parts: Sequence[Part]) -> dict[int, list[Ints]]:
    """For each body that has faces in more than one of its part's separate pieces, those sets of faces."""
    known: dict[bytes, list[Ints]] = {}
    sets = {}
    for part in parts:
        if not any(survey.project.items[index].splittable for index in part.leaders):
            continue
        key = likeness(survey, part.leaders, spun=True)[0]
        if key not in known:
            known[key] = split_bodies(survey.triangles(part.leaders))
        start = 0
        for index in part.leaders:
            item = survey.project.items[index]
            stop = start + len(item.shape().faces)
            own = [faces[(faces >= start) & (faces < stop)] - start for faces in known[key]]
            if item.splittable and sum(len(faces) > 0 for faces in own) > 1:
                sets[index] = [faces for faces in own if len(faces)]
            start = stop
    return sets


def _facets_once_split(survey: Survey, sets: dict[int, list[Ints]]) -> list[Selection]:
    """Which of the input's facets each body has, once those with `sets` have made way for their pieces."""
    facets: list[Selection] = []
    for index, run in enumerate(survey.facets):
        assert isinstance(run, slice)
        facets += [_as_run(run.start + faces) for faces in sets[index]] if index in sets else [run]
    return facets


def _as_run(numbers: Ints) -> Selection:
    """Consecutive numbers as a slice, which takes no memory."""
    return slice(int(numbers[0]), int(numbers[-1]) + 1) if (np.diff(numbers) == 1).all() else numbers
