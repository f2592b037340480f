"""Pictures for the results that Python returns."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from meshrot.errors import MeshrotError

Result = TypeVar("Result", bound="Shown")
# Kept apart from the results, so that copying, pickling or listing one sees only its facts.
_PAINTERS: WeakKeyDictionary[Any, Callable[[Any], bytes | None]] = WeakKeyDictionary()


class Shown:
    """A result that a notebook shows as a picture, which is drawn only when it is asked for."""

    def _repr_png_(self) -> bytes | None:
        with suppress(MeshrotError):  # the files may be gone by now
            return _PAINTERS[self](self) if self in _PAINTERS else None
        return None


def shown(result: Result, paint: Callable[[Result], bytes | None]) -> Result:
    """Give a result its picture, as a function that returns a PNG."""
    _PAINTERS[result] = paint
    return result


def shown_as(result: Result, original: Result) -> Result:
    """Give a changed copy the picture of its original."""
    return shown(result, _PAINTERS[original])
