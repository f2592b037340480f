"""What is to be done to one file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from meshrot.arrays import Matrix
    from meshrot.mesh.load import FilePath
    from meshrot.operations.task import Action, OrientOptions


@dataclass(frozen=True, slots=True)
class Job:
    """One file's work: apply a matrix, or orient it with `OrientOptions`. With neither, only measure it."""

    source: FilePath
    target: FilePath | None = None
    action: Matrix | OrientOptions | None = None


class Work(NamedTuple):
    """A planned job: its paths are text, its target is a file, and its action has been checked."""

    source: str
    target: str | None = None
    action: Action | None = None
