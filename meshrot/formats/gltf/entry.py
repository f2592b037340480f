"""A glTF document's JSON, read with a check on every value and a name for every place."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, quoted


class JsonObject:
    """A JSON object, such as "nodes[3]"."""

    def __init__(self, fields: Any, place: str, error: Callable[[str], MeshrotError]) -> None:
        self.place, self._error = place, error
        if not isinstance(fields, dict):
            raise self.error("must be a JSON object")
        self.fields: dict[str, Any] = fields

    def __contains__(self, key: str) -> bool:
        return key in self.fields

    def error(self, message: str, key: str = "") -> MeshrotError:
        """An error that names the file and this place, or one of its fields."""
        return self._error(f"{self._path(key) or 'the document'}: " + message)

    def child(self, *keys: str) -> JsonObject:
        """An object within this one; an empty one if it is absent."""
        entry = self
        for key in keys:
            entry = JsonObject(entry.fields.get(key, {}), entry._path(key), self._error)
        return entry

    def children(self, key: str) -> list[JsonObject]:
        """A list of objects."""
        return [
            JsonObject(item, f"{self._path(key)}[{n}]", self._error) for n, item in enumerate(self.items(key))
        ]

    def items(self, key: str) -> list[Any]:
        """A list of anything."""
        items = self.fields.get(key, [])
        if not isinstance(items, list):
            raise self.error("must be a list", key)
        return items

    def text(self, key: str) -> str:
        """A string, or "" for anything else."""
        value = self.fields.get(key)
        return value if isinstance(value, str) else ""

    def whole(self, key: str, default: int | None = None) -> int:
        """A whole number that is not negative."""
        if key not in self.fields and default is None:
            raise self.error("is missing", key)
        return self._whole(self.fields.get(key, default), key)

    def index(self, key: str, count: int) -> int:
        """An index into a list of so many."""
        return self._within(self.whole(key), count, key)

    def indices(self, key: str, count: int) -> list[int]:
        """A list of such indices."""
        return [self._within(self._whole(item, key), count, key) for item in self.items(key)]

    def pick(self, key: str, among: list[JsonObject]) -> JsonObject:
        """The object that an index points to."""
        return among[self.index(key, len(among))]

    def numbers(self, key: str, default: list[float], length: int | None = None) -> Floats:
        """A list of finite numbers, as long as the `default` unless another `length` is given."""
        items = self.fields.get(key, default)
        length = len(default) if length is None else length
        items = [items] if length == 1 and not isinstance(items, list) else items
        if not (isinstance(items, list) and len(items) == length and all(map(_is_number, items))):
            raise self.error(f"must be {length} finite numbers", key)
        return np.array(items, np.float64)

    def _whole(self, value: Any, key: str) -> int:
        if not _is_number(value) or not 0 <= value < 2**53 or value != int(value):
            raise self.error(f"must be a whole number of 0 or more, not {quoted(str(value))}", key)
        return int(value)

    def _within(self, index: int, count: int, key: str) -> int:
        if index >= count:
            raise self.error(f"points to number {index} of a list of {count}, counted from 0", key)
        return index

    def _path(self, key: str) -> str:
        return ".".join(filter(None, (self.place, key)))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300
