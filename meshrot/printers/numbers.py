"""Numbers in a slicer's settings."""

from __future__ import annotations

from meshrot.formats.project import PrintSettings

_LARGEST_MM = 1e6


def setting(settings: PrintSettings, *names: str, default: float, at: int = 0) -> float:
    """The first of these settings that is a number. Of a list it is the one `at` an index, or the last."""
    for name in names:
        if words := settings.values.get(name):
            number = length_in(words[: at + 1][-1])
            if number is not None:
                return number
    return default


def length_in(word: str) -> float | None:
    """A word as a number that a bed could measure, if it is one."""
    try:
        return float(word) if abs(float(word)) < _LARGEST_MM else None
    except ValueError:
        return None
