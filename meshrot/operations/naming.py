"""What an output is called when the user names only a folder, or nothing."""

from __future__ import annotations

import os

from meshrot.errors import MeshrotError
from meshrot.formats.table import WRITTEN_SUFFIXES, default_suffix, split_suffix
from meshrot.mesh.motion import Motion
from meshrot.operations.task import Action, Conversion


def conversion_to(format: str | None, kind_of_stl: str | None = None) -> Conversion:
    """The conversion to a format such as "3mf" or ".STL"; with None, each output's own name decides.

    `kind_of_stl`, "binary" or "ascii", implies STL for the outputs that have no name of their own.
    """
    if format is None:
        return Conversion(".stl" if kind_of_stl else None, binding=False)
    if (suffix := "." + format.lower().removeprefix(".")) not in WRITTEN_SUFFIXES:
        names = ", ".join(sorted(suffix[1:] for suffix in WRITTEN_SUFFIXES))
        raise MeshrotError(f"cannot convert to {format!r}: choose from {names}")
    return Conversion(suffix)


def output_name(source: str, action: Action) -> str:
    """The input's own name, with the suffix of the format that will be written."""
    stem, suffix = split_suffix(source)
    if isinstance(action, Conversion) and action.suffix and action.suffix != suffix.lower():
        return (stem if suffix else os.path.splitext(source)[0]) + action.suffix
    return stem + default_suffix(source) if suffix else source


def default_output(source: str, action: Action) -> str:
    """NAME_rotated.stl, NAME_oriented.stl or a conversion's NAME.3mf, beside the input."""
    name = output_name(source, action)
    if isinstance(action, Conversion):
        return name
    stem, suffix = split_suffix(name) if split_suffix(name)[1] else os.path.splitext(name)
    return f"{stem}_{'rotated' if isinstance(action, Motion) else 'oriented'}{suffix}"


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
        check_conversion(output, action)
        return output
    if source == "-":
        raise MeshrotError("standard input has no file name to use in a folder: give the output a file name")
    return os.path.join(output, output_name(os.path.basename(source), action))


def check_conversion(target: str, action: Action) -> None:
    """Refuse an output whose own name does not agree with the format that was asked for."""
    wanted = action.suffix if isinstance(action, Conversion) and action.binding else None
    if wanted and split_suffix(target)[1].lower() != wanted and (target, wanted) != ("-", ".stl"):
        raise MeshrotError(f"{target}: with --to {wanted[1:]}, the name must end in {wanted}")
