"""A stretch of a file as numbers that can be read and replaced where they stand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshrot.arrays import Ints
from meshrot.errors import MeshrotError

Type: TypeAlias = np.dtype[Any]
FLOAT, INTEGER = np.dtype(np.float64), np.dtype(np.int64)


class Column(NamedTuple):
    """Numbers of one type. A place is a word's number in text, and a byte's offset in binary data."""

    places: Ints  # rising
    type: Type = FLOAT


class Cells(ABC):
    """Text or binary data. Reading always sees the original, whatever has been replaced."""

    @abstractmethod
    def width(self, type: Type) -> int:
        """How many places a number takes."""

    @abstractmethod
    def read(self, column: Column) -> NDArray[Any]:
        """The numbers, shaped as the places. A word that is none is NaN, or an error for integers."""

    @abstractmethod
    def write(self, column: Column, values: NDArray[Any]) -> None:
        """Replace numbers with others that their type can hold."""

    @abstractmethod
    def copy(self, column: Column, origins: Ints) -> None:
        """Replace numbers with the very bytes of others."""

    @abstractmethod
    def content(self) -> bytes | memoryview:
        """The bytes, with every replacement."""

    @abstractmethod
    def only(self, column: Column) -> bytes:
        """The original bytes of these numbers, in the order given."""

    @abstractmethod
    def without(self, columns: Sequence[Column]) -> bytes:
        """The original bytes of everything else."""

    @abstractmethod
    def error(self, place: int, message: str) -> MeshrotError:
        """An error that names the file and where in it a number stands."""

    @abstractmethod
    def shown(self, place: int, type: Type) -> str:
        """A number as a message quotes it."""


class BinaryCells(Cells):
    """Numbers at any offsets, aligned or not."""

    def __init__(self, data: bytes, offset: int, error: Callable[[str], MeshrotError]) -> None:
        self._data, self._offset, self._error = data, offset, error
        self._edited: bytearray | None = None

    def width(self, type: Type) -> int:
        return type.itemsize

    def read(self, column: Column) -> NDArray[Any]:
        values: NDArray[Any] = _at_every_byte(self._data, column.type)[column.places]
        return values.astype(column.type.newbyteorder("="), copy=False)

    def write(self, column: Column, values: NDArray[Any]) -> None:
        self._edited = self._edited or bytearray(self._data)
        _at_every_byte(self._edited, column.type)[column.places] = values.astype(column.type, copy=False)

    def copy(self, column: Column, origins: Ints) -> None:
        bits = np.dtype(f"u{column.type.itemsize}")
        self.write(Column(column.places, bits), self.read(Column(origins, bits)))

    def content(self) -> bytes | memoryview:
        return self._data if self._edited is None else memoryview(self._edited)

    def only(self, column: Column) -> bytes:
        return _at_every_byte(self._data, column.type)[column.places].tobytes()

    def without(self, columns: Sequence[Column]) -> bytes:
        kept = np.ones(len(self._data), bool)
        for places, type in columns:
            for byte in range(type.itemsize):
                kept[places + byte] = False
        return np.frombuffer(self._data, np.uint8)[kept].tobytes()

    def error(self, place: int, message: str) -> MeshrotError:
        return self._error(f"byte {self._offset + place:,}: {message}")

    def shown(self, place: int, type: Type) -> str:
        return str(self.read(Column(np.array([place]), type))[0])


class StridedCells(BinaryCells):
    """Records that are all laid out alike, so that a column is one stride instead of many places.

    A column must take the same places from every record, or be (m, k) for only m of the records.
    """

    def __init__(self, data: bytes, offset: int, error: Callable[[str], MeshrotError], count: int) -> None:
        super().__init__(data, offset, error)
        self._count = count
        self._size = len(data) // count

    def read(self, column: Column) -> NDArray[Any]:
        fields = self._fields(self._data, column)
        if fields is None:
            return super().read(column)
        values = fields.copy().view(column.type).reshape(column.places.shape)
        return values.astype(column.type.newbyteorder("="), copy=False)

    def write(self, column: Column, values: NDArray[Any]) -> None:
        self._edited = self._edited or bytearray(self._data)
        fields = self._fields(self._edited, column)
        if fields is None:
            super().write(column, values)
        else:
            fields[...] = np.ascontiguousarray(values, column.type).ravel().view(fields.dtype)

    def _fields(self, data: bytes | bytearray, column: Column) -> NDArray[np.void] | None:
        """The column as one opaque field of each record, which copies far faster than unaligned numbers."""
        places, width = column.places, column.type.itemsize
        each, spare = divmod(places.size, self._count)
        if spare or not each or (places.ndim > 1 and len(places) != self._count):
            return None
        firsts = places.flat[:each]
        if (firsts != firsts[0] + width * np.arange(each)).any():
            return None
        return np.ndarray((self._count,), f"V{each * width}", data, int(firsts[0]), (self._size,))


def _at_every_byte(data: bytes | bytearray, type: Type) -> NDArray[Any]:
    """A view whose item i is the number that starts at byte i."""
    return np.ndarray((max(0, len(data) - type.itemsize + 1),), type, data, strides=(1,))
