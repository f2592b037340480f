"""The steps around every verb that writes a model: may it, need it, and is the input still what was read."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, BinaryIO

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.target import check_target, is_same_file, stamp_of
from meshrot.formats.facets import Reader
from meshrot.formats.opening import output_format
from meshrot.operations import writing
from meshrot.operations.results import AlreadyDone, FileResult
from meshrot.operations.task import Settings, Task

if TYPE_CHECKING:
    from meshrot.operations.pictures import Pictures


class Output:
    """Where one task's model goes."""

    def __init__(self, task: Task, target: str, settings: Settings) -> None:
        self.task, self.target, self.settings = task, target, settings
        self.in_place = (
            settings.writing.in_place and task.target_existed and is_same_file(task.source, target)
        )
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
        from meshrot.files.journal import digest_of

        self._before = digest_of(self.target) or "" if os.path.isfile(self.target) else ""
        if self._before not in self.task.entry.states():
            return None
        return AlreadyDone(source=self.task.source, target=self.target, status="skipped")

    def write(self, reader: Reader, matrix: Floats, pictures: Pictures | None = None) -> FileResult:
        """Write the model after `matrix`. In a dry run, or where the output is skipped, only check."""
        result, options = FileResult(source=self.task.source, target=self.target), self.settings.writing
        if self._exists:
            result.verification = writing.check_existing(reader, self.target, matrix, options)
            result.status, result.facets = "skipped", result.verification.result_facets
        elif self.settings.dry_run:
            output_format(self.target, reader.format, options.format)
            result.status, result.facets = "planned", sum(len(block.values) for block in reader.blocks())
        else:
            guard = self._before_commit if self.in_place or self.task.entry else None
            done = writing.write_checked(reader, self.target, matrix, options, self._replace, guard)
            result.format, result.facets, result.verification = done.format, done.facets, done.verification
        result.pictures = pictures
        result.warnings = self._warnings + reader.warnings
        return result

    def _check_history(self) -> None:
        if not self.in_place:
            return
        self._check_unchanged()
        states = self.task.entry.states() if self.task.entry else {}
        if self.task.entry and states and self._before and self._before not in states.values():
            raise MeshrotError(
                "was changed after an unfinished run had turned it, so it was left as it is; to turn it, run "
                f"the command on it alone with --force; to keep it, delete {self.task.entry.journal} once "
                "the other files are done"
            )

    def _before_commit(self, file: BinaryIO) -> None:
        if self.in_place:
            os.fsync(file.fileno())  # the slow step, so that the last look below comes just before the rename
            self._check_unchanged()
        if self.task.entry:
            from meshrot.files.journal import digest

            self.task.entry.record(self._before, digest(file))
            if self.in_place:
                self._check_unchanged()

    def _check_unchanged(self) -> None:
        stamp = self.task.source_stamp
        if stamp and stamp.differs(stamp_of(self.task.source)):
            raise MeshrotError(
                f"{self.task.source}: was changed by another program after it was read; left as it is"
            )
