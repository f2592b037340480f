"""The folder of plates: telling ours from the user's files, and swapping one run's set for the next.

A plate carries a seal in its ZIP comment, made from the checksums of its members. One that a slicer has
saved again, or that was changed in any other way, has no valid seal and is the user's. The seal of a
group's plate or of a project also holds its name, since a plate that the user has renamed must be left alone.
"""

from __future__ import annotations

import glob
import hashlib
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from meshrot.errors import MeshrotError, file_error, listed_error, plural
from meshrot.files.target import check_writable
from meshrot.formats.table import split_suffix

_PLATE_NAME = re.compile(r"plate_[0-9]+\.3mf", re.IGNORECASE)
_OTHER_NAME = re.compile(r"plate(_.+_[0-9]+|s(_[0-9]+)?)\.3mf", re.IGNORECASE)
_WRITING, _WHOLE, _MOVING = ".tmp", ".whole", ".moving"  # the stages of a new set


def plate_names(count: int, group: str = "") -> list[str]:
    """File names that sort in the order of the plates."""
    return [
        f"plate_{group}{'_' * bool(group)}{number:0{len(str(count))}}.3mf" for number in range(1, count + 1)
    ]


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
    return b"meshrot plate " + hashlib.sha256(ascii(members).encode()).hexdigest()[:16].encode()


def earlier_plates(folder: str, force: bool, targets: Iterable[str] = ()) -> list[str]:
    """The plates that a run into `folder` replaces. Refuses a folder or `targets` that it may not write."""
    if not os.path.isdir(folder) and (
        folder in ("", "-") or os.path.lexists(folder) or split_suffix(folder)[1]
    ):
        raise MeshrotError(
            f"{folder or 'the output'}: is not a folder; each plate is a file of its own in one"
        )
    try:
        paths = _plates_in(folder)
    except OSError as error:
        raise file_error(folder, "list", error) from None
    in_the_way = [path for path in targets if os.path.lexists(path) and path not in paths]
    if foreign := [path for path in paths if not _is_replaceable(path)] + in_the_way:
        raise listed_error(
            f"{folder}: new plates would be mixed up with files that meshrot did not write, or that have "
            "been changed since; move or rename these, or choose another folder",
            foreign,
        )
    if paths and not force:
        raise MeshrotError(
            f"{folder}: holds {plural(len(paths), 'plate')} of an earlier run; use --force to replace "
            f"{'them' if paths[1:] else 'it'}, or choose another folder"
        )
    for path in [*paths, os.path.join(folder, plate_names(1)[0])]:
        check_writable(path)
    return paths


@contextmanager
def new_set(folder: str, force: bool, targets: Iterable[str]) -> Iterator[str]:
    """A hidden folder whose files take the place of all earlier plates if the block ends well.

    Its name says how far the swap has come, so that the next run can finish it after a kill.
    """
    try:
        os.makedirs(folder, exist_ok=True)
        for leftover in _hidden(folder, _WRITING):
            _discard(leftover)
        # Not `mkdtemp`, whose owner-only access list the plates would inherit on Windows.
        os.mkdir(waiting := os.path.join(folder, f".meshrot-{os.urandom(6).hex()}{_WRITING}"))
        try:
            yield waiting
            earlier_plates(folder, force, targets)  # looked at again: the run may have taken minutes
            os.rename(waiting, waiting.removesuffix(_WRITING) + _WHOLE)
        finally:
            _discard(waiting)
    except OSError as error:
        raise file_error(folder, "write", error) from None
    try:
        finish_swap(folder)
    except (KeyboardInterrupt, SystemExit):
        finish_swap(folder)  # it takes a moment, and leaves a whole set
        raise


def finish_swap(folder: str) -> bool:
    """Put a whole set that is waiting in the place of the earlier plates. True if there was one."""
    try:
        for waiting in _hidden(folder, _WHOLE):
            for path in filter(_is_replaceable, _plates_in(folder)):
                os.unlink(path)
            os.rename(waiting, waiting.removesuffix(_WHOLE) + _MOVING)
        for waiting in (moving := _hidden(folder, _MOVING)):
            for path in _plates_in(waiting):
                if not os.path.lexists(target := os.path.join(folder, os.path.basename(path))):
                    os.rename(path, target)
            _discard(waiting)
    except OSError as error:
        raise file_error(folder, "write", error) from None
    return bool(moving)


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


def _hidden(folder: str, stage: str) -> list[str]:
    paths = glob.glob(os.path.join(glob.escape(folder), f".meshrot-*{stage}"))
    return sorted(path for path in paths if os.path.isdir(path) and not os.path.islink(path))


def _discard(waiting: str) -> None:
    """Remove a hidden folder, but nothing that someone else has put there."""
    with suppress(OSError):
        for name in os.listdir(waiting):
            if _PLATE_NAME.fullmatch(name) or _OTHER_NAME.fullmatch(name) or name.startswith(".meshrot-"):
                os.unlink(os.path.join(waiting, name))
        os.rmdir(waiting)
