"""What an output is called when the user names only a folder, or nothing; and when two names are one."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable

from meshrot.errors import MeshrotError
from meshrot.files.archive import unpacked_path
from meshrot.formats.table import default_suffix, split_suffix
from meshrot.run.task import Verb


def output_name(source: str, verb: Verb) -> str:
    """The input's own name, with the suffix of the format that will be written."""
    stem, suffix = split_suffix(source)
    if (wanted := verb.suffix()) and wanted != suffix.lower():
        return (stem if suffix else os.path.splitext(source)[0]) + wanted
    return stem + default_suffix(source) if suffix else source


def default_output(source: str, verb: Verb) -> str:
    """NAME_rotated.stl, NAME_oriented.stl or a conversion's NAME.3mf, beside the input."""
    name = output_name(unpacked_path(source), verb)
    stem, suffix = split_suffix(name) if split_suffix(name)[1] else os.path.splitext(name)
    return f"{stem}{verb.tag}{suffix}"


def is_folder(output: str, is_batch: bool = False, bare_is_folder: bool = True) -> bool:
    """Whether an output names a folder. `bare_is_folder` decides for a new name without a suffix."""
    if not output:
        raise MeshrotError("the output name is empty")
    if output != "-" and (os.path.isdir(output) or output.endswith(("/", os.sep))):
        return True
    named_as_file = output == "-" or os.path.exists(output) or bool(split_suffix(output)[1])
    if is_batch and named_as_file:
        raise MeshrotError(f"{output}: a folder, a pattern or several inputs need a folder as their output")
    return is_batch or (bare_is_folder and not named_as_file and not os.path.splitext(output)[1])


def single_output(source: str, output: str, verb: Verb, bare_is_folder: bool = True) -> str:
    """The file to write for one input, where `output` may be a folder."""
    if not is_folder(output, False, bare_is_folder):
        verb.suffix(output)
        return output
    if source == "-":
        raise MeshrotError("standard input has no file name to use in a folder: give the output a file name")
    return os.path.join(output, output_name(os.path.basename(source), verb))


def place_finder() -> Callable[[str], str]:
    """A function that gives the same text for all names of one place, whether or not a file is there yet."""

    @functools.cache
    def look(folder: str) -> tuple[str, bool]:
        return os.path.join(os.path.realpath(folder), ""), os.path.isdir(folder or ".")

    def place_of(path: str) -> str:
        name = os.path.basename(path)
        start, is_there = look(path[: len(path) - len(name)])
        full = os.path.realpath(path) if is_there and os.path.islink(path) else start + name
        return full.casefold() if sys.platform in ("darwin", "win32") else full

    return place_of
