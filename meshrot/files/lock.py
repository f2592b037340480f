"""One run at a time for a folder or a file.

A run keeps a hidden file open and locked, which lists what it is changing. That file lies in the folder that
holds all of those, so another run finds it by looking upwards. The system unlocks it when the run ends in any
way, and the next run that finds it unlocked removes it.
"""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from meshrot.errors import MeshrotError
from meshrot.files.target import HIDDEN, hidden_above, nearest_folder

_PREFIX = HIDDEN + "lock-"
_ATTEMPTS = 4  # two runs that start together may each see the other, and both give way
_held: set[int] = set()  # the descriptors of this process's locks


@contextmanager
def locked(folders: Iterable[str] = (), files: Iterable[str] = ()) -> Iterator[None]:
    """Keep other runs from locking these, or a file directly in one of the folders. Refuses if one has."""
    claims = {os.path.join(os.path.realpath(folder), "") for folder in folders}
    claims |= {os.path.realpath(file) for file in files}
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt * os.urandom(1)[0] / 5000)
        with ExitStack() as stack:
            taken = _taken(claims, _announce(claims, stack))
            if taken is None:
                yield
                return
        refusal = _in_use(taken)
    raise refusal


def _in_use(taken: str) -> MeshrotError:
    kind = "folder" if taken.endswith(os.sep) else "file"
    return MeshrotError(
        f"{os.path.normpath(taken)}: the {kind} is in use by another run of meshrot, so nothing was changed; "
        "wait until that run has ended"
    )


def _announce(claims: set[str], stack: ExitStack) -> list[str]:
    """Make the lock files: one, unless the common folder cannot be written. Returns their paths."""
    folders = sorted({nearest_folder(os.path.dirname(claim)) for claim in claims})
    with suppress(ValueError, OSError):  # ValueError: they are on several drives, or there are none
        return [_hold(os.path.commonpath(folders), claims, stack)]
    paths = []
    for folder in folders:
        with suppress(OSError):  # whatever is to be written there will fail by itself, and say why
            own = {claim for claim in claims if claim.startswith(os.path.join(folder, ""))}
            paths.append(_hold(folder, own, stack))
    return paths


def _hold(folder: str, claims: set[str], stack: ExitStack) -> str:
    start = len(os.path.join(folder, ""))  # machines may mount one folder under different names
    content = json.dumps([claim[start:] for claim in claims]).encode()
    while True:
        path = os.path.join(folder, _PREFIX + os.urandom(6).hex())
        descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
        _held.add(descriptor)
        stack.callback(_release, descriptor, path)
        os.write(descriptor, content)
        if _try_lock(descriptor, is_owner=True) and os.path.exists(path):  # or it was taken for a leftover
            return path


def _release(descriptor: int, path: str) -> None:
    if descriptor in _held:
        _held.remove(descriptor)
        os.close(descriptor)
        with suppress(OSError):
            os.unlink(path)


def _taken(claims: set[str], own: list[str]) -> str | None:
    """A folder or a file that another run has claimed too."""
    for path in hidden_above(claims, _PREFIX):
        theirs = set() if path in own else _live_claims(path)
        for first, second in ((claims, theirs), (theirs, claims)):
            for claim in sorted(first):
                for holder in (claim, os.path.join(os.path.dirname(claim), "")):
                    if holder in second:
                        return holder
    return None


def _live_claims(path: str) -> set[str]:
    """What a lock file claims. One that no run holds claims nothing, and is removed."""
    with suppress(OSError, ValueError, TypeError):
        with open(path, "rb", buffering=0) as file:
            if not _try_lock(file.fileno(), is_owner=False):
                file.seek(0)
                return {os.path.join(os.path.dirname(path), claim) for claim in json.loads(file.read())}
            if sys.platform != "win32":  # while it is locked, so that a run that has just made it notices
                os.unlink(path)
                return set()
        os.unlink(path)  # Windows removes no file that is open, and so none that a run has just made
    return set()


if sys.platform == "win32":
    import msvcrt

    _FAR = 1 << 30  # Windows' locks also stop readers, so lock a byte that none will reach

    def _try_lock(descriptor: int, is_owner: bool) -> bool:
        os.lseek(descriptor, _FAR, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

else:
    import fcntl

    def _try_lock(descriptor: int, is_owner: bool) -> bool:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if is_owner else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _close_inherited() -> None:
        """A forked worker may outlive a killed run, and must not keep its lock."""
        while _held:
            os.close(_held.pop())

    os.register_at_fork(after_in_child=_close_inherited)
