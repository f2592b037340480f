"""From the files, folders and patterns on a command line to a list of models."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from meshrot.errors import MeshrotError, file_error
from meshrot.files.archive import archive_of, is_archive, members
from meshrot.files.target import HIDDEN
from meshrot.formats.opening import HeldModel
from meshrot.formats.table import SUFFIXES

_WILDCARD = re.compile(r"[*?[]")


class Input(NamedTuple):
    """A model, and the path that its output takes inside an output folder."""

    path: str
    relative: str


def is_collection(argument: str) -> bool:
    """Whether an argument is a folder, an archive or a pattern, and not just a file with an odd name."""
    if argument == "-" or isinstance(argument, HeldModel) or archive_of(argument):
        return False
    is_pattern = bool(_WILDCARD.search(argument)) and not os.path.lexists(argument)
    return is_pattern or os.path.isdir(argument) or is_archive(argument)


def find_inputs(arguments: Sequence[str], output_folder: str | None = None) -> list[Input]:
    """The models named, in a fixed order and each once. A search passes over an output folder within it."""
    if "-" in arguments and len(arguments) > 1:
        raise MeshrotError("standard input ('-') cannot be combined with other inputs")
    outputs = os.path.realpath(output_folder) if output_folder else None
    found: list[Input] = []
    for argument in arguments:
        if not is_collection(argument):
            if len(arguments) == 1 or not os.path.basename(argument).startswith("._"):
                found.append(Input(argument, os.path.basename(argument)))
            continue
        problem = f"holds no models ({', '.join(SUFFIXES)})"
        if os.path.isdir(argument):
            models, problem = list(_walk(argument, "", outputs)), f"the folder {problem}"
        elif os.path.isfile(argument):
            names = (os.path.normpath(name) for name in members(argument))
            models = [Input(os.path.join(argument, n), n) for n in names if _is_model(os.path.basename(n))]
        else:
            models, problem = (
                list(_match(argument, outputs)),
                "no such file, and no models match it as a pattern",
            )
        if not models:
            raise MeshrotError(f"{argument}: {problem}")
        found += models
    if len(arguments) == 1:
        return found
    unique: dict[str, Input] = {}
    for model in found:
        unique.setdefault(os.path.abspath(model.path), model)
    return list(unique.values())


def _is_model(name: str) -> bool:
    # macOS leaves a "._NAME" beside each file that it copies to a memory card or into a ZIP archive.
    return name.lower().endswith(SUFFIXES) and not name.startswith("._")


def _walk(folder: str, prefix: str, outputs: str | None) -> Iterator[Input]:
    try:
        with os.scandir(folder) as entries:
            listing = sorted((entry.name, entry.is_dir(follow_symlinks=False)) for entry in entries)
    except OSError as error:
        raise file_error(folder, "list", error) from None
    start = os.path.join(folder, "")
    for name, is_folder in listing:
        if not is_folder:
            if _is_model(name):
                yield Input(start + name, prefix + name)
        elif os.path.realpath(start + name) != outputs and not name.startswith(HIDDEN):
            yield from _walk(start + name, prefix + name + os.sep, outputs)


def _match(pattern: str, outputs: str | None) -> Iterator[Input]:
    import glob

    base = os.path.dirname(_WILDCARD.split(pattern, maxsplit=1)[0]) or "."
    inside = outputs and os.path.join(outputs, "")
    if inside and os.path.join(os.path.realpath(base), "").startswith(inside):
        inside = None  # the search itself starts there
    paths = set(glob.iglob(re.sub(r"\.stl$", ".[sS][tT][lL]", pattern, flags=re.I), recursive=True))
    for path in sorted(paths):
        if inside and os.path.join(os.path.realpath(path), "").startswith(inside):
            continue
        relative = os.path.relpath(path, base)
        if not os.path.isdir(path):
            if _is_model(os.path.basename(path)):
                yield Input(path, relative)
        elif "**" not in pattern:  # which finds the folder's files by itself
            yield from _walk(path, relative + os.sep, outputs)
