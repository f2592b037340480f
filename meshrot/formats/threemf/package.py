"""The ZIP archive of a 3MF file: members read as checked streams, and copied without being unpacked."""

from __future__ import annotations

import copy
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias
from urllib.parse import unquote

from meshrot.errors import MeshrotError, quoted
from meshrot.files.limits import unpacked_error
from meshrot.files.pipeline import run_in_order

if TYPE_CHECKING or not find_spec("isal"):  # it has no wheel for Windows on ARM
    import zlib as fast_zlib
else:
    from isal import isal_zlib as fast_zlib

Changes: TypeAlias = Mapping[
    str, Iterable[bytes] | None
]  # by key: a member's new content, or None to omit it

_PIECE = 1 << 19
_LARGE = 8 << 20  # zlib packs a little tighter than ISA-L, and takes ten times as long
_ENCRYPTED, _SIZES_FOLLOW = 0x1, 0x8
_ZIP_FAULTS = (zipfile.BadZipFile, EOFError, RuntimeError, ValueError, OverflowError, struct.error)


def member_key(name: str) -> str:
    """Member names ignore case and a leading slash, and may be percent-encoded."""
    return unquote(name).replace("\\", "/").lstrip("/").lower()


class Package:
    """An open archive. Members are addressed by `member_key`."""

    def __init__(self, file: BinaryIO, name: str, limit: int) -> None:
        self.name, self._file = name, file
        try:
            self._archive = zipfile.ZipFile(file)
        except _ZIP_FAULTS:
            raise self.error(
                "the ZIP archive is damaged or cut short: its list of members is unreadable"
            ) from None
        listed = self._archive.infolist()
        # No member is read past its stated size, so the statements can be trusted.
        if sum(member.file_size for member in listed) > limit:
            raise unpacked_error(name, limit)
        self.members = {member_key(member.filename): member for member in listed}
        self._intact: set[zipfile.ZipInfo] = set()

    def error(self, message: str) -> MeshrotError:
        """An error that names the file."""
        return MeshrotError(f"{self.name}: " + message)

    @contextmanager
    def inside(self, key: str) -> Iterator[None]:
        """Give the errors raised in the block the names of the file and of a member."""
        try:
            yield
        except MeshrotError as error:
            name = self.members[key].filename if key in self.members else key
            raise self.error(f"{name if name.isprintable() else quoted(name, 200)}: " + str(error)) from None

    def stream(self, key: str) -> Iterator[bytes]:
        """A member's content in pieces. Use it `inside` that member."""
        if key not in self.members:
            raise MeshrotError("this part is missing from the package")
        return self._unpacked(self.members[key])

    def scan(self, key: str, take: Callable[[bytes], None]) -> None:
        """Hand a member's pieces to `take` in order, unpacking each while the last is being taken."""
        pieces = self.stream(key)
        run_in_order(self.members[key].file_size, pieces, lambda piece: piece, take)

    def read(self, key: str) -> bytes:
        """A small member's content. Use it `inside` that member."""
        return b"".join(self.stream(key))

    def check(self, key: str) -> None:
        """Refuse a member that does not unpack to its checksum. Use it `inside` that member."""
        if self.members.get(key) not in self._intact:
            for _ in self.stream(key):
                pass

    def write(self, file: BinaryIO, changes: Changes) -> None:
        """Write a copy with some members replaced or left out. The rest keep their packed bytes."""
        with zipfile.ZipFile(file, "w") as archive:
            archive.comment = self._archive.comment
            for member in self._archive.infolist():
                key = member_key(member.filename)
                entry = copy.copy(member)
                entry.extra = b""  # it may hold the old sizes
                entry.flag_bits &= ~_SIZES_FOLLOW
                content = changes.get(key)
                with self.inside(key):
                    if key not in changes:
                        self.check(key)
                        with _appended(archive, file, entry):
                            file.writelines(self._packed(member))
                    elif content is not None and member is self.members[key]:
                        with _appended(archive, file, entry):
                            _pack(entry, content, file.write)

    def _packed(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        if member.flag_bits & _ENCRYPTED:
            raise MeshrotError("this member of the ZIP archive is encrypted")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise MeshrotError("the ZIP archive uses a compression that 3MF does not allow")
        try:
            self._archive.open(member).close()  # compares the member's own header with the list's
            self._file.seek(member.header_offset + 26)
            position = member.header_offset + 30 + sum(struct.unpack("<2H", self._file.read(4)))
        except (*_ZIP_FAULTS, OSError):
            raise MeshrotError("the ZIP archive is damaged: this member's header is unreadable") from None
        end = position + member.compress_size
        while position < end:
            self._file.seek(position)
            piece = self._file.read(min(_PIECE, end - position))
            if not piece:
                raise MeshrotError("the ZIP archive is cut short in this member")
            position += len(piece)
            yield piece

    def _unpacked(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        packed = self._packed(member)
        size = 0
        checksum = 0
        for piece in _inflate(packed) if member.compress_type else packed:
            size += len(piece)
            checksum = fast_zlib.crc32(piece, checksum)
            if size > member.file_size:
                break
            yield piece
        if (size, checksum) != (member.file_size, member.CRC):
            raise MeshrotError("the ZIP archive is damaged: this member does not match its checksum")
        self._intact.add(member)


def _inflate(packed: Iterator[bytes]) -> Iterator[bytes]:
    inflater = fast_zlib.decompressobj(-15)
    try:
        for data in packed:
            while not inflater.eof:
                piece = inflater.decompress(data, _PIECE)
                if not piece:
                    break
                yield piece
                data = inflater.unconsumed_tail
    except fast_zlib.error:
        raise MeshrotError("the ZIP archive is damaged: this member cannot be unpacked") from None


def _pack(entry: zipfile.ZipInfo, content: Iterable[bytes], write: Callable[[bytes], Any]) -> None:
    """Deflate new content for a member, and give `entry` its size and checksum."""
    size = entry.file_size
    entry.compress_type = zipfile.ZIP_DEFLATED
    entry.file_size = 0
    entry.CRC = 0

    def counted() -> Iterator[bytes]:
        for piece in content:
            entry.file_size += len(piece)
            entry.CRC = fast_zlib.crc32(piece, entry.CRC)
            yield piece

    def alone(piece: bytes) -> bytes:
        """Blocks that refer to no earlier ones, so that one thread can pack while the other unpacks."""
        packer = fast_zlib.compressobj(1, wbits=-15)
        return packer.compress(piece) + packer.flush(fast_zlib.Z_SYNC_FLUSH)

    deflater = zlib.compressobj(6, wbits=-15)
    if size > _LARGE:
        run_in_order(size, counted(), alone, write)
    else:
        for piece in counted():
            write(deflater.compress(piece))
    write(deflater.flush())


@contextmanager
def _appended(archive: zipfile.ZipFile, file: BinaryIO, entry: zipfile.ZipInfo) -> Iterator[None]:
    """Add a member whose packed bytes the block writes to the file, which `zipfile` has no call for."""
    wide = entry.file_size > zipfile.ZIP64_LIMIT // 4  # new content may be larger than the old
    entry.header_offset = file.tell()
    entry.compress_size = 0
    start = entry.header_offset + file.write(entry.FileHeader(wide))
    yield
    archive.start_dir = file.tell()
    entry.compress_size = archive.start_dir - start
    file.seek(entry.header_offset)
    file.write(entry.FileHeader(wide))
    file.seek(archive.start_dir)
    archive.filelist.append(entry)
