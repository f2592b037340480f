"""What every verb is given, and what it must answer."""

from __future__ import annotations

import stat
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.journal import Entry
from meshrot.files.limits import STRICT, Reading
from meshrot.files.target import Stamp, file_status, is_same_file, stamp_of
from meshrot.formats.reader import Reader
from meshrot.mesh.transform import Writing
from meshrot.operations.options import READING, WRITING, Values, checked
from meshrot.operations.results import FileResult


class Settings(NamedTuple):
    """What all the files of a run share."""

    writing: Writing = Writing()
    reading: Reading = STRICT
    skip_existing: bool = False
    dry_run: bool = False
    preview: str | None = None  # the preview for which each result must carry its geometry
    page: bool = False  # whether each result must carry its part of an HTML report

    @property
    def is_pictured(self) -> bool:
        """Whether results carry anything to draw."""
        return bool(self.preview or self.page)


def settings_from(given: Values) -> Settings:
    """The settings that a command's options or a function's keywords ask for."""
    values = checked(given, (*READING, *WRITING))
    if values["binary"] and values["ascii"]:
        raise MeshrotError("--binary and --ascii exclude each other")
    values["format"] = "binary" if values["binary"] else "ascii" if values["ascii"] else given.get("format")
    writing, reading = ({n: values[n] for n in kind._fields if n in values} for kind in (Writing, Reading))
    return Settings(Writing(**writing), Reading(**reading), values["skip_existing"], values["dry_run"])


class Action(ABC):
    """What is to be done to a file. Each verb has one, and the rest of a run asks it all it needs."""

    writes: ClassVar[bool] = True  # whether it has an output
    writes_many: ClassVar[bool] = False  # whether it has several, which `plan` then writes itself
    tag: ClassVar[str] = ""  # what an output's name gains when it goes beside its input
    is_quick: ClassVar[bool] = True  # whether a small file takes less time than a message to a worker

    @abstractmethod
    def plan(self, reader: Reader, task: Task, settings: Settings) -> tuple[FileResult, Reader, Floats]:
        """The verb's own facts, and what to write: a model, after a matrix."""

    def suffix(self, target: str | None = None) -> str | None:
        """The suffix that it gives outputs, if any. Refuses a `target` that is named otherwise."""
        return None

    def fingerprint(self) -> str:
        """The same text for the same action, in every release. Journals are keyed by it."""
        return ""

    def row(self, is_done: bool) -> Values:
        """The manifest's columns that do it again; or if it `is_done` in place, that leave the file be."""
        return {}

    def row_for_choice(self) -> Values:
        """The columns that go with a pose that the user picks on a review page, if one can be picked."""
        return {}


class Task(NamedTuple):
    """One file's work, with the state of its files when it was handed out: it is safe to run twice."""

    source: str
    target: str | None
    action: Action
    source_stamp: Stamp | None
    target_existed: bool
    entry: Entry | None = None  # its place in the journal of an in-place run

    def is_in_place(self, settings: Settings) -> bool:
        """Whether the output is to replace the input."""
        return (
            settings.writing.in_place and self.target_existed and is_same_file(self.source, self.target or "")
        )


def new_task(source: str, target: str | None, action: Action, entry: Entry | None = None) -> Task:
    """A task for the files as they are now."""
    existing = file_status(target) if target else None
    exists = existing is not None and (stat.S_ISREG(existing.st_mode) or stat.S_ISDIR(existing.st_mode))
    return Task(source, target, action, stamp_of(source), exists, entry)
