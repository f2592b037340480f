"""Writing a file so that it appears whole or not at all."""

from __future__ import annotations

import errno
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, NamedTuple

from meshrot.errors import MeshrotError, file_error
from meshrot.files.source import Source, StandardInput, file_status
from meshrot.files.streams import COPY_BYTES, copy_bytes, names_in, spool
from meshrot.messages import option

HIDDEN = ".meshrot-"  # how the name of every temporary file, journal and lock starts
_OWN_FILES = "/proc/self/fd"
_BUFFER = 8192  # naming a size saves asking whether the file is a terminal
_NEW_FILE = os.O_CREAT | os.O_EXCL | os.O_RDWR | getattr(os, "O_BINARY", 0)
_UNNAMED = getattr(os, "O_TMPFILE", 0) if os.path.isdir(_OWN_FILES) else 0
# Told of each temporary file before it gets its name, so that a parent can tidy up after a killed worker.
temporary_listeners: list[Callable[[str], None]] = []


class Stamp(NamedTuple):
    """What changes when a file is rewritten or replaced."""

    size: int
    modified: int
    inode: int
    links: int
    changed: int  # unlike `modified`, no program can set this back

    def differs(self, other: Stamp | None) -> bool:
        """Whether the content may be another. Replacing a hard link to it alters only the last two."""
        return other is None or self[:3] != other[:3] or (self.links == other.links and self != other)


def stamp_of(path: str) -> Stamp | None:
    """The stamp of the file that a path leads to, if there is one."""
    found = file_status(path)
    return found and Stamp(found.st_size, found.st_mtime_ns, found.st_ino, found.st_nlink, found.st_ctime_ns)


def is_same_file(first: str, second: str) -> bool:
    """Whether two paths lead to one existing file."""
    one, other = file_status(first), file_status(second)
    return one is not None and other is not None and os.path.samestat(one, other)


def is_stream(target: str) -> bool:
    """Whether an output is standard output, a pipe or a device."""
    found = file_status(target)
    return target == "-" or (
        found is not None and not (stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode))
    )


