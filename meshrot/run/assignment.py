"""What travels to a worker, and what comes back."""

from __future__ import annotations

import stat
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from meshrot.errors import MeshrotError
from meshrot.files.journal import Entry
from meshrot.files.source import Source, file_status
from meshrot.files.target import Stamp, stamp_of
from meshrot.options.settings import Settings
from meshrot.run.commit import FileSet
from meshrot.run.results import FileResult
from meshrot.run.task import Task


class Assignment(NamedTuple):
    """A task, with the state of its files when it was handed out: it is safe to run twice."""

    task: Task
    size: int  # of the source, in bytes
    target_existed: bool
    source_stamp: Stamp | None = None  # if the output is to replace it
    entry: Entry | None = None  # its place in the journal of an in-place run
    other_entries: Sequence[Entry] = ()  # and in those of unfinished runs with other options


def assign(
    task: Task, settings: Settings, entry: Entry | None = None, other_entries: Sequence[Entry] = ()
) -> Assignment:
    """An assignment for the files as they are now."""
    source = task.source.status() if task.source.path else None
    target = file_status(task.target) if task.target else None
    exists = target is not None and (stat.S_ISREG(target.st_mode) or stat.S_ISDIR(target.st_mode))
    stamp = stamp_of(task.source.name) if exists and task.is_in_place(settings) else None
    return Assignment(task, source.st_size if source else 0, exists, stamp, entry, other_entries)


class Performed(NamedTuple):
    """What a worker hands back."""

    result: FileResult
    files: FileSet | None = None  # staged, and for the run's own process to commit
    replaces: Stamp | None = None  # the state of the input, if those files take its place


def discard_all(performed: Iterable[Performed]) -> None:
    """Remove the sets that will not be committed."""
    for one in performed:
        if one.files:
            one.files.discard()


def check_unchanged(source: Source, stamp: Stamp | None) -> None:
    """Refuse to replace an input that is no longer the one that was read."""
    if stamp and stamp.differs(stamp_of(source.name)):
        raise MeshrotError(f"{source.name}: was changed by another program after it was read; left as it is")
