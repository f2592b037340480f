"""The files that a model refers to: finding them in its folder, and opening them."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from typing import BinaryIO, NamedTuple

from meshrot.errors import MeshrotError, quoted
from meshrot.files.limits import STRICT
from meshrot.files.source import Source, source_at
from meshrot.files.target import is_same_file
from meshrot.messages import option


class UnreachableError(MeshrotError):
    """A reference that is not followed."""


def tidy_reference(reference: str) -> str:
    """A reference as a path with forward slashes and no detours."""
    return posixpath.normpath(reference.replace("\\", "/"))


def leaves_folder(reference: str) -> bool:
    """Whether a reference goes up, or names a place of its own: an absolute path, a drive or a URL."""
    return re.match(r"/|\.\.(/|$)|[A-Za-z][A-Za-z0-9+.-]*:", tidy_reference(reference)) is not None


def _is_within(resolve: Callable[[str], str], path: str, folder: str) -> bool:
    return resolve(path).startswith(os.path.join(resolve(folder), ""))


class Folder(NamedTuple):
    """A model's folder, which its references may leave only within `root`. A piped model has none."""

    path: str | None
    root: str | None = None

    def find(self, reference: str) -> Source:
        """The regular file that a reference names."""
        name, relative = quoted(reference, 200), tidy_reference(reference)
        if self.path is None:
            raise UnreachableError(f"refers to {name}, but a piped model has no folder to find it in")
        wider = option("asset_root")
        advice = "it is outside " + wider + " too" if self.root else wider + " names a wider one"
        outside = UnreachableError(
            f"refers to {name}, which is outside its folder and is not followed; " + advice
        )
        path = os.path.normpath(os.path.join(self.path, relative)) if leaves_folder(relative) else None
        if path and (not self.root or "://" in reference or not _is_within(os.path.abspath, path, self.root)):
            raise outside
        path = path or os.path.join(self.path, *relative.split("/"))
        found = source_at(path)
        if not found.can_reopen():
            raise UnreachableError(f"refers to {name}, which is missing")
        if not any(_is_within(os.path.realpath, path, folder) for folder in (self.path, self.root) if folder):
            raise outside
        return found

    def holds(self, target: str) -> bool:
        """Whether a file of this name would lie in the folder."""
        return is_same_file(self.path or "-", os.path.dirname(target) or ".")


NO_FOLDER = Folder(None)


class Companion(NamedTuple):
    """A file that belongs beside an output."""

    name: str  # from the output's folder
    content: bytes | Source  # the bytes, or a file to copy

    @property
    def is_copy(self) -> bool:
        """Whether it is a file of the input's, whose name any model may have used."""
        return isinstance(self.content, Source)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The content."""
        with ExitStack() as stack:
            yield (
                BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open(STRICT, stack)
            )


def read_reference(found: Source) -> bytes:
    """The content of a file that `Folder.find` has found."""
    with ExitStack() as stack:
        return found.open(STRICT, stack).read()
