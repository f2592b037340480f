"""One run at a time for a folder or a file.

A run keeps a hidden file open and locked, which lists what it is changing. That file lies in the folder that
holds all of those, so another run finds it by looking upwards. The system unlocks it when the run ends in any
way, and the next run that finds it unlocked removes it.
"""

from __future__ import annotations

import itertools
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from meshrot.errors import MeshrotError
from meshrot.files.system_lock import try_lock
from meshrot.files.target import HIDDEN, hidden_above, nearest_existing

_PREFIX = HIDDEN + "lock-"
_SETTLED = b"!"  # ends the lock file of a run that has looked for others, found none, and gone ahead
_MOST_FILES = 64  # a process may have only so many open
_PATIENCE_SECONDS = 2.0  # with a run that has started at the same moment, and has yet to give way
_held: set[int] = set()  # the descriptors of this process's locks


class _Rival(NamedTuple):
    """Another run that claims the same."""

    claim: str
    name: str  # of its lock file
    is_settled: bool


@contextmanager
def locked(folders: Iterable[str] = (), files: Iterable[str] = ()) -> Iterator[None]:
    """Keep other runs from locking these, or a file directly in one of the folders. Refuses if one has."""
    claims = {os.path.join(os.path.realpath(folder), "") for folder in folders}
    claims |= {os.path.realpath(file) for file in files}
    with ExitStack() as stack:
        name, descriptors = _create_lock_files(claims, stack)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while rivals := list(_rivals(claims, name)):
            # Of runs that start together and see each other, the one with the lowest name goes ahead.
            if any(rival.is_settled or rival.name < name for rival in rivals) or time.monotonic() > deadline:
                raise _in_use(rivals[0].claim)
            time.sleep(0.001)
        for descriptor in descriptors:
            with suppress(OSError):  # on a full disk, others only take longer to give way
                os.lseek(descriptor, 0, os.SEEK_END)
                os.write(descriptor, _SETTLED)
        yield


def _in_use(taken: str) -> MeshrotError:
    kind = "folder" if taken.endswith(os.sep) else "file"
    return MeshrotError(
        f"{os.path.normpath(taken)}: the {kind} is in use by another run of meshrot, so nothing was changed; "
        "wait until that run has ended"
    )


def _create_lock_files(claims: set[str], stack: ExitStack) -> tuple[str, list[int]]:
    """Make the lock files: one, unless the common folder cannot be written. Returns their name too."""
    name = _PREFIX + os.urandom(6).hex()
    folders = sorted({nearest_existing(folder) for folder in {os.path.dirname(claim) for claim in claims}})
    with suppress(ValueError, OSError):  # ValueError: they are on several drives, or there are none
        return name, [_create_lock_file(os.path.join(os.path.commonpath(folders), name), claims, stack)]
    descriptors = []
    for folder in folders[:_MOST_FILES]:
        with suppress(OSError):  # whatever is to be written there will fail by itself, and say why
            own = {claim for claim in claims if claim.startswith(os.path.join(folder, ""))}
            descriptors.append(_create_lock_file(os.path.join(folder, name), own, stack))
    return name, descriptors


def _create_lock_file(stem: str, claims: set[str], stack: ExitStack) -> int:
    start = len(os.path.join(os.path.dirname(stem), ""))  # machines may mount a folder under different names
    content = json.dumps([claim[start:] for claim in claims]).encode()
    for number in itertools.count():
        path = f"{stem}.{number}"
        with ExitStack() as attempt:
            descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
            _held.add(descriptor)
            attempt.callback(_release, descriptor, path)
            os.write(descriptor, content)
            # Another run may have taken it for a leftover, in the moment before it was locked.
            if try_lock(descriptor, is_owner=True) and os.path.exists(path):
                stack.push(attempt.pop_all())
                break
    return descriptor


def _release(descriptor: int, path: str) -> None:
    if descriptor in _held:
        _held.remove(descriptor)
        os.close(descriptor)
        with suppress(OSError):
            os.unlink(path)


def _rivals(claims: set[str], own_name: str) -> Iterator[_Rival]:
    for path in hidden_above(claims, _PREFIX):
        name = os.path.splitext(os.path.basename(path))[0]
        content = b"" if name == own_name else _live_content(path)
        with suppress(ValueError, TypeError):  # there is none, or it is not ours
            listed = json.loads(content.removesuffix(_SETTLED))
            theirs = {os.path.join(os.path.dirname(path), claim) for claim in listed}
            shared = _covered(claims, theirs) or _covered(theirs, claims)
            if shared:
                yield _Rival(shared, name, content.endswith(_SETTLED))


def _covered(claims: set[str], others: set[str]) -> str | None:
    """One of the `others` that is one of the claims, or the folder of one."""
    folders = {os.path.join(os.path.dirname(claim), "") for claim in claims}
    return min((claims | folders) & others, default=None)


def _live_content(path: str) -> bytes:
    """What a lock file holds. One that no run has locked holds nothing, and is removed."""
    with suppress(OSError):
        with open(path, "rb", buffering=0) as file:
            if not try_lock(file.fileno(), is_owner=False):
                file.seek(0)
                return file.read()
            if sys.platform != "win32":  # while it is locked, so that a run that has just made it notices
                os.unlink(path)
                return b""
        os.unlink(path)  # Windows removes no file that is open, and so none that a run has just made
    return b""


def _close_inherited() -> None:
    """A forked worker may outlive a killed run, and must not keep its lock."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited)
