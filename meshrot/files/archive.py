"""A ZIP archive as a folder that can only be read: `kit.zip/lid.stl` is a path."""

from __future__ import annotations

import os
import posixpath
import re
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, BinaryIO

from meshrot.errors import MeshrotError, file_error
from meshrot.files.limits import Reading, unpacked_error
from meshrot.files.source import COPY_BYTES, spool

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

_UTF8_NAME = 0x800


def is_archive(path: str) -> bool:
    """Whether a file is a ZIP of files. A 3MF that was renamed is one model."""
    if not (path.lower().endswith(".zip") and os.path.isfile(path)):
        return False
    with suppress(MeshrotError), _opened(path) as archive:
        return not any(re.fullmatch(r"(?i)/?3d/[^/]*\.model", name) for name in archive.namelist())
    return True  # listing it says what is wrong


def archive_of(path: str) -> str | None:
    """The archive that a path leads into, if any."""
    ends = (
        (found.end() for found in re.finditer(r"(?i)\.zip(?=[/\\])", path)) if ".zip" in path.lower() else ()
    )
    return next((path[:end] for end in ends if os.path.isfile(path[:end])), None)


def unpacked_path(path: str) -> str:
    """Where a file would be if its archive were unpacked where it lies."""
    archive = archive_of(path)
    return path if archive is None else archive[: -len(".zip")] + path[len(archive) :]


def members(path: str) -> list[str]:
    """The files in an archive, sorted, but for those whose names lead out of it and macOS's own."""
    with _opened(path) as archive:
        return sorted(_listed(archive))


def is_file(path: str) -> bool:
    """Whether there is such a file, on its own or in an archive."""
    if (archive := archive_of(path)) is None:
        return os.path.isfile(path)
    return _member_name(path, archive) in members(archive)


def open_member(path: str, archive: str, reading: Reading, stack: ExitStack) -> BinaryIO:
    """A seekable copy of a file in an archive. The limit on unpacked sizes is for the whole archive."""
    with _opened(archive, path) as opened:
        listed = _listed(opened)
        if sum(member.file_size for member in listed.values()) > (limit := reading.unpacked_limit()):
            raise unpacked_error(archive, limit)
        if (member := listed.get(_member_name(path, archive))) is None:
            raise MeshrotError(f"{path}: no such file in the archive")
        if member.flag_bits & 1:
            raise MeshrotError(f"{path}: is locked with a password; unpack it first")
        copy = stack.enter_context(spool())
        with opened.open(member) as packed:  # which yields no more than the stated size
            while piece := packed.read(COPY_BYTES):
                copy.write(piece)
    copy.seek(0)
    return copy


@contextmanager
def _opened(path: str, name: str | None = None) -> Iterator[ZipFile]:
    import lzma
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except OSError as error:
        raise file_error(name or path, "read", error) from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError) as error:
        raise MeshrotError(f"{name or path}: the ZIP archive is cut short or damaged ({error})") from None
    except NotImplementedError as error:
        raise MeshrotError(f"{name or path}: cannot be unpacked here ({error}); unpack it first") from None


def _member_name(path: str, archive: str) -> str:
    return posixpath.normpath(path[len(archive) + 1 :].replace("\\", "/"))


def _listed(archive: ZipFile) -> dict[str, ZipInfo]:
    found = {}
    for member in archive.infolist():
        name = member.filename.replace("\\", "/")
        if not member.flag_bits & _UTF8_NAME:  # macOS writes UTF-8 without saying so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        is_unsafe = re.match(r"/|[A-Za-z]:", name) or {"..", "__MACOSX"} & set(name.split("/"))
        if not (is_unsafe or name.endswith("/") or stat.S_ISLNK(member.external_attr >> 16)):
            found[posixpath.normpath(name)] = member
    return found
