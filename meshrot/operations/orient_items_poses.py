"""The pose that each group of a project's items would like, worked out once for all its copies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.formats.indexed import place_points
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.posing import TooLargeError, choose_pose
from meshrot.orientation import Orientation
from meshrot.orientation.resin.explain import restated
from meshrot.plates.footprint import Outline, footprint, moved
from meshrot.plates.project_groups import Survey, likeness
from meshrot.plates.project_plan import Unit
from meshrot.plates.project_rooms import SLACK_MM, Size
from meshrot.plates.project_settling import Stance, Tenant
from meshrot.rotation.matrix import embed

_DOWN = (0.0, 0.0, -1.0)
_LEVEL_COS = 0.9999


class Found(NamedTuple):
    """A pose for one unit. Its matrices do not yet say where on the plate it goes."""

    orientation: Orientation
    placed: Callable[[Floats], Orientation]  # with its cups and warnings, for the matrix that is applied


@dataclass(frozen=True, eq=False)
class Candidate:
    """A unit before it is laid out."""

    unit: Unit
    tenant: Tenant
    wanted: Found
    as_it_lies: Callable[[], Found]
    sliced: bool = False
    cramped: bool = False  # whether it keeps its pose only because a better one is too large for its plate


class Poser:
    """Chooses poses for the units of one project."""

    def __init__(self, survey: Survey, options: OrientOptions, listed: int) -> None:
        self._survey, self._listed = survey, listed
        self._directed = options.square or any(
            v is not None for v in (options.down, options.show, options.load)
        )
        self._free = replace(options, bed=None)
        self._upright = replace(self._free, down=_DOWN, show=None, load=None, pick=1)
        self._lying = replace(self._upright, square=False)
        self._bounded = cache(lambda sliced, size: replace(self._upright if sliced else self._free, bed=size))
        self._models: dict[bytes, _Model] = {}

    def candidate(self, unit: Unit, label: str) -> Candidate:
        """`label` starts the error if the unit fits a bed that was asked for in no pose."""
        survey, room = self._survey, unit.room
        printed = survey.printed(unit.group)
        box, model = survey.box(printed), self._copy(printed, spun=not self._directed)
        as_it_lies = partial(model.pose, self._lying, 1, label)
        # A slicer lets an object be sunk into the bed, to cut off its underside.
        level = box[0, 2] < SLACK_MM and (survey.project.from_slicer or box[0, 2] > -SLACK_MM)
        drop = np.eye(4)
        drop[2, 3] = 0.0 if level or unit.hold else -box[0, 2]
        old = Stance(drop, cache(partial(model.outline, np.eye(4))), box[1, 2] + drop[2, 3], model.kind(drop))
        tenant = Tenant(box, old, stacked=unit.group.stacked, pinned=unit.hold is not None)
        if unit.hold:
            return Candidate(unit, tenant, as_it_lies(), as_it_lies)

        sliced = any(survey.project.items[index].upright_only for index in unit.group.members)
        wanted = free = model.pose(self._upright if sliced else self._free, self._listed, label)
        if not model.fits(free.orientation.matrix, room.size):
            model = self._copy(printed, spun=False)  # the spin that makes it fit is its own
            try:
                wanted = model.pose(self._bounded(sliced, room.size), self._listed, label)
            except TooLargeError:
                if room.asked_for:
                    raise
        matrix = wanted.orientation.matrix
        if np.abs(matrix[:3, :3] - np.eye(3)).max() * np.ptp(box, axis=0).max() > SLACK_MM:
            tenant.new = model.stance(matrix, box)
        cramped = matrix[2, 2] > _LEVEL_COS > free.orientation.matrix[2, 2]
        return Candidate(unit, tenant, wanted, as_it_lies, sliced, cramped)

    def _copy(self, indices: list[int], spun: bool) -> _Copy:
        key, frame = likeness(self._survey, indices, spun)
        if key not in self._models:
            self._models[key] = _Model(key, frame, partial(self._survey.triangles, indices))
        return _Copy(self._models[key], frame)


class _Model:
    """What is known about the first of some copies. A turn is a 3x3 matrix, by rows."""

    def __init__(self, key: bytes, frame: Floats, triangles: Callable[[], Floats]) -> None:
        self.key, self.frame, self.triangles = key, frame, triangles
        self.poses: list[tuple[OrientOptions, Orientation]] = []
        self.outline = cache(lambda turn: footprint(self._turned(turn)))
        self.corners = cache(lambda turn: _hull_and_height(self._turned(turn)))

    def _turned(self, turn: tuple[float, ...]) -> Floats:
        return place_points(self.triangles().reshape(-1, 3), embed(np.reshape(turn, (3, 3)))).reshape(
            -1, 3, 3
        )


def _hull_and_height(triangles: Floats) -> tuple[Floats, float]:
    hull = shapely.convex_hull(shapely.linestrings(triangles[..., :2].reshape(-1, 2)))
    return shapely.get_coordinates(hull), float(np.ptp(triangles[..., 2]))


class _Copy:
    """A model's answers for one of its copies."""

    def __init__(self, model: _Model, frame: Floats) -> None:
        self._model = model
        self._from_first = np.eye(4) if frame is model.frame else frame @ np.linalg.inv(model.frame)
        self._to_first = np.linalg.inv(self._from_first)
        self._across = self._from_first.copy()
        self._across[2, 3] = 0.0  # once it is on the bed, it stays there

    def pose(self, options: OrientOptions, listed: int, label: str) -> Found:
        found = next((found for known, found in self._model.poses if known is options), None)
        if found is None:
            found = choose_pose(self._model.triangles(), options, label, listed)
            self._model.poses.append((options, found))
        others = tuple(replace(pose, matrix=self._own(pose.matrix)) for pose in found.alternatives)
        return Found(
            replace(found, matrix=self._own(found.matrix), alternatives=others),
            lambda final: restated(found, final @ self._from_first),
        )

    def outline(self, matrix: Floats) -> Outline:
        return moved(self._model.outline(self._turn(matrix)), self._onward(matrix))

    def kind(self, matrix: Floats) -> tuple[bytes, tuple[float, ...]]:
        return self._model.key, self._turn(matrix)

    def fits(self, matrix: Floats, size: Size) -> bool:
        """Whether the pose is sure to fit, as it is or after a quarter turn."""
        if np.isinf(size).all():
            return True
        box, height = self._extent(matrix)
        sides = np.sort(np.ptp(box, axis=0)) - SLACK_MM
        return bool((sides <= sorted(size[:2])).all() and height <= size[2] + SLACK_MM)

    def stance(self, matrix: Floats, old_box: Floats) -> Stance:
        """The pose, over the middle of the box that the copy stood in."""
        box, height = self._extent(matrix)
        centred = matrix.copy()
        centred[:2, 3] += old_box[:, :2].mean(axis=0) - box.mean(axis=0)
        return Stance(centred, cache(partial(self.outline, centred)), height, self.kind(matrix))

    def _own(self, matrix: Floats) -> Floats:
        return self._across @ matrix @ self._to_first + 0.0

    def _turn(self, matrix: Floats) -> tuple[float, ...]:
        """The same turn, for the first copy."""
        turn = self._to_first[:3, :3] @ matrix[:3, :3] @ self._from_first[:3, :3]
        return tuple((turn.round(10) + 0.0).ravel().tolist())

    def _onward(self, matrix: Floats) -> Floats:
        """The upright move from the first copy after `_turn` to this one after `matrix`."""
        onward = self._across.copy()
        onward[:3, 3] = (matrix @ self._from_first)[:3, 3]
        return onward

    def _extent(self, matrix: Floats) -> tuple[Floats, float]:
        corners, height = self._model.corners(self._turn(matrix))
        onward = self._onward(matrix)
        points = corners @ onward[:2, :2].T + onward[:2, 3]
        return np.array([points.min(axis=0), points.max(axis=0)]), height
