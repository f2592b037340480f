"""A .gltf or .glb file: its JSON, and the bytes that the JSON points to."""

from __future__ import annotations

import json
import os
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO

from meshrot.errors import MeshrotError, quoted
from meshrot.files.companions import UnreachableError, read_reference
from meshrot.files.streams import COPY_BYTES, read_at
from meshrot.formats.gltf.entry import JsonObject
from meshrot.formats.reader import Reader

_HEADER = struct.Struct("<4sIII4s")  # the file's magic, version and length; the first chunk's length and type


class Document:
    """The JSON is held in memory. Buffers are read only when they are asked for."""

    def __init__(self, file: BinaryIO, reader: Reader) -> None:
        self._read, self._reader = partial(read_at, file, reader.name), reader
        self.size = file.seek(0, os.SEEK_END)
        self.is_binary = self._read(0, 4) == b"glTF"
        start, self.text_end, self.stated_size = (
            self._json_span() if self.is_binary else (0, self.size, self.size)
        )
        self.text = self._read(start, self.text_end - start).decode(errors="surrogateescape")
        self.root = JsonObject(self._parse(), "", reader.error)
        version = self.root.child("asset").text("version")
        if not version.startswith("2"):
            raise reader.error(
                f"only glTF 2 is read, and this file's version is {quoted(version or 'missing')}"
            )
        self.buffers, self.views = self.root.children("buffers"), self.root.children("bufferViews")
        self._loaded: dict[int, bytes] = {}
        self._chunk = self._binary_chunk()
        self._check_sizes()

    def _json_span(self) -> tuple[int, int, int]:
        if self.size < _HEADER.size:
            raise self._reader.error(f"cut short: {self.size} bytes cannot hold a GLB header")
        _, version, size, length, kind = _HEADER.unpack(self._read(0, _HEADER.size))
        if version != 2:
            raise self._reader.error(f"only glTF 2 is read, and this file's version is {version}")
        if size > self.size:
            raise self._reader.error(
                f"cut short: the header promises {size:,} bytes, and there are {self.size:,}"
            )
        if kind != b"JSON" or _HEADER.size + length > size:
            raise self._reader.error("byte 12: the GLB file does not start with a whole JSON chunk")
        return _HEADER.size, _HEADER.size + length, size

    def _parse(self) -> Any:
        try:
            return json.loads(self.text.lstrip("\ufeff").rstrip("\0"))
        except json.JSONDecodeError as error:
            fault = f"line {error.lineno}, column {error.colno}: the JSON is broken or cut short"
        except RecursionError:
            fault = "the JSON is nested too deeply"
        except ValueError:
            fault = "the JSON holds a number with thousands of digits"
        raise self._reader.error(fault)

    def _binary_chunk(self) -> tuple[int, int]:
        """Where the data of a GLB file's own buffer starts, and its length."""
        head = self._read(self.text_end, 8) if self.is_binary else b""
        length = int.from_bytes(head[:4], "little") if head[4:] == b"BIN\0" else 0
        if length and self.text_end + 8 + length > self.size:
            raise self._reader.error(f"byte {self.text_end:,}: the binary chunk is cut short")
        return self.text_end + 8, length

    def _check_sizes(self) -> None:
        if self.is_own(0) and self.buffers[0].whole("byteLength") > self._chunk[1]:
            raise self.buffers[0].error(f"is longer than the {self._chunk[1]:,} bytes that the file holds")
        for view in self.views:
            room = view.pick("buffer", self.buffers).whole("byteLength")
            if view.whole("byteOffset", 0) + view.whole("byteLength") > room:
                raise view.error(f"reaches past the {room:,} bytes of its buffer")

    def is_own(self, index: int) -> bool:
        """Whether a buffer is a GLB file's binary chunk."""
        first = self.buffers[0] if self.buffers and self.is_binary and not index else None
        return first is not None and "uri" not in first and (self._chunk[1] > 0 or "extensions" not in first)

    def tail(self) -> Iterator[bytes]:
        """All that follows the JSON."""
        for start in range(self.text_end, self.size, COPY_BYTES):
            yield self._read(start, COPY_BYTES)

    def buffer(self, index: int) -> bytes:
        """A buffer's bytes."""
        if index not in self._loaded:
            entry = self.buffers[index]
            data = self._read(*self._chunk) if self.is_own(index) else self.fetch(entry)
            if len(data) < entry.whole("byteLength"):
                raise entry.error(
                    f"cut short: it promises {entry.whole('byteLength'):,} bytes, and has {len(data):,}"
                )
            self._loaded[index] = data
        return self._loaded[index]

    def view(self, entry: JsonObject) -> memoryview:
        """The bytes of the buffer view that an object names."""
        view = entry.pick("bufferView", self.views)
        start = view.whole("byteOffset", 0)
        return memoryview(self.buffer(view.whole("buffer")))[start : start + view.whole("byteLength")]

    def fetch(self, entry: JsonObject) -> bytes:
        """The bytes that an object's "uri" holds or names."""
        uri = entry.text("uri")
        if not uri:
            raise entry.error("has no data")
        if not is_data(uri):
            try:
                source = self._reader.folder.find(self.reference(uri))
            except UnreachableError as error:
                raise entry.error(str(error)) from None
            self._reader.context.files_read.add(source.name)
            return read_reference(source)
        from base64 import b64decode
        from urllib.parse import unquote_to_bytes

        kind, _, data = uri.partition(",")
        try:
            plain = unquote_to_bytes(data)
            return (
                b64decode(re.sub(rb"[\s=]", b"", plain) + b"==", validate=False)
                if kind.endswith("base64")
                else plain
            )
        except ValueError:
            raise entry.error("its data is not valid base64", "uri") from None

    def reference(self, uri: str) -> str:
        """A URI as a path. Some programs leave a % in a file's name unescaped."""
        if "%" not in uri:
            return uri
        from urllib.parse import unquote

        decoded = unquote(uri, errors="surrogateescape")
        for name in (decoded, uri):
            with suppress(UnreachableError):
                self._reader.folder.find(name)
                return name
        return decoded


def is_data(uri: str) -> bool:
    """Whether a URI holds its data itself."""
    return uri[:5].lower() == "data:"


def data_uri(content: bytes) -> str:
    """A buffer as a URI."""
    from base64 import b64encode

    return "data:application/octet-stream;base64," + b64encode(content).decode()


def to_json(value: Any) -> str:
    """Compact JSON."""
    return json.dumps(value, separators=(",", ":"))


def write_glb(file: BinaryIO, name: str, text: bytes, tail: Iterable[bytes], tail_size: int) -> None:
    """Write a GLB file from its JSON and the chunks that follow."""
    text += b" " * (-len(text) % 4)
    size = _HEADER.size + len(text) + tail_size
    if size >> 32:
        raise MeshrotError(f"{name}: a GLB file cannot be larger than 4 GiB; write another format")
    file.write(_HEADER.pack(b"glTF", 2, size, len(text), b"JSON") + text)
    file.writelines(tail)


class Packer:
    """Gathers data into one buffer."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self.size = 0

    def add(self, data: bytes) -> int:
        """Append data, and return where it starts."""
        start = self.size
        self.parts += [data, bytes(-len(data) % 4)]
        self.size += len(data) + -len(data) % 4
        return start

    def write_glb(self, file: BinaryIO, name: str, document: dict[str, Any]) -> None:
        """Write a GLB file whose own buffer this is."""
        chunk = [(self.size & 0xFFFFFFFF).to_bytes(4, "little") + b"BIN\0", *self.parts] if self.size else []
        write_glb(file, name, to_json(document).encode(), chunk, sum(map(len, chunk)))
