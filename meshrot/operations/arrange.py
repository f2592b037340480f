"""Laying the parts of many files out on plates, and writing one 3MF a plate."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.source import display_name
from meshrot.formats.body import BodiesReader, Body
from meshrot.mesh.transform import Writing
from meshrot.operations.arrange_folder import new_set, plate_names, seal
from meshrot.operations.arrange_parts import PartOptions, Posed, Prepared, Unplaceable
from meshrot.operations.arrange_results import Arrangement, LeftOut, PlacedPart, Plate
from meshrot.operations.results import Failure, FileResult
from meshrot.operations.task import Settings
from meshrot.operations.writing import write_checked
from meshrot.orientation.resin.explain import restated
from meshrot.plates.nest import Progress, Spot, nest

if TYPE_CHECKING:
    from meshrot.compare.verify import Verification

MOST_COPIES = 100_000


class Order(NamedTuple):
    """A file that is wanted so many times, and what came of reading it."""

    result: FileResult  # `Prepared` or `Failure`
    options: PartOptions
    copies: int


class Copy(NamedTuple):
    """One copy of a part in its spot."""

    order: int  # the index of its file
    number: int  # its index among that file's posed parts
    posed: Posed
    spot: Spot

    @property
    def matrix(self) -> Floats:
        """From the part's body to the plate."""
        return self.spot.matrix @ self.posed.pose + 0.0


@dataclass(frozen=True, eq=False)
class Arranged:
    """A run's result, with the geometry that its pictures need."""

    result: Arrangement
    orders: Sequence[Order]
    layout: list[list[Copy]]  # parallel to the result's plates, and to their parts
    warnings: list[list[str]]  # of each order


def arrange(
    orders: Sequence[Order],
    folder: str,
    bed: Sequence[float],
    gap: float,
    settings: Settings,
    progress: Progress,
) -> Arranged:
    """Nest the parts that fit and, unless this is a dry run, write the plates in place of earlier ones."""
    layout = _lay_out(orders, np.array(bed[:2], float), gap, progress)
    plates = list(_plates(layout, orders, folder, bed[0] * bed[1]))
    by_file = _warnings(orders, layout, plates)
    warnings = [warning for each in by_file for warning in each]
    if plates and not settings.dry_run:
        with new_set(folder, settings.writing.force) as waiting, progress(len(plates), "writing") as advance:
            for index, (plate, copies) in enumerate(zip(plates, layout, strict=True)):
                checked = _write(copies, plate.target, waiting, settings.writing, warnings)
                plates[index] = replace(plate, verification=checked)
                advance()
    left_out = tuple(out for order in orders for out in left_out_of(order))
    result = Arrangement(folder, tuple(plates), left_out, tuple(dict.fromkeys(warnings)), settings.dry_run)
    return Arranged(result, orders, layout, by_file)


def left_out_of(order: Order) -> Iterator[LeftOut]:
    """What of a file is on no plate."""
    result = order.result
    if isinstance(result, Failure):
        yield LeftOut(result.source, None, order.copies, result.error)
    for part in _parts(order):
        if isinstance(part, Unplaceable):
            error = f"{_label(order, part.name)}: {part.error}"
            yield LeftOut(result.source, part.name, order.copies * part.copies, error)


def bodies_of(copies: Sequence[Copy]) -> list[Body]:
    """A plate's parts, each placed once for each of its copies."""
    placements = defaultdict(list)
    for copy in copies:
        placements[copy.posed].append(copy.matrix)
    return [replace(posed.part.body, placements=tuple(each)) for posed, each in placements.items()]


def _parts(order: Order) -> list[Posed | Unplaceable]:
    return order.result.parts if isinstance(order.result, Prepared) else []


def _label(order: Order, name: str) -> str:
    return display_name(order.result.source) + f": {name}" * (len(_parts(order)) > 1)


def _lay_out(orders: Sequence[Order], room: Floats, gap: float, progress: Progress) -> list[list[Copy]]:
    wanted = [
        (index, number, posed)
        for index, order in enumerate(orders)
        for number, posed in enumerate(part for part in _parts(order) if isinstance(part, Posed))
    ]
    pieces = [replace(posed.piece, count=posed.piece.count * orders[i].copies) for i, _, posed in wanted]
    check_total(sum(piece.count for piece in pieces))
    return [
        [Copy(*wanted[spot.piece], spot) for spot in plate] for plate in nest(pieces, room, gap, progress)
    ]


def check_total(copies: int) -> None:
    """Refuse a number of parts that can only be a slip."""
    if copies > MOST_COPIES:
        raise MeshrotError(f"that makes {copies:,} parts, and one run lays out at most {MOST_COPIES:,}")


def _plates(layout: list[list[Copy]], orders: Sequence[Order], folder: str, area: float) -> Iterator[Plate]:
    seen: Counter[Posed] = Counter()
    for name, copies in zip(plate_names(len(layout)), layout, strict=True):
        parts = []
        for copy in copies:
            part, (left, front, right, back) = copy.posed.part, copy.spot.outline.bounds
            matrix = copy.matrix @ part.to_first[seen[copy.posed] % len(part.to_first)] + 0.0
            seen[copy.posed] += 1
            centre = (left + right) / 2, (front + back) / 2
            parts.append(PlacedPart(part.body.name, orders[copy.order].result.source, matrix, centre))
        fill = min(sum(copy.spot.outline.area for copy in copies) / area, 1.0)
        yield Plate(os.path.join(folder, name), tuple(parts), fill)


def _warnings(orders: Sequence[Order], layout: list[list[Copy]], plates: list[Plate]) -> list[list[str]]:
    """Each file's. Those that give places, as for drain holes, give them for a part's first copy."""
    warnings = [list(order.result.warnings) for order in orders]
    seen = set()
    for plate, copies in zip(plates, layout, strict=True):
        for copy in copies:
            if (found := copy.posed.orientation) and copy.posed not in seen:
                seen.add(copy.posed)
                label = _label(orders[copy.order], copy.posed.part.body.name)
                for warning in restated(found, copy.matrix).warnings:
                    place = f"on {plate.target}: " * (warning not in found.warnings)
                    warnings[copy.order].append(f"{label}: {place}{warning}")
    return warnings


def _write(
    copies: list[Copy], target: str, waiting: str, writing: Writing, warnings: list[str]
) -> Verification | None:
    """Write the plate that is to become `target` into the folder where it waits for the others."""
    bodies = [replace(body, faces=body.faces.astype(np.intp)) for body in bodies_of(copies)]
    model, path = BodiesReader(bodies, target), os.path.join(waiting, os.path.basename(target))
    try:
        written = write_checked(model, path, np.eye(4), writing, False, seal)
    except MeshrotError as error:
        error.args = (str(error).replace(path, target),)
        raise
    warnings += model.warnings
    return written.verification
