"""Finishing an in-place run that was stopped or partly failed: which journal holds each file."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from meshrot.batch.plan import Work
from meshrot.errors import MeshrotError
from meshrot.files.journal import Entry, Journal, Key, digest, digest_of, find_journals
from meshrot.operations.task import Action, Settings


class Resumption:
    """The journals of one run. For a run that is not in place, it does nothing.

    A journal that already plans one of these files with the same action is continued, whichever way the
    files were named then. So the mended file can be run alone, or the command from another folder.
    """

    def __init__(self, jobs: Sequence[Work], settings: Settings) -> None:
        self._settings = settings
        self._keys: dict[int, Key] = {}  # by the job's number
        self._found: list[Journal] = []
        self._homes: dict[Key, Journal] = {}
        self._others: dict[str, list[tuple[str, Key]]] = {}
        if settings.writing.in_place:
            self._look(jobs)

    @property
    def is_kept(self) -> bool:
        """Whether there is a journal from which the same command would go on."""
        return any(os.path.exists(journal.path) for journal in self._journals())

    def notes(self) -> list[str]:
        """What the user should hear before the run."""
        notes = []
        if self._homes:
            notes.append(
                "resuming an unfinished --in-place run: the files that it did are not done again. To start "
                f"afresh instead, remove {' and '.join(journal.path for journal in self._journals())}"
            )
        if self._others:
            notes.append(
                "warning: an unfinished --in-place run with other options had already changed "
                f"{len(self._others):,} of these files; its own command finishes it"
            )
        return notes

    def wrote(self, path: str) -> bool:
        """Whether this is a report or a preview of the run that is being resumed."""
        return any(os.path.realpath(path) in journal.reports for journal in self._journals())

    def entry(self, number: int) -> Entry | None:
        """The place of a job, counted from 0, in its journal."""
        key = self._keys.get(number)
        if key is None or key not in self._homes:
            return None
        return Entry(self._homes[key].path, key, tuple(self._others.get(key[0], ())))

    @contextmanager
    def recording(self, reports: Sequence[str] = ()) -> Iterator[None]:
        """Enter the plan in the journal. One in which nothing got done does not outlast the block."""
        if not self._keys or self._settings.dry_run:
            yield
            return
        fresh = [key for key in self._keys.values() if key not in self._homes]
        records = [*(("plan", *key) for key in fresh), *(("report", os.path.realpath(r)) for r in reports)]
        self._clear_idle()
        if main := next(iter(self._journals()), None):
            main.append(records)
        self._homes |= dict.fromkeys(fresh, main or self._new_journal(records))
        try:
            yield
        finally:
            for journal in self._journals():
                if os.path.exists(journal.path) and not journal.refresh().done:
                    journal.remove()

    def finish(self) -> None:
        """After a run in which nothing failed, remove each journal whose whole plan is now done."""
        if self._settings.dry_run:
            return
        ours = set(self._keys.values())
        finished = [
            journal
            for journal in self._journals()
            if os.path.exists(journal.path)
            and all(_is_settled(journal, key) for key in journal.refresh().planned - ours)
        ]
        for journal in finished:
            if journal in self._found:
                _remove_strays(journal)
        for journal in finished:
            journal.remove()

    def _clear_idle(self) -> None:
        """Remove what runs left that were killed before they did anything, and planned no other files."""
        ours = {path for path, _ in self._keys.values()}
        for journal in self._found:
            if (
                not journal.done
                and journal not in self._journals()
                and {p for p, _ in journal.planned} <= ours
            ):
                with suppress(MeshrotError):  # it may be another user's, in a folder above
                    journal.remove()

    def _journals(self) -> list[Journal]:
        return list(dict.fromkeys(self._homes.values()))

    def _look(self, jobs: Sequence[Work]) -> None:
        digests: dict[int, str] = {}
        for number, job in enumerate(jobs):
            if job.target not in (None, "-") and job.source != "-":
                if id(job.action) not in digests:
                    digests[id(job.action)] = _digest(job.action)
                self._keys[number] = os.path.realpath(job.target or ""), digests[id(job.action)]
        actions = dict(self._keys.values())
        self._found = find_journals(actions)
        for journal in self._found:
            for key in journal.planned:
                if actions.get(key[0]) == key[1]:
                    if key in journal.done or key not in self._homes:
                        self._homes[key] = journal
                elif key[0] in actions and key in journal.done:
                    self._others.setdefault(key[0], []).append((journal.path, key))

    def _new_journal(self, records: list[tuple[str, ...]]) -> Journal:
        """In the deepest folder that holds all the files, or else beside the first that allows it."""
        folders = list(dict.fromkeys(os.path.dirname(path) for path, _ in self._keys.values()))
        with suppress(ValueError):  # on several drives
            folders.insert(0, os.path.commonpath(folders))
        errors = []
        for folder in folders:
            while not os.path.exists(folder) and folder != os.path.dirname(folder):
                folder = os.path.dirname(folder)
            try:
                return Journal.create(folder, records)
            except MeshrotError as error:
                cause = str(error).rpartition(": ")[2]
                errors.append(
                    MeshrotError(f"{folder}: cannot keep the journal that --in-place needs: {cause}")
                )
        raise errors[-1]


def _digest(action: Action) -> str:
    return digest(io.BytesIO(action.fingerprint().encode()))[:16]


def _is_settled(journal: Journal, key: Key) -> bool:
    """Whether a file that is not part of this run needs its journal no more."""
    return not os.path.exists(key[0]) or (key in journal.done and digest_of(key[0]) in journal.done[key])


def _remove_strays(journal: Journal) -> None:
    """Delete the finished copies that a kill kept from being renamed. Their content shows them to be ours."""
    contents = {after for states in journal.done.values() for after in states}
    for folder in {os.path.dirname(path) for path, _ in journal.done}:
        with suppress(OSError):
            for name in os.listdir(folder):
                path = os.path.join(folder, name)
                if name.startswith(".meshrot-") and name.endswith(".tmp") and digest_of(path) in contents:
                    os.unlink(path)
