"""What an operation is given: one file's paths and action, and the settings that a batch shares."""

from __future__ import annotations

import stat
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from meshrot.files.limits import STRICT, Reading
from meshrot.files.target import Stamp, file_status, stamp_of
from meshrot.mesh.motion import Motion
from meshrot.mesh.transform import Writing

if TYPE_CHECKING:
    from meshrot.files.journal import Entry
    from meshrot.operations.orient_options import OrientOptions


class Conversion(NamedTuple):
    """The action that moves nothing. `suffix` names outputs that were given no name of their own."""

    suffix: str | None = None
    binding: bool = True  # whether an output's own name must have that suffix too


Action: TypeAlias = "Motion | OrientOptions | Conversion"


class Settings(NamedTuple):
    """What all the files of a run share."""

    writing: Writing = Writing()
    reading: Reading = STRICT
    skip_existing: bool = False
    dry_run: bool = False
    preview: str | None = None  # the preview for which each result must carry its geometry
    page: bool = False  # whether each result must carry its part of an HTML report


class Task(NamedTuple):
    """One file's work, with the state of its files when it was handed out: it is safe to run twice."""

    source: str
    target: str | None
    action: Action | None  # None measures the file
    source_stamp: Stamp | None
    target_existed: bool
    entry: Entry | None = None  # its place in the journal of an in-place run


def new_task(source: str, target: str | None, action: Action | None, entry: Entry | None = None) -> Task:
    """A task for the files as they are now."""
    existing = file_status(target) if target else None
    exists = existing is not None and (stat.S_ISREG(existing.st_mode) or stat.S_ISDIR(existing.st_mode))
    return Task(source, target, action, stamp_of(source), exists, entry)
