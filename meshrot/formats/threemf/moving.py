"""A copy of a package with new transforms on its items, and the check that nothing else has changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import BinaryIO

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.facets import in_range
from meshrot.formats.project import Item, keeps_upright
from meshrot.formats.threemf.build import Build
from meshrot.formats.threemf.editing import Edit, edited, with_attribute
from meshrot.formats.threemf.gcode import without_gcode
from meshrot.formats.threemf.objects import format_transform
from meshrot.formats.threemf.package import Package


def transforms(build: Build, items: Sequence[Item], moves: Sequence[Floats]) -> list[Floats]:
    """Each item's transform, in the model's unit, after its move in millimetres."""
    found = []
    for number, (use, item, move) in enumerate(zip(build.items, items, moves, strict=True), 1):
        scaled = move.copy()
        scaled[:3, 3] /= build.millimetres
        label = f"item {number} ({item.name})" if item.name else f"item {number}"
        if item.upright_only:
            if not keeps_upright(move):
                raise build.package.error(
                    f"{label} is stored as slices, which 3MF does not allow to be tilted or scaled in Z; "
                    "turn it about Z only, or write another format, which takes its mesh alone"
                )
            scaled[2, :3] = scaled[:3, 2] = 0, 0, 1  # readers test these five for their exact spelling
        with np.errstate(over="ignore", invalid="ignore"):
            found.append(scaled @ use.matrix)
        if not in_range(found[-1]):
            raise build.package.error(f"the transform of {label} would overflow float32")
    return found


def write(file: BinaryIO, build: Build, items: Sequence[Item], new: Sequence[Floats]) -> bool:
    """Write the package with the `new` transforms, and return whether G-code had to be left out."""
    others = _gcode_changes(build, items, new)
    changes: dict[str, Iterable[bytes] | None] = {k: None if v is None else [v] for k, v in others.items()}
    new, unit = _with_unit_in_transforms(build, items, new)
    values = {
        number: format_transform(matrix)
        for number, (use, matrix) in enumerate(zip(build.items, new, strict=True))
        if not np.array_equal(matrix, use.matrix)
    }
    if unit:
        for key in build.parts:
            changes[key] = _edited(build, key, values, {b"unit": unit})
    elif values:
        changes[build.root] = _edited(build, build.root, values, {})
    build.package.write(file, changes)
    return bool(others)


def differences(build: Build, items: Sequence[Item], new: Sequence[Floats], result: Build) -> list[str]:
    """What in `result` is not as in `build`, but for the `new` transforms and the loss of stale G-code."""
    ours = build.package
    theirs = result.package
    others = _gcode_changes(build, items, new)
    new, unit = _with_unit_in_transforms(build, items, new)
    millimetres = 1 if unit else build.millimetres
    found = [] if result.millimetres == millimetres else ["the unit"]
    for key in {**ours.members, **theirs.members}:
        if key in build.parts and key in result.parts and (key == build.root or unit):
            expected = _digest(ours, key, _without_transforms(build, key))
            same = expected == _digest(theirs, key, _without_transforms(result, key))
        elif key in others:
            text = others[key]
            same = _digest(theirs, key) == (None if text is None else _digest(ours, key, [text]))
        else:
            same = _digest(theirs, key) == _digest(ours, key)
        if not same:
            found.append((ours.members.get(key) or theirs.members[key]).filename)
    # Blockers and modifiers are no part of the shape, so comparing facets would not miss them.
    for number, (use, matrix) in enumerate(zip(result.items, new, strict=False), 1):
        if not np.allclose(use.matrix, matrix, rtol=1e-6, atol=1e-6):
            found.append(f"the place of item {number}")
    return found


def _gcode_changes(build: Build, items: Sequence[Item], new: Sequence[Floats]) -> dict[str, bytes | None]:
    changed = zip(build.items, items, new, strict=True)
    plates = {item.listed_on for use, item, matrix in changed if not np.array_equal(matrix, use.matrix)}
    if not plates:
        return {}
    untouched = set() if None in plates else {item.listed_on or 0 for item in items} - plates
    return without_gcode(build.package, untouched)


def _with_unit_in_transforms(
    build: Build, items: Sequence[Item], new: Sequence[Floats]
) -> tuple[Sequence[Floats], bytes]:
    """The transforms to write, and the unit to state if that must change.

    Slicers scale vertices by a model's unit, but not translations. All programs agree on a model in
    millimetres whose items carry the scale. Slices may not be scaled, so a build with any stays as it is.
    """
    is_moved = any(
        not np.array_equal(matrix, use.matrix) for use, matrix in zip(build.items, new, strict=True)
    )
    shifts = any(matrix[:3, 3].any() for matrix in new)
    if build.millimetres == 1 or not (is_moved and shifts) or any(item.upright_only for item in items):
        return new, b""
    return [np.diag([build.millimetres] * 3 + [1]) @ matrix for matrix in new], b"millimeter"


def _edited(
    build: Build, key: str, transforms: Mapping[int, bytes | None], opening: Mapping[bytes, bytes | None]
) -> Iterator[bytes]:
    """A model part with attributes set or removed: those of its `opening` tag, and the items' transforms."""
    start, stop = build.parts[key].opening[0], build.parts[key].opening[-1]
    edits = [Edit(start, stop, partial(with_attribute, name=name, value=v)) for name, v in opening.items()]
    for number, value in transforms.items() if key == build.root else ():
        use = build.items[number]
        edits.append(Edit(use.offset, use.closes, partial(with_attribute, name=b"transform", value=value)))
    return edited(build.package.stream(key), edits)


def _without_transforms(build: Build, key: str) -> Iterator[bytes]:
    return _edited(build, key, dict.fromkeys(range(len(build.items))), {b"unit": None})


def _digest(package: Package, key: str, content: Iterable[bytes] | None = None) -> bytes | None:
    """A hash of a member, or of `content` made from it; None if there is no such member."""
    from hashlib import sha256

    if key not in package.members:
        return None
    digest = sha256()
    with package.inside(key):
        for piece in package.stream(key) if content is None else content:
            digest.update(piece)
    return digest.digest()