def nearest_existing(path: str) -> str:
    """A real path, or else the nearest above it that exists."""
    while not os.path.exists(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return path


def hidden_above(paths: Iterable[str], prefix: str) -> list[str]:
    """The readable files with this prefix in the folders of these real paths, and in all above them."""
    folders: set[str] = set()
    for path in paths:
        above = os.path.dirname(path)
        while above not in folders:
            folders.add(above)
            above = os.path.dirname(above)
    found = []
    for folder in sorted(folders):
        found += [os.path.join(folder, name) for name in names_in(folder, prefix)]
    return [
        path
        for path in found
        if os.path.isfile(path) and not os.path.islink(path) and os.access(path, os.R_OK)
    ]


def check_target(source: Source | None, target: str, force: bool, in_place: bool) -> bool:
    """Refuse a target that would harm a file. Returns whether a file may be replaced."""
    existing = file_status(target)
    if existing is None:
        return force
    if stat.S_ISDIR(existing.st_mode):
        raise MeshrotError(f"{target}: is a folder, not a file")
    if not stat.S_ISREG(existing.st_mode):
        return False
    origin = source.status() if source else None
    if source and origin and os.path.samestat(origin, existing):
        if not in_place:
            alias = "" if source.path == target else " under another name"
            raise MeshrotError(
                f"{target}: the output is the input{alias}; use " + option("in_place") + " to replace it"
            )
    elif not force:
        raise exists_error(target)
    return True


def check_writable(target: str) -> None:
    """Refuse a target that could not be written later on. Nothing is left behind, not even a folder."""
    try:
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(os.stat(target).st_mode):
                return
            if not os.access(target, os.W_OK):
                raise PermissionError(errno.EACCES, "The file is read-only")
        folder = nearest_existing(os.path.dirname(os.path.realpath(target)))
        if any(len(os.fsencode(name)) > 255 for name in target.split(os.sep)) and sys.platform == "linux":
            raise OSError(errno.ENAMETOOLONG, "File name too long")
        descriptor = _create_unnamed(folder)
        if descriptor is not None:
            os.close(descriptor)
        else:
            temporary = temporary_name(folder)
            os.close(os.open(temporary, _NEW_FILE, 0o666))
            os.unlink(temporary)
    except OSError as error:
        raise file_error(target, "write", error) from None


def exists_error(target: str) -> MeshrotError:
    """The refusal to replace a file."""
    return MeshrotError(f"{target}: already exists; use " + option("force") + " to replace it")


def is_standard_input(path: str) -> bool:
    """Whether standard input has been redirected from this file."""
    found, stdin = file_status(path), StandardInput().status()
    return bool(found and stdin and stat.S_ISREG(found.st_mode) and os.path.samestat(found, stdin))


class Draft:
    """A seekable file that is to become `target`, and has no visible name until it is put in place.

    `replace` says whether it may take the place of a file that is there.
    """

    file: BinaryIO

    def __init__(self, target: str, replace: bool) -> None:
        self.target, self._replace = target, replace
        self.path, existing = _followed(target)  # where the file goes, if the target is a symbolic link
        self.is_stream = target == "-" or (existing is not None and not stat.S_ISREG(existing.st_mode))
        self._old = existing if replace else None
        self._temporary: str | None = None  # the file's own name, for as long as it has one

    def open(self) -> None:
        """Make the file."""
        if self.is_stream:
            self.file = spool()
            return
        if self._old and not os.access(self.path, os.W_OK):
            raise PermissionError(errno.EACCES, "The file is read-only")
        folder = os.path.dirname(self.path) or "."
        descriptor = _create_unnamed(folder)
        if descriptor is None:
            self._temporary = temporary_name(folder)
            descriptor = os.open(self._temporary, _NEW_FILE, 0o666)
        self.file = open(descriptor, "w+b", _BUFFER)  # noqa: SIM115
        if self._old:
            _copy_permissions(self._old, self._temporary or descriptor)

    def put_in_place(self, adopt: bool = False) -> None:
        """Give the finished file its name. Standard output, pipes and devices get the content only now.

        With `adopt`, a target that has appeared meanwhile with the very same bytes is no error: a task that
        was run twice made it.
        """
        if self.is_stream:
            self._pour()
            return
        self._flush()
        if not self._temporary and _link(self.file.fileno(), self.path):
            return
        if not self._replace and os.path.lexists(self.path):
            if adopt and same_content(self.file, self.path):
                return
            raise exists_error(self.target)
        if not self._temporary:  # a link cannot replace a file, so go by way of a name
            self._temporary = temporary_name(os.path.dirname(self.path) or ".")
            _link(self.file.fileno(), self._temporary)
        self._rename(self._temporary, self.path)

    def set_aside(self, path: str) -> None:
        """Give the finished file a new name on the same disk, under which it can wait."""
        self._flush()
        if self._temporary:
            self._rename(self._temporary, path)
        elif not _link(self.file.fileno(), path):
            raise MeshrotError(f"{self.target}: is named as two different outputs")

    def close(self) -> None:
        """Remove the file, unless it has been given its name or set aside."""
        try:
            if hasattr(self, "file"):
                self.file.close()
        finally:
            if self._temporary:
                remove_temporary(self._temporary)

    def _pour(self) -> None:
        self.file.seek(0)
        with ExitStack() as stack:
            stream = sys.stdout.buffer if self.target == "-" else stack.enter_context(open(self.target, "wb"))
            copy_bytes(self.file, stream.write)
            stream.flush()

    def _flush(self) -> None:
        self.file.flush()
        if self._old:
            os.fsync(self.file.fileno())  # or a power cut could leave neither the old content nor the new

    def _rename(self, temporary: str, path: str) -> None:
        self.file.close()  # Windows cannot rename a file that is open
        os.replace(temporary, path)
        self._temporary = None


@contextmanager
def drafted(target: str, replace: bool) -> Iterator[Draft]:
    """An open `Draft`. Within the block, an error of the system is one in writing `target`."""
    try:
        draft = Draft(target, replace)
        try:
            draft.open()
            yield draft
        finally:
            draft.close()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise file_error("standard output" if target == "-" else target, "write", error) from None


@contextmanager
def staged(target: str, replace: bool) -> Iterator[BinaryIO]:
    """A seekable file whose content becomes `target` if the block ends without an exception."""
    with drafted(target, replace) as draft:
        yield draft.file
        draft.put_in_place()


def _followed(target: str) -> tuple[str, os.stat_result | None]:
    """Where a symbolic link leads, or else the path itself, and what is there."""
    try:
        status = None if target == "-" else os.lstat(target)
    except (OSError, ValueError):
        return target, None
    if status and stat.S_ISLNK(status.st_mode):
        return os.path.realpath(target), file_status(target)
    return target, status


def temporary_name(folder: str, suffix: str = ".tmp") -> str:
    """A hidden name that is about to be used, of which the listeners are told first."""
    temporary = os.path.join(folder, f"{HIDDEN}{os.urandom(8).hex()}{suffix}")
    for listener in temporary_listeners:
        listener(temporary)
    return temporary


def remove_temporary(path: str) -> None:
    """Remove a temporary file, or a temporary folder with the files directly in it, as far as possible."""
    with suppress(OSError):
        if os.path.isdir(path) and not os.path.islink(path):
            for name in os.listdir(path):
                os.unlink(os.path.join(path, name))
            os.rmdir(path)
        else:
            os.unlink(path)


def _create_unnamed(folder: str) -> int | None:
    """Make `folder` and, where its file system can, a new file that vanishes even after SIGKILL."""
    for _ in range(2):  # the folder is nearly always there, so try before looking
        if _UNNAMED:
            with suppress(OSError):
                return os.open(folder, _UNNAMED | os.O_RDWR, 0o666)
        if not os.path.exists(folder):
            os.makedirs(folder, exist_ok=True)
    return None


def _link(descriptor: int, path: str) -> bool:
    """Give an unnamed file a name; False if that name is taken."""
    try:
        # Naming a directory descriptor, even an unused one, makes Python follow the link in /proc.
        os.link(f"{_OWN_FILES}/{descriptor}", path, src_dir_fd=descriptor)
    except FileExistsError:
        return False
    return True


def _copy_permissions(old: os.stat_result, file: int | str) -> None:
    if sys.platform != "win32":
        for owner in (old.st_uid, -1):  # only root may give a file away, but anyone may keep its group
            with suppress(OSError):
                os.chown(file, owner, old.st_gid)
                break
    with suppress(PermissionError):  # memory cards and some shares have no permissions to set
        os.chmod(file, stat.S_IMODE(old.st_mode))


def same_content(file: BinaryIO, path: str) -> bool:
    """Whether an open file holds the same bytes as the one at `path`."""
    file.seek(0)
    with open(path, "rb") as other:
        while piece := file.read(COPY_BYTES):
            if piece != other.read(len(piece)):
                return False
        return not other.read(1)
