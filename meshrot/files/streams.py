"""Bytes in bounded pieces: copying, spooling and unpacking them."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import BinaryIO, cast

from meshrot.errors import MeshrotError, file_error
from meshrot.files.limits import Reading, unpacked_error
from meshrot.messages import option

COPY_BYTES = 1 << 20
_SPOOL_IN_MEMORY = 8 << 20


def names_in(folder: str, start: str = "") -> list[str]:
    """The sorted names in a folder that start so. One that is not there, or cannot be listed, has none."""
    try:
        return sorted([name for name in os.listdir(folder or ".") if name.startswith(start)])
    except OSError:
        return []


def spool() -> BinaryIO:
    """A scratch file that stays in memory while it is small and leaves nothing behind."""
    import tempfile

    return cast(BinaryIO, tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY))


def copy_bytes(source: BinaryIO, write: Callable[[bytes], object]) -> None:
    """Pass the rest of `source` to `write` in bounded pieces."""
    while piece := source.read(COPY_BYTES):
        write(piece)


def seekable_copy(file: BinaryIO, stack: ExitStack) -> BinaryIO:
    """The rest of a pipe or the like, spooled.

    A binary STL's count can only be checked against its size, and a pivot or a verification needs a second
    pass.
    """
    copy = stack.enter_context(spool())
    copy_bytes(file, copy.write)
    copy.seek(0)
    return copy


def gunzip(file: BinaryIO, name: str, reading: Reading, stack: ExitStack) -> tuple[BinaryIO, list[str]]:
    """The unpacked content of a gzip file, with any warnings."""
    import gzip
    import zlib

    limit, warnings = reading.unpacked_limit(), []
    copy = stack.enter_context(spool())

    def unpack(write: Callable[[bytes], object]) -> None:
        file.seek(0)
        with gzip.GzipFile(fileobj=file, mode="rb") as packed:
            while piece := packed.read1(COPY_BYTES):
                if packed.tell() > limit:
                    raise unpacked_error(name, limit)
                write(piece)

    try:
        # No real model packs this well, so measure such a file before it can fill the disk.
        if len(zlib.decompressobj(31).decompress(file.read(COPY_BYTES // 64), COPY_BYTES)) == COPY_BYTES:
            with suppress(EOFError):
                unpack(len)
        unpack(copy.write)
    except EOFError:
        if not reading.salvage:
            raise MeshrotError(
                f"{name}: the gzip data is cut short; "
                + option("salvage")
                + " keeps the whole facets that are there"
            ) from None
        warnings.append("the gzip data is cut short")
    except (gzip.BadGzipFile, zlib.error) as error:
        raise MeshrotError(f"{name}: the gzip data is damaged ({error})") from None
    copy.seek(0)
    return copy, warnings


def read_at(file: BinaryIO, name: str, offset: int, length: int) -> bytes:
    """Up to `length` bytes of a seekable file."""
    try:
        file.seek(offset)
        return file.read(length)
    except OSError as error:
        raise file_error(name, "read", error) from None
