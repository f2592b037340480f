"""What `arrange` is to lay out, and how many of each: from files, folders and patterns, or from a list."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from meshrot.errors import MeshrotError, few_names, listed_error, plural
from meshrot.files.archive import archive_of
from meshrot.files.target import is_same_file
from meshrot.formats.opening import HeldModel
from meshrot.formats.table import split_suffix
from meshrot.options.table import OPTIONS, OrientOptions, Values
from meshrot.run.sources import find_inputs
from meshrot.verbs import TAGS
from meshrot.verbs.arrange.folder import is_own_plate
from meshrot.verbs.arrange.posing import PoseParts
from meshrot.verbs.posing import orient_options, printer_files

SHARED_BY_PLATES = ("printer", "bed", "margin", "brim")
_SIZE = re.compile(r"\d +[x\u00d7] *\d+ *[x\u00d7]|\d [x\u00d7] \d")  # 20 x 4
_OUTPUT = re.compile(f"(.+)({'|'.join(TAGS)})", re.DOTALL)
_QUANTITY = re.compile(r"[x\u00d7]([1-9]\d{0,3})|([1-9]\d{0,3})[x\u00d7]")


class ListedPart(NamedTuple):
    """A file for `arrange`."""

    source: str
    copies: int | None
    options: OrientOptions
    group: str = ""


ListReader: TypeAlias = Callable[[str, Values], tuple[list[ListedPart], list[str]]]  # also gives warnings


def is_list(argument: str) -> bool:
    """Whether an input is a spreadsheet that lists the parts."""
    return argument.lower().endswith((".csv", ".tsv", ".txt")) and not os.path.isdir(argument)


def pose_flags(options: OrientOptions) -> list[str]:
    """The flags of those options that are set, and only make sense if the pose may change."""
    choosing = (OPTIONS[name] for name in ("down", "show", "load", "goal", "pick"))
    return [option.name for option in choosing if getattr(options, option.name) != option.default]


def find_wanted(
    arguments: Sequence[str], folder: str, values: Values, read_list: ListReader
) -> tuple[list[tuple[str, PoseParts]], list[str], list[str]]:
    """The files to lay out, the others that were read to find them, and any warnings.

    Plates of earlier runs are passed over.
    """
    also_read: list[str] = []
    if lists := [argument for argument in arguments if is_list(argument)]:
        if len(arguments) > 1:
            raise MeshrotError(f"{lists[0]}: a list must be the only input; add the others to it as rows")
        listed, warnings = read_list(lists[0], values)
        rows = [row for row in listed if row.copies != 0]
        named = {row.source for row in rows}
        printers = {row.options.printer: row.options for row in listed}
        also_read = [*lists, *(path for own in printers.values() for path in printer_files(own))]
    else:
        options = orient_options(values)
        named, warnings = set(arguments), []
        sources = _without_outputs([model.path for model in find_inputs(arguments)], named, warnings)
        # A project that only says what the printer is may well lie among the parts.
        wanted_here = (s for s in sources if s in named or not is_same_file(s, values["printer"] or "-"))
        rows = [ListedPart(source, None, options) for source in wanted_here]
    _check_present([row.source for row in rows])
    wanted, shared = [], {name: values[name] for name in SHARED_BY_PLATES}
    folders = _folders([row.source for row in rows]) if values["group_by"] else {}
    for source, count, own, group in rows:
        # A plate that is named is meant, as when it is laid out again for a smaller bed. But not onto itself.
        if (source in named and not _is_in(source, folder)) or not is_own_plate(source):
            count = count or (_count_in_name(source, warnings) if values["counts_from_names"] else 1)
            keep_pose = values["keep_pose"] and not pose_flags(own)  # a row that asks for a pose has it
            copies, group = count * values["copies"], group or folders.get(source, "")
            wanted.append(
                (source, PoseParts(replace(own, **shared), keep_pose, copies, values["gap"], group))
            )
    passed_over = plural(len(rows) - len(wanted), "plate") + " of an earlier run"
    if not wanted:
        hint = "; to lay plates out again, name the files and choose another folder"
        cause = f"found only {passed_over}{hint}" if rows else "every count is 0" if lists else "no inputs"
        raise MeshrotError(f"there is nothing to arrange: {cause}")
    warnings += [f"passed over {passed_over}"] * (len(wanted) < len(rows))
    for name in (name for name in shared if any(getattr(row.options, name) != shared[name] for row in rows)):
        warnings.append(f"{lists[0]}: all plates share one {name}, so the column '{name}' is not used")
    return wanted, also_read, warnings


def _without_outputs(sources: list[str], named: set[str], warnings: list[str]) -> list[str]:
    """The files, less any NAME_oriented or the like that a search has found beside its NAME."""
    stems = {split_suffix(source)[0] for source in sources}
    outputs = dict.fromkeys(
        source
        for source in sources
        if source not in named and (own := _OUTPUT.fullmatch(split_suffix(source)[0])) and own[1] in stems
    )
    if outputs:
        names = few_names(map(os.path.basename, outputs), 2)
        warnings.append(
            f"passed over {plural(len(outputs), 'output')} of an earlier run, beside the originals: {names}"
        )
    return [source for source in sources if source not in outputs]


def _folders(sources: list[str]) -> dict[str, str]:
    """Each file's folder, from the one that holds them all. That one goes by its own name."""
    folders = {source: os.path.dirname(os.path.abspath(source)) for source in sources}
    try:
        top = os.path.commonpath(list(folders.values()))
    except ValueError:  # they are on several drives
        return folders
    return {s: os.path.basename(top) if f == top else os.path.relpath(f, top) for s, f in folders.items()}


def _check_present(sources: list[str]) -> None:
    paths = (path for path in sources if path != "-" and not isinstance(path, HeldModel))
    missing = [f"{path}: no such file" for path in paths if not os.path.exists(archive_of(path) or path)]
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
    counts = {int(found[1] or found[2]) for word in words if (found := _QUANTITY.fullmatch(word))}
    if len(counts) > 1:
        warnings.append(f"{path}: its name gives several counts, so it is laid out once")
    return counts.pop() if len(counts) == 1 else 1
