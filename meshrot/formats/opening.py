"""Opening a model of any format, and choosing the format to write."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from meshrot.errors import MeshrotError, file_error
from meshrot.files.limits import STRICT, Reading
from meshrot.files.source import display_name, gunzip, open_bytes
from meshrot.formats import sniff
from meshrot.formats.facets import Reader
from meshrot.formats.stl.binary import BinaryReader, size_matches_count

STL_FORMATS = ("binary", "ascii")
OTHER_FORMATS = ("3mf", "obj", "ply", "off", "glb")
SUFFIXES = (".stl.gz", ".stl", *(f".{format}" for format in OTHER_FORMATS))
# Names that promise something that meshrot does not write.
_NOT_WRITTEN: tuple[str, ...] = (
    ".amf",
    ".dae",
    ".fbx",
    ".gcode",
    ".gif",
    ".gltf",
    ".mlp",
    ".png",
    ".step",
    ".stp",
    ".zip",
)
_NOT_WRITTEN += tuple(f".{format}.gz" for format in OTHER_FORMATS)


def split_suffix(path: str) -> tuple[str, str]:
    """The path without its model suffix, and that suffix as typed; "" if it has none."""
    lower = path.lower()
    for suffix in SUFFIXES:
        if lower.endswith(suffix):
            return path[: -len(suffix)], path[-len(suffix) :]
    return path, ""


def format_label(format: str) -> str:
    """A format's name for people."""
    return {"binary": "binary STL", "ascii": "ASCII STL"}.get(format, format.upper())


def output_format(target: str, source_format: str, requested: str | None) -> str:
    """The format to write: what the suffix or the request ("binary", "ascii") says, else the source's."""
    if requested not in (None, *STL_FORMATS):
        raise MeshrotError(f"unknown STL format {requested!r}: use 'binary' or 'ascii'")
    if target.lower().endswith(_NOT_WRITTEN):
        raise MeshrotError(f"{target}: cannot write this format; use one of {', '.join(SUFFIXES)}")
    suffix = split_suffix(target)[1].lower()
    if suffix[1:] in OTHER_FORMATS:
        if requested:
            raise MeshrotError(f"{target}: --{requested} applies only to STL output")
        return suffix[1:]
    return requested or ("binary" if suffix and source_format not in STL_FORMATS else source_format)


@contextmanager
def open_model(path: str, reading: Reading = STRICT) -> Iterator[Reader]:
    """Open a model file, or standard input for "-"."""
    with ExitStack() as stack:
        named = split_suffix(path)[1][1:].lower()
        reader = read_model(open_bytes(path, stack), display_name(path), reading, stack, named)
        reader.close = stack.close
        yield reader


def read_model(file: BinaryIO, name: str, reading: Reading, stack: ExitStack, named: str) -> Reader:
    """The reader for a seekable file. `named` is the format that its name suggests; content decides.

    `stack` closes whatever is opened.
    """
    warnings: list[str] = []
    try:
        head, size = _peek(file)
        if head.startswith(b"\x1f\x8b\x08") and not size_matches_count(head, size):
            file, warnings = gunzip(file, name, reading, stack)
            head, size = _peek(file)
        reader = _choose(file, name, head, size, reading, named)
    except OSError as error:
        raise file_error(name, "read", error) from None
    reader.size = size
    for warning in warnings:
        reader.warn(warning)
    return reader


def _peek(file: BinaryIO) -> tuple[bytes, int]:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(sniff.HEAD_BYTES)
    file.seek(0)
    return head, size


def _choose(file: BinaryIO, name: str, head: bytes, size: int, reading: Reading, named: str) -> Reader:
    if not size:
        raise MeshrotError(f"{name}: the file is empty (0 bytes)")
    # Text can only match its "count" by chance past 7 GB, so smaller matches need no closer look.
    if size_matches_count(head, size) and (size < 1 << 32 or not sniff.is_text(head)):
        return BinaryReader(file, name, head, size, reading)
    format = sniff.other_format(head) or (named if named in ("obj", "off") else None)
    if format == "3mf":
        from meshrot.formats.threemf.reader import ThreeMfReader

        return ThreeMfReader(file, name, reading)
    kind = sniff.signature(head)
    if format and not kind and not (format == named and sniff.is_other_text(head)):
        from meshrot.formats.interchange import InterchangeReader

        return InterchangeReader(file.read(), name, format)
    if kind is None and not sniff.has_text_facets(head):
        if not sniff.is_text(head):
            return BinaryReader(file, name, head, size, reading)
        kind = sniff.foreign_text(head)
    if kind:
        raise MeshrotError(f"{name}: the file is {kind}")
    from meshrot.formats.stl.text import TextReader

    return TextReader(file, name, head, reading)
