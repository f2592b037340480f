"""The table of formats, and what a file's name says about which one to write."""

from __future__ import annotations

import functools
import os
from importlib import import_module
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from meshrot.errors import MeshrotError

if TYPE_CHECKING:
    from meshrot.files.limits import Reading
    from meshrot.formats.facets import Reader
    from meshrot.formats.output import Output, Saved


class Format(NamedTuple):
    """One format. Its reader and writer are named by their paths in this package, and load on first use."""

    label: str
    suffixes: tuple[str, ...]
    reader: str | None  # a `Reader` made from (file, name, reading); STL is what no other format claims
    writer: str | None  # a function of (reader, output)

    def open(self, file: BinaryIO, name: str, reading: Reading) -> Reader:
        """The reader for a seekable file in this format."""
        reader: Reader = _load(self.reader)(file, name, reading)
        return reader

    def write(self, reader: Reader, output: Output) -> Saved:
        """Write a new file in this format from any model's geometry."""
        saved: Saved = _load(self.writer)(reader, output)
        return saved


FORMATS = {
    "binary": Format("binary STL", (".stl.gz", ".stl"), None, "stl.writer.write"),
    "ascii": Format("ASCII STL", (), None, "stl.writer.write"),
    "3mf": Format("3MF", (".3mf",), "threemf.reader.ThreeMfReader", "threemf.writer.write"),
    "obj": Format("OBJ", (".obj",), "obj.reader.ObjReader", "obj.writer.write"),
    "ply": Format("PLY", (".ply",), "ply.reader.PlyReader", "ply.writer.write"),
    "off": Format("OFF", (".off",), "off.reader.OffReader", "off.writer.write"),
    "glb": Format("GLB", (".glb",), "gltf.reader.GltfReader", "gltf.writer.write"),
    "gltf": Format("glTF", (".gltf",), "gltf.reader.GltfReader", "gltf.writer.write"),
    "step": Format("STEP", (".step", ".stp"), "step.reader.StepReader", None),
}
STL_FORMATS = ("binary", "ascii")
_BY_SUFFIX = {suffix: name for name, format in FORMATS.items() for suffix in format.suffixes}
SUFFIXES = tuple(_BY_SUFFIX)
WRITTEN_SUFFIXES = tuple(suffix for suffix, name in _BY_SUFFIX.items() if FORMATS[name].writer)
# Names that promise something that meshrot does not write.
_NOT_WRITTEN = (
    *(".amf", ".dae", ".fbx", ".gcode", ".gif", ".mlp", ".png", ".zip"),
    *(suffix for suffix in SUFFIXES if suffix not in WRITTEN_SUFFIXES),
    *(f"{suffix}.gz" for suffix in SUFFIXES if suffix != ".stl"),
)


@functools.cache
def _load(path: str | None) -> Any:
    module, _, name = str(path).rpartition(".")
    return getattr(import_module(f"meshrot.formats.{module}"), name)


def split_suffix(path: str) -> tuple[str, str]:
    """The path without its model suffix, and that suffix as typed; "" if it has none."""
    start = path.rfind(".", 0, len(path) - 3 * (path[-3:].lower() == ".gz"))
    return (path[:start], path[start:]) if path[start:].lower() in _BY_SUFFIX else (path, "")


def named_format(path: str) -> str:
    """The format that a file's name suggests, or ""."""
    return _BY_SUFFIX.get(split_suffix(path)[1].lower(), "")


def default_suffix(source: str) -> str:
    """The suffix for an output of this input: its own, or ".stl" if its format is only read."""
    suffix = split_suffix(source)[1]
    if not suffix:
        return os.path.splitext(source)[1]
    return suffix if suffix.lower() in WRITTEN_SUFFIXES else ".stl"


def format_label(format: str) -> str:
    """A format's name for people."""
    return FORMATS[format].label if format in FORMATS else format.upper()


def output_format(target: str, source_format: str, requested: str | None) -> str:
    """The format to write: what the suffix or the request ("binary", "ascii") says, else the source's."""
    if requested not in (None, *STL_FORMATS):
        raise MeshrotError(f"unknown STL format {requested!r}: use 'binary' or 'ascii'")
    if target.lower().endswith(_NOT_WRITTEN):
        raise MeshrotError(f"{target}: cannot write this format; use one of {', '.join(WRITTEN_SUFFIXES)}")
    named = named_format(target)
    if named and named not in STL_FORMATS:
        if requested:
            raise MeshrotError(f"{target}: --{requested} applies only to STL output")
        return named
    writable = source_format in FORMATS and FORMATS[source_format].writer
    return requested or (
        source_format if source_format in STL_FORMATS or (writable and not named) else "binary"
    )
