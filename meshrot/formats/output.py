"""What a writer or a mover is handed, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.files.companions import Companion
from meshrot.formats.mover import Mover, shared_mover


class Output(NamedTuple):
    """A file to fill with a model after a checked 4x4 matrix."""

    file: BinaryIO  # empty and seekable
    target: str  # the name that it will have
    format: str
    matrix: Floats
    recompute_normals: bool = False
    mover_at: Callable[[Reals], Mover] | None = None  # where parts move apart: the mover for these vertices

    @property
    def mover(self) -> Mover:
        """The arithmetic for the matrix."""
        return shared_mover(self.matrix)


class Saved(NamedTuple):
    """What was written."""

    facets: int
    dropped: Sequence[str] = ()  # what the source holds and the output does not
    numbers: Any = np.float64  # the type to which the moved coordinates were rounded
    sample: Reals | None = None  # a few of them, (..., 3), which may show at once that this did no harm
    companions: Sequence[Companion] = ()  # new files that belong beside the output
    local: bool = False  # whether each body was rounded near its own origin, which cannot harm its shape
    faceless: bool = False  # whether it is a point cloud or a line set
