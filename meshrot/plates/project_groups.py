"""Which items of a project move as one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.formats.body import Body
from meshrot.formats.indexed import place_points
from meshrot.formats.project import Project, Role
from meshrot.mesh.split import TOUCH_MM, group_bodies, split_bodies
from meshrot.mesh.touch import Surface, encloses, within

_FOLLOWING_MM = 2.0  # supports stop short of what they hold up


@dataclass(eq=False)
class Group:
    """Items that move as one, by their indices in the project."""

    parts: list[int]
    followers: list[int] = field(default_factory=list)  # supports and modifiers
    stacked: bool = False  # whether it is a copy on the spot of an earlier one

    @property
    def members(self) -> list[int]:
        """The parts, then their followers."""
        return self.parts + self.followers


class Survey:
    """What is worked out once about the items that have facets."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.boxes: dict[int, Floats] = {}  # the low and the high corner
        self.shapes: dict[int, bytes] = {}  # equal for items of equal meshes, be they one object or several
        digests: dict[Body, bytes] = {}
        for index, item in enumerate(project.items):
            if len((body := item.shape()).faces):
                if body not in digests:
                    digests[body] = blake2b(body.vertices.tobytes() + body.faces.tobytes()).digest()
                used = np.zeros(len(body.vertices), bool)
                used[body.faces] = True
                points = place_points(body.vertices[used], item.placement)
                self.boxes[index] = np.array([points.min(axis=0), points.max(axis=0)])
                self.shapes[index] = digests[body]

    def printed(self, group: Group) -> list[int]:
        """The members that take up room."""
        return [index for index in group.members if self.project.items[index].role is not Role.MODIFIER]

    def box(self, indices: Sequence[int]) -> Floats:
        """The low and the high corner of some items together."""
        corners = np.concatenate([self.boxes[index] for index in indices])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def triangles(self, indices: Sequence[int]) -> Floats:
        """The corners of some items where they stand."""
        each = [self.project.items[index].triangles() for index in indices]
        return each[0] if len(each) == 1 else np.concatenate(each)


def parts_and_followers(survey: Survey) -> tuple[list[int], list[int]]:
    """The items that lead and those that follow. Supports lead in a file that has nothing else to print."""
    roles = {index: survey.project.items[index].role for index in survey.boxes}
    leading = Role.PART if Role.PART in roles.values() else Role.SUPPORT
    return [i for i in roles if roles[i] is leading], [i for i in roles if roles[i] is not leading]


def group_parts(survey: Survey, parts: list[int]) -> list[Group]:
    """Parts that touch, overlap or interlock are one group, but for copies that are stacked on one spot."""
    groups = []
    for depth, layer in enumerate(_layers(survey, parts)):

        def strangers(first: int, second: int, layer: list[int] = layer) -> bool:
            return _merely_collide(survey, layer[first], layer[second])

        found = (
            group_bodies([survey.triangles([index]) for index in layer], strangers) if layer[1:] else [[0]]
        )
        groups += [Group([layer[position] for position in part], stacked=depth > 0) for part in found]
    return sorted(groups, key=lambda group: group.parts[0])


def attach(survey: Survey, groups: list[Group], followers: list[int]) -> list[int]:
    """Give each support and modifier to the group that it serves, and return those that serve none."""
    boxes, strays = np.array([survey.box(group.parts) for group in groups]).reshape(-1, 2, 3), []
    for index in followers:
        low, high = survey.boxes[index]
        sides = np.minimum(boxes[:, 1], high) - np.maximum(boxes[:, 0], low) + _FOLLOWING_MM
        shared = sides.clip(0).prod(axis=1)
        near = [groups[n] for n in np.argsort(-shared, kind="stable") if shared[n] > 0]
        # Each of several stacked copies brings its own.
        near.sort(key=lambda group: any(_same_spot(survey, index, other) for other in group.followers))
        meeting = (group for group in near if _meets(survey, [index], group.parts, _FOLLOWING_MM))
        if near:
            (next(meeting, near[0]) if near[1:] else near[0]).followers.append(index)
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


def _layers(survey: Survey, parts: list[int]) -> Iterator[list[int]]:
    """The parts less their stacked copies; then the first copy of each; then the second."""
    copies, layers = defaultdict(list), defaultdict(list)
    for index in parts:
        turn = survey.project.items[index].placement[:3, :3].round(5) + 0.0
        copies[survey.shapes[index], turn.tobytes()].append(index)
    for indices in copies.values():
        size = np.maximum(np.ptp(survey.boxes[indices[0]], axis=0), TOUCH_MM)
        corners, stacks = np.empty((len(indices), 3)), list[list[int]]()
        for index in indices:
            low = survey.boxes[index][0]
            shared = (1 - np.abs(corners[: len(stacks)] - low) / size).clip(0).prod(axis=1)
            under = (
                stacks[n]
                for n in np.flatnonzero(shared > 0.5)
                if shared[n] > 0.9999 or _meets(survey, stacks[n][:1], [index], 0.0)
            )
            if (stack := next(under, None)) is None:
                corners[len(stacks)] = low
                stacks.append(stack := [])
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


def likeness(survey: Survey, indices: Sequence[int], spun: bool) -> tuple[bytes, Floats]:
    """A key that copies of these items share, and the upright move that takes their common form to them.

    With `spun`, copies may differ by a turn about Z as well as in place.
    """
    placements = [survey.project.items[index].placement for index in indices]
    frame = np.eye(4)
    frame[:3, 3] = placements[0][:3, 3]
    level = placements[0][:2, :3]
    lengths = np.linalg.norm(level, axis=0)
    if spun and lengths.any():
        column = int((lengths > 0.6 * lengths.max()).argmax())
        cos, sin = level[:, column] / lengths[column]
        frame[:2, :2] = [[cos, -sin], [sin, cos]]
    relative = np.linalg.inv(frame) @ placements
    digits = np.append(relative[:, :3, :3].round(6), relative[:, :3, 3].round(4)) + 0.0
    return b"".join(survey.shapes[index] for index in indices) + digits.tobytes(), frame


def separate_bodies(survey: Survey, groups: Sequence[Group]) -> dict[int, list[Ints]]:
    """For each item that has faces in more than one of its group's separate parts, those sets of faces."""
    known: dict[bytes, list[Ints]] = {}
    sets = {}
    for group in groups:
        if not any(survey.project.items[index].splittable for index in group.parts):
            continue
        if (key := likeness(survey, group.parts, spun=True)[0]) not in known:
            known[key] = split_bodies(survey.triangles(group.parts))
        start = 0
        for index in group.parts:
            item = survey.project.items[index]
            stop = start + len(item.shape().faces)
            own = [part[(part >= start) & (part < stop)] - start for part in known[key]]
            if item.splittable and sum(len(faces) > 0 for faces in own) > 1:
                sets[index] = [faces for faces in own if len(faces)]
            start = stop
    return sets
