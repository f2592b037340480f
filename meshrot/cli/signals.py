"""How the command's own process takes Ctrl-C and its like. A program that embeds it keeps its handlers."""

from __future__ import annotations

import signal
import sys

_taken: list[int] = []


def take_over() -> None:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, so that no partial file stays behind."""
    _taken.append(signal.SIGINT)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
            _taken.append(getattr(signal, name))


def see_it_through() -> None:
    """Ignore them from here on: a run that has removed its journal must not look interrupted."""
    for number in _taken:
        signal.signal(number, signal.SIG_IGN)
