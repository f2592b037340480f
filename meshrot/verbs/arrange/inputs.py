"""What `arrange` is to lay out, and how many of each: from files, folders and patterns, or from a list."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from meshrot.errors import MeshrotError, few_names, listed_error, plural
from meshrot.files.source import Source, source_at
from meshrot.files.target import is_same_file
from meshrot.formats.table import split_suffix
from meshrot.options.table import Arranging, Orienting
from meshrot.run.search import Input
from meshrot.run.sources import Argument
from meshrot.run.task import Task
from meshrot.verbs import TAGS
from meshrot.verbs.arrange.folder import is_named_like_plate, is_own_plate, is_own_stl
from meshrot.verbs.arrange.posing import PoseParts

SHARED_BY_PLATES = ("printer", "bed", "margin", "brim")
_LISTS = (".csv", ".tsv", ".txt")
_SIZE = re.compile(r"\d +[x\u00d7] *\d+ *[x\u00d7]|\d [x\u00d7] \d")  # 20 x 4
_OUTPUT = re.compile(f"(.+)({'|'.join(TAGS)})", re.DOTALL)
_QUANTITY = re.compile(r"[x\u00d7]([1-9]\d{0,3})|([1-9]\d{0,3})[x\u00d7]")


class ListedPart(NamedTuple):
    """A file for `arrange`."""

    source: Source
    copies: int | None
    options: Orienting  # completed
    group: str = ""
    is_named: bool = True  # by the user, and not found by a search


class PartList(NamedTuple):
    """The files that a run names."""

    parts: list[ListedPart]
    warnings: list[str]
    also_reads: list[Source]  # what was read to find them


# From a list, the options for its blank cells and its code page.
ListReader: TypeAlias = Callable[[Source, Orienting, str | None], PartList]


def list_among(arguments: Sequence[Argument]) -> Source | None:
    """The spreadsheet that lists the parts, if that is what the arguments name."""
    for argument in arguments:
        if isinstance(argument, str) and argument.lower().endswith(_LISTS) and not os.path.isdir(argument):
            if len(arguments) > 1:
                raise MeshrotError(f"{argument}: a list must be the only input; add the others to it as rows")
            return source_at(argument)
    return None


def choosing_options(options: Orienting) -> list[str]:
    """The names of those options that are set, and only make sense if the pose may change."""
    changed = options.changed()
    return [name for name in ("down", "show", "load", "goal", "pick") if name in changed]


def found_parts(inputs: list[Input], options: Orienting) -> PartList:
    """The parts among the files that were named or found."""
    warnings: list[str] = []
    parts = [
        ListedPart(model.source, None, options, is_named=model.is_named)
        for model in _without_outputs(inputs, warnings)
        # A project that only says what the printer is may well lie among the parts.
        if model.is_named or not is_same_file(model.source.path or "", options.printer or "")
    ]
    return PartList(parts, warnings, [])


def posing_tasks(listed: PartList, folder: str, arranging: Arranging) -> list[Task]:
    """A task for each file to lay out in `folder`. Plates of earlier runs are passed over, with a warning."""
    parts = [part for part in listed.parts if part.copies != 0]
    _check_present([part.source for part in parts])
    folders = _folders([part.source for part in parts]) if arranging.group_by else {}
    tasks = []
    for part in parts:
        if _is_earlier_plate(part, folder):
            continue
        if not part.is_named and is_named_like_plate(part.source.name):
            listed.warnings.append(
                f"{part.source.name}: is laid out as a part, though it is named like a plate"
            )
        count = part.copies
        if count is None:
            count = _count_in_name(part.source.name, listed.warnings) if arranging.counts_from_names else 1
        keep_pose = arranging.keep_pose and not choosing_options(part.options)  # a row may ask for a pose
        group = part.group or folders.get(part.source, "")
        verb = PoseParts(part.options, keep_pose, count * arranging.copies, arranging.gap, group)
        tasks.append(Task(part.source, None, verb))
    passed_over = plural(len(parts) - len(tasks), "plate") + " of an earlier run"
    if not parts:
        raise MeshrotError(
            f"there is nothing to arrange: {'every count is 0' if listed.parts else 'no inputs'}"
        )
    if not tasks:
        raise MeshrotError(
            f"there is nothing to arrange: found only {passed_over}; to lay plates out again, name the files "
            "and choose another folder"
        )
    if len(tasks) < len(parts):
        listed.warnings.append(f"passed over {passed_over}")
    return tasks


def _is_earlier_plate(part: ListedPart, folder: str) -> bool:
    """A plate that is named is meant, as when it is laid out again for a smaller bed. But not onto itself."""
    path = part.source.path
    if path is None or (part.is_named and not _is_in(path, folder)):
        return False
    return is_own_plate(path) or is_own_stl(path)


def _without_outputs(inputs: list[Input], warnings: list[str]) -> list[Input]:
    """The files, less any NAME_oriented or the like that a search has found beside its NAME."""
    stems = {split_suffix(model.source.name)[0] for model in inputs}
    kept, outputs = [], []
    for model in inputs:
        tagged = _OUTPUT.fullmatch(split_suffix(model.source.name)[0])
        if tagged and tagged[1] in stems and not model.is_named:
            outputs.append(os.path.basename(model.source.name))
        else:
            kept.append(model)
    if outputs:
        count, names = plural(len(outputs), "output"), few_names(outputs, 2)
        warnings.append(f"passed over {count} of an earlier run, beside the originals: {names}")
    return kept


def _folders(sources: list[Source]) -> dict[Source, str]:
    """Each file's folder, from the one that holds them all. That one goes by its own name."""
    folders = {source: os.path.dirname(os.path.abspath(source.name)) for source in sources}
    try:
        top = os.path.commonpath(list(folders.values()))
    except ValueError:  # they are on several drives, or there are none
        return folders
    return {s: os.path.basename(top) if f == top else os.path.relpath(f, top) for s, f in folders.items()}


def _check_present(sources: list[Source]) -> None:
    missing = [f"{source.name}: no such file" for source in sources if not source.is_there()]
    if len(missing) == 1:
        raise MeshrotError(missing[0])
    if missing:
        raise listed_error("inputs are missing, so nothing was written", missing)


def _is_in(path: str, folder: str) -> bool:
    return os.path.isdir(folder) and os.path.samefile(os.path.dirname(os.path.realpath(path)), folder)


def _count_in_name(path: str, warnings: list[str]) -> int:
    """4 for clip_x4, clip (4x) or 4x-clip, but 1 for M3x8 and plate_20x4, which are sizes."""
    stem = split_suffix(os.path.basename(path))[0].lower()
    words = [] if _SIZE.search(stem) else re.split(r"[\s_\-()\[\],]+", stem)
    counts = {int(found[1] or found[2]) for found in map(_QUANTITY.fullmatch, words) if found}
    if len(counts) > 1:
        warnings.append(f"{path}: its name gives several counts, so it is laid out once")
    return counts.pop() if len(counts) == 1 else 1
