"""What is to be done to one file, and what came of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from meshrot.files.limits import STRICT, Reading
from meshrot.mesh.transform import Writing

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from meshrot.arrays import Floats
    from meshrot.mesh.load import FilePath
    from meshrot.mesh.motion import Motion
    from meshrot.preview.subject import Subject


@dataclass(frozen=True, kw_only=True)
class OrientOptions:
    """The arguments of `orient`, for a `Job`. `as_one` keeps the items of a 3MF build together."""

    goal: str = "balanced"
    overhang_angle: float = 45.0
    down: tuple[float, float, float] | None = None
    bed: tuple[float, float, float] | None = None
    top: int = 1
    pick: int = 1
    as_one: bool = False


@dataclass(frozen=True, slots=True)
class Job:
    """One file's work: apply a matrix, or orient it with `OrientOptions`. With neither, only measure it."""

    source: FilePath
    target: FilePath | None = None
    action: ArrayLike | OrientOptions | Motion | None = None


@dataclass(kw_only=True, slots=True)
class JobResult:
    """The outcome of a `Job`; true unless it failed."""

    source: str
    target: str | None
    status: str = "ok"  # or "skipped", "planned" or "failed"
    matrix: Floats | None = None
    details: dict[str, Any] = field(default_factory=dict)  # the command's other JSON fields
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    _check_failed: bool = field(default=False, repr=False)
    _subject: Subject | None = field(default=None, repr=False)
    _thumbnails: tuple[bytes, ...] = field(default=(), repr=False)

    def __bool__(self) -> bool:
        return self.status != "failed"


class Settings(NamedTuple):
    """What all the jobs of a batch share."""

    writing: Writing = Writing()
    reading: Reading = STRICT
    skip_existing: bool = False
    dry_run: bool = False
    keep_geometry: bool = False  # for a preview
    thumbnails: bool = False


class Task(NamedTuple):
    """A job with the state of its files when it was handed out, which makes it safe to run twice."""

    source: str
    target: str | None
    action: Motion | OrientOptions | None
    source_stamp: tuple[int, int] | None  # size and time of last change
    target_existed: bool


def as_record(result: JobResult) -> dict[str, Any]:
    """The object that `--json` prints and a JSON report holds."""
    matrix = {} if result.matrix is None else {"matrix": result.matrix.tolist()}
    names = {"input": result.source, "output": result.target, "status": result.status}
    return {**names, **matrix, **result.details, "warnings": result.warnings, "error": result.error}
