"""The one door to the verbs, and the steps around each: may it write, need it, is the input unchanged."""

from __future__ import annotations

import os
import sys
from typing import BinaryIO

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.journal import digest, digest_of
from meshrot.files.target import check_target, stamp_of
from meshrot.formats.opening import open_model
from meshrot.formats.reader import Reader
from meshrot.formats.table import output_format
from meshrot.operations import writing
from meshrot.operations.results import AlreadyDone, FileResult, failure
from meshrot.operations.task import Settings, Task


def perform(task: Task, settings: Settings) -> FileResult:
    """Do one file's work."""
    has_one = not task.action.writes_many
    destination = _Destination(task, task.target, settings) if task.target and has_one else None
    try:
        if destination and (skipped := destination.skip()):
            return skipped
        with open_model(task.source, settings.reading) as reader:
            result, model, matrix = task.action.plan(reader, task, settings)
            if destination:
                destination.write(model, matrix, result)
        result.warnings += reader.warnings
        return result
    except MeshrotError:
        # A worker that outlived a killed run may have finished this very file a moment ago.
        if destination and (done := destination.already_done()):
            return done
        raise


def perform_all(tasks: list[Task], settings: Settings) -> list[FileResult]:
    """What a worker runs. Whatever goes wrong fails that task alone."""
    results = []
    for task in tasks:
        try:
            results.append(perform(task, settings))
        except BrokenPipeError:
            raise
        except Exception as error:
            if sys.flags.dev_mode and not isinstance(error, MeshrotError):
                raise
            results.append(failure(task.source, task.target, error))
    return results


class _Destination:
    """Where one task's model goes."""

    def __init__(self, task: Task, target: str, settings: Settings) -> None:
        self.task, self.target, self.settings = task, target, settings
        self.in_place = task.is_in_place(settings)
        self._exists = settings.skip_existing and task.target_existed
        self._replace = settings.writing.force
        self._before = ""  # the digest of what the output replaces
        self._warnings: list[str] = []

    def skip(self) -> FileResult | None:
        """The result, if there is nothing to do. Otherwise this refuses an output that would harm a file."""
        if self._exists:
            checked = self.settings.writing.verify and not self.settings.dry_run
            return (
                None if checked else FileResult(source=self.task.source, target=self.target, status="skipped")
            )
        if done := self.already_done():
            return done
        self._check_history()
        if self.task.target_existed:
            options = self.settings.writing
            try:
                self._replace = check_target(self.task.source, self.target, options.force, options.in_place)
            except MeshrotError as error:
                if not self.settings.dry_run:
                    raise
                self._warnings.append(str(error))
        return None

    def already_done(self) -> AlreadyDone | None:
        """The result, if the journal knows the target's present content as finished."""
        if self.task.entry is None:
            return None
        self._before = digest_of(self.target) or "" if os.path.isfile(self.target) else ""
        if self._before not in self.task.entry.states():
            return None
        return AlreadyDone(source=self.task.source, target=self.target, status="skipped")

    def write(self, reader: Reader, matrix: Floats, result: FileResult) -> None:
        """Write the model after `matrix`, and note it in `result`. A dry or skipped run only checks."""
        options = self.settings.writing
        if self._exists:
            result.verification = writing.check_existing(reader, self.target, matrix, options)
            result.status, result.facets = "skipped", result.verification.result_facets
        elif self.settings.dry_run:
            output_format(self.target, reader.format, options.format)
            result.status, result.facets = "planned", sum(len(block.values) for block in reader.blocks())
        else:
            guard = self._before_commit if self.in_place or self.task.entry else None
            writing.write_checked(reader, self.target, matrix, options, self._replace, guard, result)
        result.warnings += self._warnings

    def _check_history(self) -> None:
        if not self.in_place:
            return
        self._check_unchanged()
        states = self.task.entry.states() if self.task.entry else {}
        if self.task.entry and states and self._before and self._before not in states.values():
            raise MeshrotError(
                "was changed after an unfinished run had turned it, so it was left as it is; once the other "
                f"files are done, remove {self.task.entry.journal}; to turn it, then run it alone"
            )

    def _before_commit(self, file: BinaryIO) -> None:
        if self.in_place:
            os.fsync(file.fileno())  # the slow step, so that the last look below comes just before the rename
            self._check_unchanged()
        if self.task.entry:
            self.task.entry.record(self._before, digest(file))
            if self.in_place:
                self._check_unchanged()

    def _check_unchanged(self) -> None:
        stamp = self.task.source_stamp
        if stamp and stamp.differs(stamp_of(self.task.source)):
            raise MeshrotError(
                f"{self.task.source}: was changed by another program after it was read; left as it is"
            )
