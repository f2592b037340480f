"""What `arrange` is to lay out, and how many of each: from files, folders and patterns, or from a list."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from meshrot.batch.inputs import find_inputs
from meshrot.errors import MeshrotError, listed_error, plural
from meshrot.files.archive import archive_of
from meshrot.formats.opening import HeldModel
from meshrot.formats.table import split_suffix
from meshrot.operations.arrange.action import PoseParts
from meshrot.operations.arrange.folder import is_own_plate
from meshrot.operations.options import OPTIONS, OrientOptions, Values
from meshrot.operations.posing import orient_options

_SIZE = re.compile(r"\d +[x\u00d7] *\d+ *[x\u00d7]|\d [x\u00d7] \d")  # 20 x 4
_QUANTITY = re.compile(r"[x\u00d7]([1-9]\d{0,3})|([1-9]\d{0,3})[x\u00d7]")


def is_list(argument: str) -> bool:
    """Whether an input is a spreadsheet that lists the parts."""
    return argument.lower().endswith((".csv", ".tsv", ".txt")) and not os.path.isdir(argument)


def pose_flags(options: OrientOptions) -> list[str]:
    """The flags of those options that are set, and only make sense if the pose may change."""
    choosing = (OPTIONS[name] for name in ("down", "show", "load", "goal", "pick"))
    return [option.flag for option in choosing if getattr(options, option.name) != option.default]


def find_wanted(
    arguments: Sequence[str], folder: str, values: Values
) -> tuple[list[tuple[str, PoseParts]], list[str]]:
    """The files to lay out, and any warnings. Plates of earlier runs are passed over."""
    if lists := [argument for argument in arguments if is_list(argument)]:
        from meshrot.batch.manifest.rows import read_parts

        if len(arguments) > 1:
            raise MeshrotError(f"{lists[0]}: a list must be the only input; add the others to it as rows")
        listed, warnings = read_parts(lists[0], values)
        rows = [row for row in listed if row[1] != 0]
        named = {source for source, _, _ in rows}
    else:
        options = orient_options(values)
        rows = [(model.path, None, options) for model in find_inputs(arguments)]
        named, warnings = set(arguments), []
    _check_present([source for source, _, _ in rows])
    wanted = []
    for source, count, own in rows:
        # A plate that is named is meant, as when it is laid out again for a smaller bed. But not onto itself.
        if (source in named and not _is_in(source, folder)) or not is_own_plate(source):
            count = count or (_count_in_name(source, warnings) if values["counts_from_names"] else 1)
            keep_pose = values["keep_pose"] and not pose_flags(own)  # a row that asks for a pose has it
            wanted.append(
                (source, PoseParts(replace(own, bed=values["bed"]), keep_pose, count * values["copies"]))
            )
    passed_over = plural(len(rows) - len(wanted), "plate") + " of an earlier run"
    if not wanted:
        hint = "; to lay plates out again, name the files and choose another folder"
        cause = f"found only {passed_over}{hint}" if rows else "every count is 0" if lists else "no inputs"
        raise MeshrotError(f"there is nothing to arrange: {cause}")
    warnings += [f"passed over {passed_over}"] * (len(wanted) < len(rows))
    if any(own.bed != values["bed"] for _, _, own in rows):
        warnings.append(f"{lists[0]}: all plates share one bed, so the column 'bed' is not used")
    return wanted, warnings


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
