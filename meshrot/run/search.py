"""Finding the models in a folder, in a ZIP or by a pattern. One rule serves all three.

A model is a file with a model's suffix, in any letter case. Passed over are links to folders, pipes and
devices, macOS's `._*` files, meshrot's own hidden folders and the folder that the outputs go to.
"""

from __future__ import annotations

import fnmatch
import os
import posixpath
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from meshrot.errors import file_error
from meshrot.files.archive import ROOT, is_archive, open_archive, split_at_archive
from meshrot.files.source import FileSource, Source, ZipMember
from meshrot.files.target import HIDDEN
from meshrot.formats.table import SUFFIXES, split_suffix

WILDCARD = re.compile(r"[*?[]")
_SEPARATOR = re.compile(r"[/\\]" if os.sep == "\\" else "/")


class Input(NamedTuple):
    """A model, and the path that its output takes inside an output folder."""

    source: Source
    relative: str
    is_named: bool = False  # by the user, and not found by a search


class SearchedFolder(ABC):
    """A folder on the disk or in an archive."""

    @abstractmethod
    def entries(self) -> Iterator[tuple[str, SearchedFolder | Source]]:
        """The files and folders that a search may meet in it, sorted by name."""

    @abstractmethod
    def entry(self, name: str) -> SearchedFolder | Source | None:
        """What has this very name, if anything does. A link or an archive that is named is followed."""


class _DiskFolder(SearchedFolder):
    def __init__(self, path: str, outputs: str | None) -> None:
        self._path, self._outputs = path, outputs

    def entries(self) -> Iterator[tuple[str, SearchedFolder | Source]]:
        try:
            with os.scandir(self._path or ".") as found:
                listing = sorted(found, key=lambda entry: entry.name)
        except OSError as error:
            raise file_error(self._path or ".", "list", error) from None
        start = os.path.join(self._path, "")
        for entry in listing:
            path = start + entry.name
            if entry.is_dir(follow_symlinks=False):
                if os.path.realpath(path) != self._outputs:
                    yield entry.name, _DiskFolder(path, self._outputs)
            elif entry.is_file(follow_symlinks=False) or _leads_to_no_other_kind(path):
                yield entry.name, FileSource(path)

    def entry(self, name: str) -> SearchedFolder | Source | None:
        path = os.path.join(self._path, name)
        if not os.path.lexists(path):
            return None
        return folder_at(path, self._outputs) or FileSource(path)


def _leads_to_no_other_kind(path: str) -> bool:
    """Whether a link leads to a file; or to nothing, which is then reported as a missing model."""
    return os.path.isfile(path) or not os.path.exists(path)


class _ZipFolder(SearchedFolder):
    def __init__(self, name: str, archive: str, inside: str) -> None:
        self._name, self._archive, self._inside = name, archive, inside
        self._listed = open_archive(archive)

    def entries(self) -> Iterator[tuple[str, SearchedFolder | Source]]:
        for name in sorted(self._listed.folders[self._inside]):
            entry = self.entry(name)
            if entry:
                yield name, entry

    def entry(self, name: str) -> SearchedFolder | Source | None:
        member = posixpath.normpath(posixpath.join(self._inside, name))
        whole_name = os.path.join(self._name, name)
        if member in self._listed.folders:
            return _ZipFolder(whole_name, self._archive, member)
        return ZipMember(whole_name, self._archive, member) if member in self._listed.members else None


def folder_at(name: str, outputs: str | None = None) -> SearchedFolder | None:
    """The folder, the archive or the folder in one that has this name. `outputs` is a real path."""
    if os.path.isdir(name):
        return _DiskFolder(name, outputs)
    if is_archive(name):
        return _ZipFolder(name, name, ROOT)
    inside = split_at_archive(name)
    if inside and not split_suffix(name)[1] and inside[1] in open_archive(inside[0]).folders:
        return _ZipFolder(name, *inside)
    return None


def models_in(folder: SearchedFolder, prefix: str = "") -> Iterator[Input]:
    """The models in a folder and in all below it."""
    for name, entry in folder.entries():
        if isinstance(entry, Source):
            if _is_model(name):
                yield Input(entry, prefix + name)
        elif not name.startswith(HIDDEN):
            yield from models_in(entry, prefix + name + os.sep)


def models_matching(pattern: str, outputs: str | None = None) -> list[Input]:
    """The models that a pattern matches, and those in the folders that it matches, as a search orders them.

    A part of the pattern that is the name of something is taken as that name, whatever signs it has.
    """
    folder, parts = _start_of(pattern, outputs)
    if parts[-1] == "**":
        parts.append("*")
    found = {model.relative: model for model in _matches(folder, parts, "", "**" in parts)}
    return sorted(found.values(), key=lambda model: model.relative.split(os.sep))


def _start_of(pattern: str, outputs: str | None) -> tuple[SearchedFolder, list[str]]:
    """The deepest folder that a pattern names outright, and the parts that follow."""
    for separator in reversed(list(_SEPARATOR.finditer(pattern.rstrip("/" + os.sep)))):
        folder = folder_at(pattern[: separator.end()], outputs)
        if folder:
            return folder, _parts_of(pattern[separator.end() :])
    return _DiskFolder("", outputs), _parts_of(pattern)


def _parts_of(pattern: str) -> list[str]:
    return [part for part in _SEPARATOR.split(pattern) if part]


def _matches(folder: SearchedFolder, parts: list[str], prefix: str, is_deep: bool) -> Iterator[Input]:
    """A pattern that `is_deep` has a `**`, and so finds the files of a folder by itself."""
    part, *rest = parts
    if part == "**":
        yield from _matches(folder, rest, prefix, is_deep)
        for name, entry in _entries_matching(folder, "*"):
            if isinstance(entry, SearchedFolder):
                yield from _matches(entry, parts, prefix + name + os.sep, is_deep)
        return
    for name, entry in _entries_matching(folder, part):
        if isinstance(entry, Source):
            if not rest and _is_model(name):
                yield Input(entry, prefix + name)
        elif rest:
            yield from _matches(entry, rest, prefix + name + os.sep, is_deep)
        elif not is_deep or name.lower().endswith(".zip"):
            yield from models_in(entry, prefix + re.sub(r"(?i)\.zip$", "", name) + os.sep)


def _entries_matching(folder: SearchedFolder, part: str) -> Iterator[tuple[str, SearchedFolder | Source]]:
    """As in a shell, a wildcard does not match the dot that starts a hidden name."""
    named = None if part == "*" else folder.entry(part)
    if named or not WILDCARD.search(part):
        yield from [(part, named)] if named else []
        return
    for name, entry in folder.entries():
        is_hidden = name.startswith(HIDDEN) or (name.startswith(".") and not part.startswith("."))
        if not is_hidden and fnmatch.fnmatch(_with_small_suffix(name), _with_small_suffix(part)):
            names_archives = part.lower().endswith(".zip")
            yield name, (folder.entry(name) or entry) if names_archives else entry


def _with_small_suffix(name: str) -> str:
    stem, suffix = split_suffix(name)
    return stem + suffix.lower()


def _is_model(name: str) -> bool:
    # macOS leaves a "._NAME" beside each file that it copies to a memory card or into a ZIP archive.
    return name.lower().endswith(SUFFIXES) and not name.startswith("._")
