"""Writing a file so that it appears whole or not at all."""

from __future__ import annotations

import errno
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, NamedTuple

from meshrot.errors import MeshrotError, file_error
from meshrot.files.source import COPY_BYTES, copy_bytes, spool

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


def file_status(path: str) -> os.stat_result | None:
    """The status of what a path leads to, or None if there is nothing to be seen."""
    try:
        return None if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None


def check_target(source: str | None, target: str, force: bool, in_place: bool) -> bool:
    """Refuse a target that would harm a file. Returns whether a file may be replaced."""
    existing = file_status(target)
    if existing is None:
        return force
    if stat.S_ISDIR(existing.st_mode):
        raise MeshrotError(f"{target}: is a folder, not a file")
    if not stat.S_ISREG(existing.st_mode):
        return False
    origin = _stdin_status() if source == "-" else file_status(source) if source else None
    if origin and os.path.samestat(origin, existing):
        if not in_place:
            alias = "" if source == target else " under another name"
            raise MeshrotError(f"{target}: the output is the input{alias}; use --in-place to replace it")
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
        folder = os.path.dirname(os.path.realpath(target))
        while not os.path.exists(folder) and folder != os.path.dirname(folder):
            folder = os.path.dirname(folder)
        if any(len(os.fsencode(name)) > 255 for name in target.split(os.sep)) and sys.platform == "linux":
            raise OSError(errno.ENAMETOOLONG, "File name too long")
        if (descriptor := _create_unnamed(folder)) is not None:
            os.close(descriptor)
        else:
            os.close(os.open(temporary := _temporary_name(folder), _NEW_FILE, 0o666))
            os.unlink(temporary)
    except OSError as error:
        raise file_error(target, "write", error) from None


def exists_error(target: str) -> MeshrotError:
    """The refusal to replace a file."""
    return MeshrotError(f"{target}: already exists; use --force to replace it")


def _stdin_status() -> os.stat_result | None:
    try:
        return os.fstat(sys.stdin.fileno())
    except (OSError, ValueError):
        return None


@contextmanager
def staged(target: str, replace: bool, adopt: bool = False) -> Iterator[BinaryIO]:
    """A seekable file whose content becomes `target` if the block ends without an exception.

    Standard output ("-"), pipes and devices get the content only once it is complete. With `adopt`, a target
    that has appeared meanwhile with the very same bytes is no error: a job that was run twice made it.
    """
    try:
        path, existing = _followed(target)
        if target == "-" or (existing and not stat.S_ISREG(existing.st_mode)):
            with spool() as file, ExitStack() as stack:
                yield file
                file.seek(0)
                stream = sys.stdout.buffer if target == "-" else stack.enter_context(open(target, "wb"))
                copy_bytes(file, stream.write)
                stream.flush()
        else:
            with _beside(target, path, existing if replace else None, replace, adopt) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise file_error("standard output" if target == "-" else target, "write", error) from None


def write_bytes(target: str, content: bytes, force: bool) -> None:
    """Write a small file whole or not at all."""
    with staged(target, check_target(None, target, force, False)) as file:
        file.write(content)


def _followed(target: str) -> tuple[str, os.stat_result | None]:
    """Where a symbolic link leads, or else the path itself, and what is there."""
    try:
        status = None if target == "-" else os.lstat(target)
    except (OSError, ValueError):
        return target, None
    if status and stat.S_ISLNK(status.st_mode):
        return os.path.realpath(target), file_status(target)
    return target, status


@contextmanager
def _beside(
    target: str, path: str, old: os.stat_result | None, replace: bool, adopt: bool
) -> Iterator[BinaryIO]:
    folder = os.path.dirname(path) or "."
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only")
    temporary = None  # the file's own name, for as long as it has one
    try:
        if (descriptor := _create_unnamed(folder)) is None:
            temporary = _temporary_name(folder)
            descriptor = os.open(temporary, _NEW_FILE, 0o666)
        with open(descriptor, "w+b", _BUFFER) as file:
            if old:
                _copy_permissions(old, temporary or descriptor)
            yield file
            file.flush()
            if old:
                os.fsync(descriptor)  # or a power cut could leave neither the old content nor the new
            if not temporary and _link(descriptor, path):
                return
            if not replace and os.path.lexists(path):
                if adopt and same_content(file, path):
                    return
                raise exists_error(target)
            if not temporary:  # a link cannot replace a file, so go by way of a name
                temporary = _temporary_name(folder)
                _link(descriptor, temporary)
        os.replace(temporary, path)
        temporary = None
    finally:
        if temporary:
            with suppress(OSError):
                os.unlink(temporary)


def _temporary_name(folder: str) -> str:
    """A name that is about to be used, of which the listeners are told first."""
    temporary = os.path.join(folder, f".meshrot-{os.urandom(8).hex()}.tmp")
    for listener in temporary_listeners:
        listener(temporary)
    return temporary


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
        while (piece := file.read(COPY_BYTES)) == other.read(COPY_BYTES):
            if not piece:
                return True
    return False
