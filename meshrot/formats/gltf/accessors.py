"""Typed arrays from a document's buffers: strided, sparse or normalized."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrot.files.limits import RAISE_MAX_UNPACKED, Reading, format_size
from meshrot.formats.gltf.document import Document
from meshrot.formats.gltf.entry import JsonObject

TRIANGLES = 4  # a primitive's mode. Below it are points and three kinds of line; above, strips and fans
TYPES = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Accessors:
    """Reads the accessor that a field of some object points to."""

    def __init__(self, document: Document, reading: Reading) -> None:
        self._document = document
        self._limit = reading.unpacked_limit()
        self._entries = document.root.children("accessors")

    def count(self, owner: JsonObject, key: str, *widths: int) -> int:
        """How many rows it has, once they are known to fit their buffer view. Reads no buffer."""
        entry = owner.pick(key, self._entries)
        count = entry.whole("count")
        width = WIDTHS.get(entry.text("type"), 0)
        if width not in widths:
            raise entry.error(f"is the wrong type for {owner.place}.{key}")
        if "bufferView" in entry:
            self._stride(entry, _type(entry), count, width)
        elif count * width * 8 > self._limit:
            raise entry.error(
                f"its {count:,} rows unpack to more than the limit of {format_size(self._limit)}; "
                + RAISE_MAX_UNPACKED
            )
        return count

    def is_blank(self, owner: JsonObject, key: str) -> bool:
        """Whether it points to no data. It then reads as zeros, unless an extension supplies the values."""
        return not {"bufferView", "sparse"} & owner.pick(key, self._entries).fields.keys()

    def read(self, owner: JsonObject, key: str, *widths: int, rows: int | None = None) -> NDArray[Any]:
        """Its values, (n, width), which must be finite. Normalized integers become fractions."""
        count = self.count(owner, key, *widths)
        entry = owner.pick(key, self._entries)
        if rows not in (None, count):
            raise entry.error(f"has {count:,} rows, but {owner.place}.{key} needs {rows:,}")
        type = _type(entry)
        width = WIDTHS[entry.text("type")]
        values = (
            self._array(entry, type, count, width)
            if "bufferView" in entry
            else np.zeros((count, width), type)
        )
        if "sparse" in entry:
            sparse = entry.child("sparse")
            values = values.copy()
            where = sparse.child("indices")
            indices = self._array(where, _type(where), sparse.whole("count"), 1)[:, 0]
            if indices.dtype.kind != "u" or (indices >= count).any():
                raise where.error(f"must be indices into {count:,} rows")
            values[indices] = self._array(sparse.child("values"), type, len(indices), width)
        if type.kind != "f" and entry.fields.get("normalized") is True:
            fractions: NDArray[Any] = np.maximum(values / np.iinfo(type).max, -1.0)
            return fractions
        if type.kind == "f" and not np.isfinite(values).all():
            if key not in ("POSITION", "inverseBindMatrices"):
                return np.where(np.isfinite(values), values, 0)
            raise entry.error(
                f"row {np.isfinite(values).all(axis=1).argmin():,} is not finite (NaN or infinity)"
            )
        return values

    def _stride(self, entry: JsonObject, type: np.dtype[Any], count: int, width: int) -> int:
        view = entry.pick("bufferView", self._document.views)
        row = type.itemsize * width
        stride = view.whole("byteStride", 0) or row
        if stride < row:
            raise view.error(f"is less than the {row} bytes of a row of {entry.place}", "byteStride")
        length = stride * (count - 1) + row if count > 0 else 0
        if entry.whole("byteOffset", 0) + length > view.whole("byteLength"):
            raise entry.error(f"its {count:,} rows reach past the end of {view.place}")
        return stride

    def _array(self, entry: JsonObject, type: np.dtype[Any], count: int, width: int) -> NDArray[Any]:
        strides = self._stride(entry, type, count, width), type.itemsize
        if not count:
            return np.empty((0, width), type)
        return np.ndarray(
            (count, width), type, self._document.view(entry), entry.whole("byteOffset", 0), strides
        )


def _type(entry: JsonObject) -> np.dtype[Any]:
    code = entry.whole("componentType")
    if code not in TYPES:
        raise entry.error(f"unknown number type {code}", "componentType")
    return np.dtype(TYPES[code])
