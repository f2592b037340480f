"""Laying the parts of many files out on plates."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.formats.body import Body
from meshrot.formats.project import Project, StoredPlate
from meshrot.messages import option
from meshrot.orientation.resin.explain import with_matrix
from meshrot.plates.fitting import plates_for
from meshrot.plates.footprint import Footprint, Placement
from meshrot.plates.nest.passes import Progress
from meshrot.printers.bed import Bed
from meshrot.printers.needs import is_bambu
from meshrot.printers.printer import SKIRT_MM, Printer
from meshrot.printers.slicer_settings import stored_beds
from meshrot.run.results import Failure, FileResult
from meshrot.verbs.arrange.folder import SEALED, group_names, plate_names
from meshrot.verbs.arrange.posing import PosedFile, PosedPart, PoseParts
from meshrot.verbs.arrange.results import Arrangement, LeftOut, PlacedPart, Plate
from meshrot.verbs.arrange.twins import twins

MOST_COPIES = 100_000
_MOST_PLATES = 36  # in a project of Bambu Studio or OrcaSlicer


Placed: TypeAlias = list[tuple[PosedPart, Placement]]  # the copies on one plate


@dataclass(frozen=True, eq=False)
class Arranged:
    """A run's result, with the geometry that its pictures need."""

    result: Arrangement
    printer: Printer
    files: Sequence[tuple[PoseParts, FileResult]]  # each result is a `PosedFile` or a `Failure`
    layout: list[Placed]  # parallel to the result's plates, and to their parts
    origins: Floats  # (n, 2) where each plate lies in its file


def lay_out(
    files: Sequence[tuple[PoseParts, FileResult]],
    folder: str,
    suffix: str,
    printer: Printer,
    gap: float,
    progress: Progress,
) -> Arranged:
    """Nest the parts that fit, each group on plates of its own, and name the plates. Nothing is written."""
    counts: dict[str, dict[Footprint, int]] = defaultdict(dict)
    owners = {}
    for verb, file in files:
        for part in parts_of(file):
            counts[verb.group][part.footprint] = len(part.to_first) * verb.copies
            owners[part.footprint] = part
    check_total(sum(sum(own.values()) for own in counts.values()))
    layout: list[Placed] = []
    blanks = []
    for group, word in group_names(counts).items():
        nested = plates_for(counts[group], printer, gap, progress)
        layout += [[(owners[placement.footprint], placement) for placement in plate] for plate in nested]
        blanks += [
            Plate(os.path.join(folder, name), (), 0, group=group)
            for name in plate_names(len(nested), word, suffix)
        ]
    origins = np.zeros((len(layout), 2))
    if suffix == SEALED and is_bambu(printer.settings):
        blanks, origins = in_projects(blanks, folder, printer)
    plates = list(_filled(blanks, layout, origins, printer.bed))
    _warn_of_poses(layout, plates, {part: file for _, file in files for part in parts_of(file)})
    warnings = [*printer.warnings, *(warning for _, file in files for warning in file.warnings)]
    warnings += [*twins(owners.values()), *_skirt_warning(layout, printer)]
    left_out = tuple(out for file in files for out in left_out_of(*file))
    summary = None if printer.is_only_a_size else printer.summary
    result = Arrangement(folder, tuple(plates), left_out, tuple(dict.fromkeys(warnings)), True, summary)
    return Arranged(result, printer, files, layout, origins)


def _skirt_warning(layout: list[Placed], printer: Printer) -> Iterator[str]:
    if printer.is_only_a_size and layout:
        box = shapely.total_bounds([placement.outline for plate in layout for _, placement in plate])
        edge = min(*box[:2], *(printer.bed.size[:2] - box[2:]))
        if edge < SKIRT_MM:
            yield (
                f"parts come within {max(edge, 0):.1f} mm of the bed's edge, which leaves no room for "
                "a default skirt; use "
                + option("printer")
                + ", or "
                + option("margin")
                + " to say how much to leave"
            )


def parts_of(file: FileResult) -> list[PosedPart]:
    """The parts of a file that fit the bed."""
    return file.parts if isinstance(file, PosedFile) else []


def left_out_of(verb: PoseParts, file: FileResult) -> list[LeftOut]:
    """What of a file is on no plate."""
    if isinstance(file, Failure):
        return [LeftOut(file.source, None, verb.copies, file.error)]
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


def copy_numbers(layout: list[Placed]) -> Iterator[list[int]]:
    """For each placement of each plate, which of its part's copies in the file it stands for."""
    seen: Counter[PosedPart] = Counter()
    for plate in layout:
        numbers = []
        for part, _ in plate:
            numbers.append(seen[part] % len(part.to_first))
            seen[part] += 1
        yield numbers


def _filled(blanks: list[Plate], layout: list[Placed], origins: Floats, bed: Bed) -> Iterator[Plate]:
    assert bed.outline is not None
    for blank, plate, copies, (x, y) in zip(
        blanks, layout, copy_numbers(layout), origins.tolist(), strict=True
    ):
        parts, area = [], 0.0
        for (part, placement), copy in zip(plate, copies, strict=True):
            shadow = placement.shadow
            left, front, right, back = shadow.bounds
            matrix = placement.matrix @ part.to_first[copy] + 0.0
            matrix[:2, 3] += x, y
            area += shadow.area
            parts.append(
                PlacedPart(
                    part.body.name, part.source, matrix, ((left + right) / 2 + x, (front + back) / 2 + y)
                )
            )
        yield replace(blank, parts=tuple(parts), fill=min(area / bed.outline.area, 1.0))


def _warn_of_poses(layout: list[Placed], plates: list[Plate], files: dict[PosedPart, FileResult]) -> None:
    """Add to each file's warnings. Those that give places, as for drain holes, are for the first copy."""
    for plate, placed in zip(plates, layout, strict=True):
        for part, placement in placed:
            found, file = part.orientation, files.pop(part, None)
            if found is None or file is None:
                continue
            for warning in with_matrix(found, placement.matrix).warnings:
                place = "" if warning in found.warnings else f"on {plate.label}: "
                file.warnings.append(f"{part.label}: {place}" + warning)


def in_projects(plates: list[Plate], folder: str, printer: Printer) -> tuple[list[Plate], Floats]:
    """The plates as those of as few Bambu Studio projects as hold them, and where each lies in its own."""
    numbered, origins = [], []
    for start in range(0, len(plates), _MOST_PLATES):
        own = plates[start : start + _MOST_PLATES]
        suffix = f"_{start // _MOST_PLATES + 1}" if start else ""
        target = os.path.join(folder, f"plates{suffix}.3mf")
        numbered += [replace(plate, target=target, number=number) for number, plate in enumerate(own, 1)]
        stored = stored_beds(Project((), (StoredPlate(1),) * len(own), printer.settings), lambda _: None)
        origins += [bed.corner - stored[0].corner for bed in stored]
    return numbered, np.reshape(origins, (-1, 2))
