"""Laying the parts of many files out on plates, and writing one 3MF a plate."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from meshrot.errors import MeshrotError
from meshrot.formats.body import Body
from meshrot.formats.in_memory import BodiesReader
from meshrot.mesh.transform import Writing
from meshrot.operations.arrange.action import PosedFile, PosedPart, PoseParts
from meshrot.operations.arrange.folder import new_set, plate_names, seal
from meshrot.operations.arrange.results import Arrangement, LeftOut, PlacedPart, Plate
from meshrot.operations.results import Failure, FileResult
from meshrot.operations.task import Settings
from meshrot.operations.writing import write_checked
from meshrot.orientation.resin.explain import restated
from meshrot.plates.footprint import Placement
from meshrot.plates.nest.passes import Progress, nest
from meshrot.printers.bed import Bed

if TYPE_CHECKING:
    from meshrot.compare.outcome import Verification

MOST_COPIES = 100_000


Placed: TypeAlias = list[tuple[PosedPart, Placement]]  # the copies on one plate


@dataclass(frozen=True, eq=False)
class Arranged:
    """A run's result, with the geometry that its pictures need."""

    result: Arrangement
    bed: Bed
    files: Sequence[tuple[PoseParts, FileResult]]  # each result is a `PosedFile` or a `Failure`
    layout: list[Placed]  # parallel to the result's plates, and to their parts


def lay_out(
    files: Sequence[tuple[PoseParts, FileResult]],
    folder: str,
    bed: Bed,
    gap: float,
    settings: Settings,
    progress: Progress,
) -> Arranged:
    """Nest the parts that fit and, unless this is a dry run, write the plates in place of earlier ones."""
    counts = {part: len(part.to_first) * action.copies for action, file in files for part in parts_of(file)}
    check_total(sum(counts.values()))
    owners = {part.footprint: part for part in counts}
    nested = nest({part.footprint: count for part, count in counts.items()}, bed, gap, progress)
    layout = [[(owners[placement.footprint], placement) for placement in plate] for plate in nested]
    plates = list(_plates(layout, folder, bed.size[0] * bed.size[1]))
    _warn_of_poses(layout, plates, {part: file for _, file in files for part in parts_of(file)})
    warnings = [warning for _, file in files for warning in file.warnings]
    if plates and not settings.dry_run:
        with new_set(folder, settings.writing.force) as waiting, progress(len(plates), "writing") as advance:
            for index, (plate, placed) in enumerate(zip(plates, layout, strict=True)):
                checked = _write(placed, plate.target, waiting, settings.writing, warnings)
                plates[index] = replace(plate, verification=checked)
                advance()
    left_out = tuple(out for file in files for out in left_out_of(*file))
    result = Arrangement(folder, tuple(plates), left_out, tuple(dict.fromkeys(warnings)), settings.dry_run)
    return Arranged(result, bed, files, layout)


def parts_of(file: FileResult) -> list[PosedPart]:
    """The parts of a file that fit the bed."""
    return file.parts if isinstance(file, PosedFile) else []


def left_out_of(action: PoseParts, file: FileResult) -> list[LeftOut]:
    """What of a file is on no plate."""
    if isinstance(file, Failure):
        return [LeftOut(file.source, None, action.copies, file.error)]
    return file.left_out if isinstance(file, PosedFile) else []


def bodies_on(plate: Placed) -> list[Body]:
    """A plate's parts, each placed once for each of its copies."""
    matrices = defaultdict(list)
    for part, placement in plate:
        matrices[part].append(placement.matrix)
    return [replace(part.body, placements=tuple(each)) for part, each in matrices.items()]


def check_total(copies: int) -> None:
    """Refuse a number of parts that can only be a slip."""
    if copies > MOST_COPIES:
        raise MeshrotError(f"that makes {copies:,} parts, and one run lays out at most {MOST_COPIES:,}")


def _plates(layout: list[Placed], folder: str, area: float) -> Iterator[Plate]:
    seen: Counter[PosedPart] = Counter()
    for name, plate in zip(plate_names(len(layout)), layout, strict=True):
        parts = []
        for part, placement in plate:
            left, front, right, back = placement.outline.bounds
            matrix = placement.matrix @ part.to_first[seen[part] % len(part.to_first)] + 0.0
            seen[part] += 1
            parts.append(
                PlacedPart(part.body.name, part.source, matrix, ((left + right) / 2, (front + back) / 2))
            )
        fill = min(sum(placement.outline.area for _, placement in plate) / area, 1.0)
        yield Plate(os.path.join(folder, name), tuple(parts), fill)


def _warn_of_poses(layout: list[Placed], plates: list[Plate], files: dict[PosedPart, FileResult]) -> None:
    """Add to each file's warnings. Those that give places, as for drain holes, are for the first copy."""
    for plate, placed in zip(plates, layout, strict=True):
        for part, placement in placed:
            if (found := part.orientation) and (file := files.pop(part, None)):
                for warning in restated(found, placement.matrix).warnings:
                    place = f"on {plate.target}: " * (warning not in found.warnings)
                    file.warnings.append(f"{part.label}: {place}{warning}")


def _write(
    plate: Placed, target: str, waiting: str, writing: Writing, warnings: list[str]
) -> Verification | None:
    """Write the plate that is to become `target` into the folder where it waits for the others."""
    bodies = [replace(body, faces=body.faces.astype(np.intp)) for body in bodies_on(plate)]
    model, path = BodiesReader(bodies, target), os.path.join(waiting, os.path.basename(target))
    try:
        written = write_checked(model, path, np.eye(4), writing, False, seal, is_laid_out=True)
    except MeshrotError as error:
        error.args = (str(error).replace(path, target),)
        raise
    warnings += model.warnings
    return written.verification
