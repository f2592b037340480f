"""The record that lets an unfinished in-place run be finished without turning any file twice.

A journal is a hidden file of JSON lines, to which any process may append. Paths are relative to its folder.

    ["meshrot journal", 1]
    ["plan", PATH, ACTION]                   this file is to be written; ACTION is a digest of the options
    ["done", PATH, ACTION, BEFORE, AFTER]    digests of its content; written and synced before the rename
    ["other", PATH, ACTION, AFTER]           a run with other options is about to give it this content
    ["forget", PATH, ACTION]                 disregard the "done" lines above; only format 2 wrote it
    ["report", PATH]                         a report or preview that the same command may write again

"done" only says that the rename was about to happen. Whether it did is decided by the file's content.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO, NamedTuple, TypeAlias

from meshrot.errors import MeshrotError, file_error
from meshrot.files.streams import copy_bytes
from meshrot.files.system_lock import lock, unlock
from meshrot.files.target import HIDDEN, hidden_above, staged

PREFIX = HIDDEN + "journal-"
_HEADER = ["meshrot journal", 1]
Key: TypeAlias = tuple[str, str]  # a file's real path, and the action


def digest(file: BinaryIO) -> str:
    """A fingerprint of an open file's whole content."""
    import hashlib

    total = hashlib.sha256()
    file.seek(0)
    copy_bytes(file, total.update)
    return total.hexdigest()[:32]


def _line(*fields: object) -> str:
    import json

    return json.dumps(fields)


def digest_of(path: str) -> str | None:
    """The fingerprint of the file at `path`, if it can be read."""
    with suppress(OSError), open(path, "rb") as file:
        return digest(file)
    return None


class Journal:
    """One journal's content, as far as it has been read."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._folder = os.path.dirname(path)
        self.planned: set[Key] = set()
        self.done: dict[Key, dict[str, str]] = {}  # the content before, by the content after
        self.overtaken: dict[Key, set[str]] = {}  # the contents that other runs have given a file
        self.reports: set[str] = set()
        self._read = 0
        self._lock = threading.Lock()

    @classmethod
    def create(cls, folder: str, records: Iterable[tuple[str, ...]]) -> Journal:
        """A new journal. It appears with its first records, so an empty one can only be a leftover."""
        journal = cls(os.path.join(folder, PREFIX + os.urandom(6).hex()))
        with staged(journal.path, replace=False) as file:
            file.write(_line(*_HEADER).encode() + journal._lines(records))
            file.flush()
            os.fsync(file.fileno())
        if sys.platform != "win32":  # the name must outlast a power cut if the renames do
            descriptor = os.open(folder, os.O_RDONLY)
            with suppress(OSError):
                os.fsync(descriptor)
            os.close(descriptor)
        return journal

    def refresh(self) -> Journal:
        """Take in the lines that were added since the last look."""
        with self._lock:
            try:
                with open(self.path, "rb") as file:
                    file.seek(self._read)
                    whole, end, _ = file.read().rpartition(b"\n")
            except OSError as error:
                raise file_error(self.path, "read the journal", error) from None
            for line in whole.splitlines():
                self._take(line)
            self._read += len(whole) + len(end)
        return self

    def append(self, records: Iterable[tuple[str, ...]]) -> None:
        """Add records, each a kind, a real path and any other fields, and wait until they are on the disk."""
        try:
            with open(self.path, "r+b") as file:
                lock(file)  # appending is atomic by itself neither on Windows nor over NFS
                file.seek(0, os.SEEK_END)
                file.write(self._lines(records))
                file.flush()
                unlock(file)
                os.fsync(file.fileno())
        except OSError as error:
            raise file_error(self.path, "write the journal", error) from None

    def remove(self) -> None:
        """Delete the journal, in one step."""
        try:
            with suppress(FileNotFoundError):
                os.unlink(self.path)
        except OSError as error:
            raise file_error(self.path, "remove the finished run's journal", error) from None

    def _lines(self, records: Iterable[tuple[str, ...]]) -> bytes:
        lines = [_line(kind, self._relative(path), *rest) for kind, path, *rest in records]
        return "\n".join(["", *lines, ""]).encode()  # the first break ends any torn line

    def _relative(self, path: str) -> str:
        with suppress(ValueError):  # another drive
            return os.path.relpath(path, self._folder)
        return path

    def _take(self, line: bytes) -> None:
        import json

        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            return  # torn by a kill or a full disk, so the rename that it announced never came
        match record:
            case ["meshrot journal", version] if version != _HEADER[1]:
                raise MeshrotError(f"{self.path}: a later meshrot wrote this journal; finish with that one")
            case [str(kind), str(relative), *rest] if all(isinstance(field, str) for field in rest):
                path = os.path.normpath(os.path.join(self._folder, relative))
                match kind, rest:
                    case "plan", [action]:
                        self.planned.add((path, action))
                    case "done", [action, before, after]:
                        self.done.setdefault((path, action), {})[after] = before
                    case "other", [action, after]:
                        self.overtaken.setdefault((path, action), set()).add(after)
                    case "forget", [action]:
                        self.done.pop((path, action), None)
                    case "report", []:
                        self.reports.add(path)


def find_journals(paths: Iterable[str]) -> list[Journal]:
    """The journals in the folders of these real paths and in all the folders above them."""
    journals = []
    for path in hidden_above(paths, PREFIX):
        try:
            journals.append(Journal(path).refresh())
        except MeshrotError:
            if os.path.exists(path):  # or else another run has just finished with it
                raise
    return journals


@functools.lru_cache(maxsize=16)
def _shared(path: str) -> Journal:
    """One reading of each journal for a process, so that each file costs only the new lines."""
    return Journal(path)


class Entry(NamedTuple):
    """One output's place in a journal, small enough to send to a worker."""

    journal: str
    key: Key

    def states(self) -> dict[str, str]:
        """The contents that already include the action, each with the content that it was made from."""
        return _shared(self.journal).refresh().done.get(self.key, {})

    def record(self, before: str, after: str) -> None:
        """Note that the content `after` is about to take the place of `before`."""
        _shared(self.journal).append([("done", *self.key, before, after)])

    def is_overtaken(self, content: str) -> bool:
        """Whether a run with other options has given the file this content."""
        return content in _shared(self.journal).refresh().overtaken.get(self.key, ())

    def record_overtaking(self, after: str) -> None:
        """Note that a run with other options is about to give the file the content `after`."""
        with suppress(MeshrotError):  # the journal may be gone by now, or be another user's
            _shared(self.journal).append([("other", *self.key, after)])
