"""From the files, folders, ZIPs and patterns that a user names to a list of models."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TypeAlias

from meshrot.errors import MeshrotError, few_names, plural
from meshrot.files.archive import is_archive
from meshrot.files.source import Source, source_at
from meshrot.formats.table import SUFFIXES
from meshrot.run.search import WILDCARD, Input, Pattern, folder_at, models_in

Argument: TypeAlias = str | Source  # a word as it was typed, or an input that needs no finding


def name_of(argument: Argument) -> str:
    """How results name an argument."""
    return argument.name if isinstance(argument, Source) else argument


def is_collection(argument: Argument) -> bool:
    """Whether an argument is a folder, an archive or a pattern, and not just a file with an odd name."""
    if isinstance(argument, Source) or argument == "-":
        return False
    return is_archive(argument) or _is_pattern(argument) or folder_at(argument) is not None


def is_batch(arguments: Sequence[Argument]) -> bool:
    """Whether the arguments are anything but one model."""
    return len(arguments) != 1 or is_collection(arguments[0])


def _is_pattern(argument: str) -> bool:
    return bool(WILDCARD.search(argument)) and not source_at(argument).is_there()


def as_stored(name: str) -> Argument:
    """A name from a program or a list. It is a pattern only with a `*`.

    Otherwise a missing `part[1].stl`, or a name whose letters were saved as `?`, would select other files.
    """
    return source_at(name) if "*" not in name and _is_pattern(name) and folder_at(name) is None else name


def find_inputs(
    arguments: Sequence[Argument], output_folder: str | None = None, warnings: list[str] | None = None
) -> list[Input]:
    """The models named, in a fixed order and each once. A search passes over an output folder within it.

    Any `warnings` are added to that list.
    """
    if "-" in arguments and len(arguments) > 1:
        raise MeshrotError("standard input ('-') cannot be combined with other inputs")
    outputs = os.path.realpath(output_folder) if output_folder else None
    found: list[Input] = []
    for argument in arguments:
        if isinstance(argument, Source):
            found.append(Input(argument, os.path.basename(argument.name), is_named=True))
        elif is_collection(argument):
            found += _searched(argument, outputs, [] if warnings is None else warnings)
        elif len(arguments) == 1 or not os.path.basename(argument).startswith("._"):
            found.append(Input(source_at(argument), os.path.basename(argument), is_named=True))
    return found if len(arguments) == 1 else _each_once(found)


def only_model(argument: str) -> Source:
    """The model that a stored name stands for, where there must be just one."""
    first, *others = find_inputs([as_stored(argument)])
    if others:
        raise MeshrotError(f"{argument}: holds {plural(1 + len(others), 'model')}; name one of them")
    return first.source


def _searched(argument: str, outputs: str | None, warnings: list[str]) -> list[Input]:
    folder = folder_at(argument, outputs)
    if folder is None:
        return _matched(argument, outputs, warnings)
    models = list(models_in(folder))
    if not models:
        subject = "the folder " if os.path.isdir(argument) else ""
        raise MeshrotError(f"{argument}: {subject}holds no models ({', '.join(SUFFIXES)})")
    return models


def _matched(argument: str, outputs: str | None, warnings: list[str]) -> list[Input]:
    pattern = Pattern(argument, outputs)
    models = pattern.models()
    links = (
        f"a wildcard does not follow a link to a folder, so name it to include it: {few_names(pattern.links)}"
    )
    if not models:
        hint = f"; {links}" if pattern.links else ""
        raise MeshrotError(f"{argument}: no such file, and no models match it as a pattern{hint}")
    if pattern.links:
        warnings.append(f"{argument}: {links}")
    return models


def _each_once(found: list[Input]) -> list[Input]:
    unique: dict[object, Input] = {}
    for model in found:
        address = model.source.address
        key = os.path.abspath(address) if address else model.source
        first = unique.setdefault(key, model)
        if model.is_named:
            unique[key] = first._replace(is_named=True)
    return list(unique.values())
