"""What an output is called when the user names only a folder, or nothing."""

from __future__ import annotations

import os

from meshrot.errors import MeshrotError
from meshrot.files.archive import unpacked_path
from meshrot.formats.table import default_suffix, split_suffix
from meshrot.operations.task import Action


def output_name(source: str, action: Action) -> str:
    """The input's own name, with the suffix of the format that will be written."""
    stem, suffix = split_suffix(source)
    if (wanted := action.suffix()) and wanted != suffix.lower():
        return (stem if suffix else os.path.splitext(source)[0]) + wanted
    return stem + default_suffix(source) if suffix else source


def default_output(source: str, action: Action) -> str:
    """NAME_rotated.stl, NAME_oriented.stl or a conversion's NAME.3mf, beside the input."""
    name = output_name(unpacked_path(source), action)
    stem, suffix = split_suffix(name) if split_suffix(name)[1] else os.path.splitext(name)
    return f"{stem}{action.tag}{suffix}"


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


def single_output(source: str, output: str, action: Action, bare_is_folder: bool = True) -> str:
    """The file to write for one input, where `output` may be a folder."""
    if not is_folder(output, False, bare_is_folder):
        action.suffix(output)
        return output
    if source == "-":
        raise MeshrotError("standard input has no file name to use in a folder: give the output a file name")
    return os.path.join(output, output_name(os.path.basename(source), action))
