"""The manifest that a review page saves: rows that repeat the run, and the command that runs them."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.files.limits import MAX_LINE, MAX_UNPACKED
from meshrot.mesh.motion import Motion
from meshrot.operations.naming import default_output, output_name
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.task import Action, Conversion, Settings
from meshrot.preview.page.quoting import number_text, numbers_cell, path_cell, shell_path, shell_word
from meshrot.preview.page.review import MANIFEST_NAME, Manifest, Row

_ORIENT_COLUMNS = (
    *("down", "goal", "overhang_angle", "bed", "top", "pick", "as_one"),
    *("process", "show", "load", "square", "split"),
)
_MOTION_COLUMNS = ("pivot", "scale", "mirror", "translate", "drop")


class Done(NamedTuple):
    """What a run did with one file."""

    card: int
    source: str
    action: Action
    target: str | None = None
    written: bool = False  # whether the target is there now
    matrix: Floats | None = None  # from the card's part to the target, if it has just one
    copies: int = 1


def batch_manifest(files: Sequence[Done], settings: Settings) -> Manifest:
    """Rows for `meshrot batch`, which the command sends to the places where the run put them."""
    if not any(isinstance(file.action, OrientOptions) for file in files):
        return Manifest()
    sources = [absolute(file.source) for file in files]
    usual = [
        source if settings.writing.in_place else default_output(source, file.action)
        for source, file in zip(sources, files, strict=True)
    ]
    targets = [
        place if file.target in (None, "-") else absolute(file.target or "")
        for place, file in zip(usual, files, strict=True)
    ]
    rewritten = [source == target for source, target in zip(sources, targets, strict=True)]
    folder = None if any(map(str.__eq__, targets, usual)) else _common_folder(targets)
    if folder is None:
        outputs = ["" if target == place else target for target, place in zip(targets, usual, strict=True)]
    else:
        outputs = [os.path.relpath(target, folder) for target in targets]
        if outputs == [output_name(os.path.basename(file.source), file.action) for file in files]:
            outputs = [""] * len(files)
    rows = [
        _row(file, output, same and file.written)
        for file, output, same in zip(files, outputs, rewritten, strict=True)
    ]
    replaces = any(file.written and not same for file, same in zip(files, rewritten, strict=True))
    words = [
        *([] if folder is None else ["-o", shell_path(folder)]),
        *["--in-place"] * any(rewritten),
        *["--force"] * replaces,
        *setting_flags(settings),
    ]
    effect = "It replaces the outputs of this run." if replaces else "It writes each file in its pose."
    if any(rewritten):
        effect = "It turns the files themselves, so run it only once; for more changes, make a new report."
    return _manifest(rows, ["batch", MANIFEST_NAME, *words], effect)


def arrange_manifest(files: Sequence[Done], flags: Sequence[str]) -> Manifest:
    """Rows for `meshrot arrange`, with the `flags` that no column holds."""
    command = ["arrange", MANIFEST_NAME, *map(shell_word, flags)]
    return _manifest([_row(file, "", False) for file in files], command, "It lays the plates out again.")


def absolute(path: str) -> str:
    """A path that holds from any folder. Only links can say where a `..` leads."""
    folder, name = os.path.split(path)
    return os.path.join((os.path.realpath if os.pardir in folder else os.path.abspath)(folder), name)


def _common_folder(paths: list[str]) -> str | None:
    try:
        return os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:  # they are on several drives
        return None


def _manifest(rows: list[Row], words: list[str], effect: str) -> Manifest:
    columns = dict.fromkeys(("input", "output", "action", "count", *_ORIENT_COLUMNS))
    for row in rows:
        columns |= dict.fromkeys(row.cells)
    return Manifest(list(columns), rows, " ".join(["meshrot", *words]), effect)


def _row(file: Done, output: str, already_turned: bool) -> Row:
    """A file that was `already_turned` in place must stay as it lies, and a new direction turns with it."""
    common = {"input": path_cell(absolute(file.source)), "output": output and path_cell(output)}
    common["count"] = str(file.copies)
    if isinstance(action := file.action, Conversion):
        return Row(file.card, common | {"action": "convert"}, {})
    if isinstance(action, Motion):
        return Row(
            file.card, common | _rotate_cells(Motion("xyz", (0, 0, 0)) if already_turned else action), {}
        )
    # These help to choose a direction, and could only contradict one that is given.
    directed = replace(action, down=(0, 0, -1), top=1, pick=1, show=None, load=None)
    cells = common | _orient_cells(directed if already_turned else action)
    moved = file.matrix if already_turned and file.matrix is not None else np.eye(4)
    return Row(file.card, cells, common | _orient_cells(directed), moved)


def _orient_cells(options: OrientOptions) -> dict[str, str]:
    bed = "x".join(number_text(side) for side in options.bed or () if math.isfinite(side))
    cells = {name: _cell(getattr(options, name)) for name in _ORIENT_COLUMNS}
    return cells | {"action": "orient", "bed": bed}


def _rotate_cells(motion: Motion) -> dict[str, str]:
    """The cells of a motion that came from a manifest, and so is three angles in degrees."""
    cells = {f"angle{number}": _cell(angle) for number, angle in enumerate(motion.angles, 1)}
    cells |= {"action": "rotate", "order": motion.axes, "frame": motion.frame}
    changed = [name for name in _MOTION_COLUMNS if getattr(motion, name) != getattr(Motion(), name)]
    return cells | {name: _cell(getattr(motion, name)) for name in changed}


def _cell(value: str | float | Sequence[float] | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return value or ""
    return numbers_cell(*np.ravel(value))


def setting_flags(settings: Settings) -> list[str]:
    """The run's options on reading and writing, for which a manifest has no columns."""
    writing, reading = settings.writing, settings.reading
    switches = {
        f"--{writing.format}": writing.format,
        "--verify": writing.verify,
        "--recompute-normals": writing.recompute_normals,
        "--salvage": reading.salvage,
    }
    numbers = {
        "--tolerance": writing.tolerance,
        "--fineness": reading.fineness,
        "--max-line": None if reading.max_line == MAX_LINE else reading.max_line,
        "--max-unpacked": None if reading.max_unpacked == MAX_UNPACKED else reading.max_unpacked,
    }
    flags = [flag for flag, chosen in switches.items() if chosen]
    return flags + [f"{flag} {number_text(value)}" for flag, value in numbers.items() if value is not None]
