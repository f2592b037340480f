"""The operating system's locks on an open file, which it drops when their process ends."""

from __future__ import annotations

import sys
from typing import BinaryIO

if sys.platform == "win32":
    import msvcrt
    import os

    _FAR = 1 << 30  # Windows' locks also stop readers, so lock a byte that none will reach

    def lock(file: BinaryIO) -> None:
        """Wait for the lock."""
        file.seek(_FAR)
        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)

    def unlock(file: BinaryIO) -> None:
        """Give it up."""
        file.seek(_FAR)
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

    def try_lock(descriptor: int, is_owner: bool) -> bool:
        """Take the lock if it is free. Here even those who only look at the file exclude each other."""
        os.lseek(descriptor, _FAR, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

else:
    import fcntl

    def lock(file: BinaryIO) -> None:
        """Wait for the lock."""
        fcntl.flock(file, fcntl.LOCK_EX)

    def unlock(file: BinaryIO) -> None:
        """Give it up."""
        fcntl.flock(file, fcntl.LOCK_UN)

    def try_lock(descriptor: int, is_owner: bool) -> bool:
        """Take the lock if it is free. Those who only look at the file may share it."""
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if is_owner else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True
