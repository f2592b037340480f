"""The folder of plates: their names, and telling ours from the user's files.

A plate carries a seal in its ZIP comment, made from the checksums of its members. One that a slicer has
saved again, or that was changed in any other way, has no valid seal and is the user's. The seal of a
group's plate or of a project also holds its name, since a plate that the user has renamed must be left alone.

A binary STL has a seal in its header, by which a search knows it as no part. Other formats have none.
"""

from __future__ import annotations

import hashlib
import os
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

from meshrot.errors import MeshrotError, few_names, file_error, listed_error, plural
from meshrot.files.staging import finish_swap
from meshrot.files.streams import copy_bytes, names_in
from meshrot.files.target import check_writable
from meshrot.formats.stl.binary import HEADER_BYTES
from meshrot.formats.table import split_suffix
from meshrot.messages import option
from meshrot.run.naming import can_be_folder

SEALED = ".3mf"  # the suffix of the plates that a later run may remove
_SEAL_START = b"meshrot plate "
_PLATE_NAME = re.compile(r"plate_[0-9]+\.3mf", re.IGNORECASE)
_OTHER_NAME = re.compile(r"plate(_.+_[0-9]+|s(_[0-9]+)?)\.3mf", re.IGNORECASE)


def plate_names(count: int, group: str = "", suffix: str = SEALED) -> list[str]:
    """File names that sort in the order of the plates."""
    start = f"plate_{group}_" if group else "plate_"
    return [f"{start}{number:0{len(str(count))}}{suffix}" for number in range(1, count + 1)]


def group_names(groups: Iterable[str]) -> dict[str, str]:
    """For each group, a word of its own that can be part of a file's name."""
    names: dict[str, str] = {}
    for group in dict.fromkeys(groups):
        word = group and (re.sub(r"[^\w+-]+", "_", group)[:60].strip("_") or "group")
        while word.casefold() in map(str.casefold, names.values()):
            word += "+"
        names[group] = word
    return names


def seal(name: str, file: BinaryIO) -> None:
    """Mark a finished 3MF as a plate of ours."""
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = _seal_of(archive) + _name_mark(name)


def seal_stl(file: BinaryIO) -> None:
    """Mark a finished binary STL as a plate of ours."""
    header = _header_of(file)
    file.seek(0)
    file.write(header)


def _header_of(file: BinaryIO) -> bytes:
    file.seek(HEADER_BYTES)
    checksum = hashlib.sha256()
    copy_bytes(file, checksum.update)
    return (_SEAL_START + checksum.hexdigest()[:16].encode()).ljust(HEADER_BYTES, b"\0")


def is_own_stl(path: str) -> bool:
    """Whether a file is a binary STL plate just as `arrange` wrote it."""
    if not path.lower().endswith(".stl") or not os.path.isfile(path):
        return False
    with suppress(OSError), open(path, "rb") as file:
        header = file.read(HEADER_BYTES)
        return header.startswith(_SEAL_START) and header == _header_of(file)
    return False


def is_named_like_plate(path: str) -> bool:
    """Whether a file has a name that `plate_names` could give, in any format."""
    return re.fullmatch(r"(?i)plate(_.+)?_[0-9]+", split_suffix(os.path.basename(path))[0]) is not None


def _name_mark(name: str) -> bytes:
    return b"" if _PLATE_NAME.fullmatch(name) else b" as " + os.fsencode(name)


def is_own_plate(path: str, as_named: bool = False) -> bool:
    """Whether a file is a plate just as `arrange` wrote it; with `as_named`, also under that name."""
    if not path.lower().endswith(".3mf") or not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            own, mark = _seal_of(archive), _name_mark(os.path.basename(path))
            return archive.comment == own + mark if as_named else archive.comment.startswith(own)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False  # whoever reads it as a model says what is wrong


def _seal_of(archive: zipfile.ZipFile) -> bytes:
    members = [(member.filename, member.file_size, member.CRC) for member in archive.infolist()]
    return _SEAL_START + hashlib.sha256(ascii(members).encode()).hexdigest()[:16].encode()


def earlier_plates(folder: str, force: bool, targets: Iterable[str] = ()) -> list[str]:
    """The plates that a run into `folder` replaces. Refuses a folder or `targets` that it may not write."""
    _check_folder(folder)
    try:
        paths = _plates_in(folder)
    except OSError as error:
        raise file_error(folder, "list", error) from None
    in_the_way = [path for path in targets if os.path.lexists(path) and path not in paths]
    foreign = [path for path in paths if not _is_replaceable(path)] + in_the_way
    if foreign:
        raise listed_error(
            f"{folder}: new plates would be mixed up with files that meshrot did not write, or that have "
            "been changed since; move or rename these, or choose another folder",
            foreign,
        )
    if paths and not force:
        raise MeshrotError(
            f"{folder}: holds {plural(len(paths), 'plate')} of an earlier run; use "
            + option("force")
            + f" to replace {'them' if len(paths) > 1 else 'it'}, or choose another folder"
        )
    for path in [*paths, os.path.join(folder, plate_names(1)[0])]:
        check_writable(path)
    return paths


def unsealed_plates(folder: str, suffix: str, force: bool) -> list[str]:
    """The files that are named like plates in another format than 3MF, which may or may not be ours.

    As with any other output, `force` replaces those that have the name of a new plate. None is ever removed.
    """
    _check_folder(folder)
    names = [name for name in names_in(folder) if name.lower().endswith(suffix) and is_named_like_plate(name)]
    if names and not force:
        raise MeshrotError(
            f"{folder}: already holds {few_names(names, 2)}; use "
            + option("force")
            + " to replace plates of the same names, or choose another folder"
        )
    check_writable(os.path.join(folder, plate_names(1, suffix=suffix)[0]))
    return [os.path.join(folder, name) for name in names]


def _check_folder(folder: str) -> None:
    if not folder or not can_be_folder(folder) or os.path.isfile(folder.rstrip("/" + os.sep)):
        raise MeshrotError(
            f"{folder or 'the output'}: is not a folder; each plate is a file of its own in one"
        )


def finish_plates(folder: str) -> bool:
    """Put the plates that a killed run has left in the place of the earlier ones. True if there were any."""
    return finish_swap(folder, lambda: list(filter(_is_replaceable, _plates_in(folder))))


def _plates_in(folder: str) -> list[str]:
    names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    paths = {os.path.join(folder, name): name for name in names}
    return [
        path
        for path, name in paths.items()
        if _PLATE_NAME.fullmatch(name) or (_OTHER_NAME.fullmatch(name) and is_own_plate(path, as_named=True))
    ]


def _is_replaceable(path: str) -> bool:
    return not os.path.islink(path) and is_own_plate(path, as_named=True)
