"""Which parts are copies of each other."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.body import Body
from meshrot.parts.part import Part, Survey

_TURN_DECIMALS, _PLACE_DECIMALS = 6, 4  # to which the placements of copies agree


class Copies:
    """Recognises the parts of one model that are an earlier one, slid along the bed."""

    def __init__(self, spun: bool, same_appearance: bool = False) -> None:
        """With `spun` they may also be turned about Z. `same_appearance` asks for equal names and colours."""
        self._spun, self._same_appearance = spun, same_appearance
        self._firsts: dict[Hashable, tuple[Part, Floats]] = {}
        self._known: dict[Part, tuple[Part, Floats]] = {}
        self._looks = cache(Body.appearance_digest)

    def first_of(self, part: Part) -> tuple[Part, Floats]:
        """The first part that was seen to be equal, and the 4x4 move from that one to this."""
        if part not in self._known:
            shape, frame = likeness(part.survey, part.printed, self._spun)
            bodies = [part.survey.project.items[index] for index in part.printed]
            looks = (
                (bodies[0].name, *(self._looks(b.with_appearance()) for b in bodies))
                if self._same_appearance
                else ()
            )
            first, its_frame = self._firsts.setdefault((shape, looks), (part, frame))
            self._known[part] = first, np.eye(4) if first is part else frame @ np.linalg.inv(its_frame)
        return self._known[part]


def likeness(survey: Survey, indices: Sequence[int], spun: bool) -> tuple[bytes, Floats]:
    """A key that copies of these bodies share, and the upright move that takes their common form to them.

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
    digits = (
        np.append(relative[:, :3, :3].round(_TURN_DECIMALS), relative[:, :3, 3].round(_PLACE_DECIMALS)) + 0.0
    )
    return b"".join(survey.shapes[index] for index in indices) + digits.tobytes(), frame


def copy_error(part: Part) -> float:
    """How far, along any axis, a vertex of a part may be from that of its copy once both are in one place."""
    items = [part.survey.project.items[index] for index in part.printed]
    reach = max(float(np.abs(item.shape().vertices).max()) for item in items)
    return 2 * (10.0**-_PLACE_DECIMALS + 3 * reach * 10.0**-_TURN_DECIMALS)
