"""A part, and the survey of the model that it belongs to."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property

import numpy as np

from meshrot.arrays import Floats, Selection
from meshrot.formats.as_project import as_project
from meshrot.formats.body import Body
from meshrot.formats.indexed import place_points
from meshrot.formats.project import Item, Role
from meshrot.formats.reader import Reader


class Survey:
    """What is worked out once about the bodies of a model that have facets."""

    def __init__(
        self, reader: Reader, frames: Floats | None = None, facets: Sequence[Selection] = ()
    ) -> None:
        """`frames` take the bodies to the size that is printed: one 4x4 matrix, or one for each.

        `facets` says which of the input's facets each body has, if the reader is no longer that input.
        """
        self.model, self.project = as_project(reader)
        items = self.project.items
        self.facets = facets or _runs_of_facets(items)
        self.frames = np.broadcast_to(np.eye(4) if frames is None else frames, (len(items), 4, 4))
        if frames is not None:
            moved = (replace(i, placement=f @ i.placement) for i, f in zip(items, self.frames, strict=True))
            self.project = replace(self.project, items=tuple(moved))
        self.boxes: dict[int, Floats] = {}  # the low and the high corner
        self.shapes: dict[int, bytes] = {}  # equal for equal meshes, be they one object or several
        digests: dict[Body, bytes] = {}
        for index, item in enumerate(self.project.items):
            body = item.shape()
            if len(body.faces):
                if body not in digests:
                    digests[body] = hashlib.blake2b(body.vertices.tobytes() + body.faces.tobytes()).digest()
                used = np.zeros(len(body.vertices), bool)
                used[body.faces] = True
                points = place_points(body.vertices[used], item.placement)
                self.boxes[index] = np.array([points.min(axis=0), points.max(axis=0)])
                self.shapes[index] = digests[body]

    def box(self, indices: Sequence[int]) -> Floats:
        """The low and the high corner of some bodies together."""
        corners = np.concatenate([self.boxes[index] for index in indices])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def triangles(self, indices: Sequence[int]) -> Floats:
        """The corners of some bodies where they stand."""
        each = [self.project.items[index].triangles() for index in indices]
        return each[0] if len(each) == 1 else np.concatenate(each)


def _runs_of_facets(items: Sequence[Item]) -> list[slice]:
    """A model lists the facets of one item after another, but for modifiers."""
    runs = []
    start = 0
    for item in items:
        count = 0 if item.role is Role.MODIFIER else len(item.shape().faces)
        runs.append(slice(start, start + count))
        start += count
    return runs


class LeftAlone(Enum):
    """Why a part is neither posed nor placed."""

    LOCKED = "on a locked plate"
    SWITCHED_OFF = "switched off"
    STRAY = "a support or modifier that meets no part"


@dataclass(eq=False)
class Part:
    """Bodies that are posed and placed as one, by their indices in the project."""

    survey: Survey
    leaders: list[int]
    followers: list[int] = field(default_factory=list)  # supports and modifiers
    stacked: bool = False  # whether it is a copy on the spot of an earlier one
    left_alone: LeftAlone | None = None

    @property
    def members(self) -> list[int]:
        """The leaders, then their followers."""
        return self.leaders + self.followers

    @property
    def printed(self) -> list[int]:
        """The members that take up room."""
        return [i for i in self.members if self.survey.project.items[i].role is not Role.MODIFIER]

    @property
    def facets(self) -> list[Selection]:
        """Which of the input's facets each printed member has."""
        return [self.survey.facets[index] for index in self.printed]

    @cached_property
    def box(self) -> Floats:
        """The low and the high corner of what is printed."""
        return self.survey.box(self.printed)

    def triangles(self) -> Floats:
        """The corners of what is printed, where it stands."""
        return self.survey.triangles(self.printed)
