"""Fitting parts, with their room, on a printer's bed of any shape."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import shapely

from meshrot.mesh.outlines import moved, polygons_of
from meshrot.messages import option
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.search.build_volume import DoesNotFitError
from meshrot.plates.footprint import Footprint, Placement, fitting_spin
from meshrot.plates.nest.passes import Progress, nest, nest_among
from meshrot.plates.spreading import WIDEST_MM, spread
from meshrot.printers.bed import Bed
from meshrot.printers.printer import Printer
from meshrot.rotation.euler import axis_matrix
from meshrot.rotation.transform import translation_matrix

Posed = TypeVar("Posed")
_MOST_RENESTED = 100  # parts of one plate


def place_alone(footprint: Footprint, bed: Bed) -> Placement:
    """A place for one footprint, in the middle if it can be. Raises `DoesNotFitError` if there is none."""
    spin = axis_matrix("z", fitting_spin(footprint, bed))
    outline = moved(footprint.outline, spin)
    middle = bed.corner + np.array(bed.size[:2]) / 2
    for own in (outline.envelope, shapely.minimum_bounding_circle(outline)):
        shift = middle - np.reshape(own.bounds, (2, 2)).mean(axis=0)
        placement = Placement(footprint, translation_matrix([*shift, 0]) @ spin)
        if not shapely.intersects(placement.outline, bed.blocked).any():
            return placement
    if nested := nest_among([footprint], bed, [], 0.0, 0.02):
        return nested[0]
    width, depth = np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0)
    raise DoesNotFitError(f"at {width:.1f} x {depth:.1f} mm it fits the free part of the bed at no spin")


def attempts_for(options: PoseOptions, printer: Printer) -> list[PoseOptions]:
    """The options for ever smaller boxes, since the search knows neither a bed's shape nor a room."""
    bed, room = printer.usable, printer.room
    if options.bed is None or bed.outline is None or not (room or bed.blocked):
        return [options]
    around = np.zeros(3)
    boxes = []
    if room:
        reach = 1.02 * max(room.brim, room.support, room.pad) + 0.4 - room.slack
        around[:2] = 2 * reach
        boxes.append(options.bed - around)
    if bed.blocked:
        free = polygons_of(bed.outline - shapely.union_all(bed.blocked))
        side = math.sqrt(2) * shapely.maximum_inscribed_circle(free, 0.1).length
        boxes.append(np.array([side, side, bed.height]) - around)
    return [options, *(replace(options, bed=box) for box in boxes if (box > 0).all())]


def fitted(
    attempts: Sequence[PoseOptions], pose: Callable[[PoseOptions], tuple[Posed, Footprint]], printer: Printer
) -> tuple[Posed, Placement]:
    """The first pose that has a place on the printer's bed, and that place."""
    errors = []
    for options in attempts:
        try:
            posed, footprint = pose(options)
            return posed, place_alone(footprint, printer.usable)
        except DoesNotFitError as error:
            errors.append(error)
    cause = str(errors[0])
    if printer.margin or printer.room:
        cause += "; that leaves room for a skirt, brim or support: see " + option("margin")
    raise DoesNotFitError(cause)


def plates_for(
    counts: Mapping[Footprint, int], printer: Printer, gap: float, progress: Progress
) -> list[list[Placement]]:
    """Every copy on a plate. Each footprint is known to fit alone."""
    plates = nest(counts, printer.usable, gap, progress)
    left_over = Counter(counts) - Counter(placement.footprint for plate in plates for placement in plate)
    plates += [[place_alone(footprint, printer.usable)] for footprint in left_over.elements()]
    if printer.is_only_a_size:
        return plates
    known: dict[tuple[Any, ...], list[Placement]] = {}  # plates often repeat
    keys = [tuple((placement.footprint, placement.move.tobytes()) for placement in plate) for plate in plates]
    for key, plate in zip(keys, plates, strict=True):
        known[key] = known.get(key) or _spread_or_renested(plate, printer.usable, gap)
    return [known[key] for key in keys]


def _spread_or_renested(plate: list[Placement], bed: Bed, gap: float) -> list[Placement]:
    """Spread out. Parts that hem each other in are first nested afresh with a wider gap, if there is room."""
    assert bed.outline is not None
    plate = spread(plate, bed, gap)
    if len(plate) > _MOST_RENESTED:
        return plate
    outlines = np.array([placement.outline for placement in plate])
    for extra in (WIDEST_MM, WIDEST_MM / 2):
        if len(shapely.STRtree(outlines).query(outlines, "dwithin", gap + 0.7 * extra)[0]) == len(plate):
            break
        if (
            shapely.area(shapely.buffer(outlines, (gap + extra) / 2, quad_segs=2)).sum()
            > 0.65 * bed.outline.area
        ):
            continue
        inner = replace(bed, outline=polygons_of(bed.outline.buffer(-extra / 2, join_style="mitre")))
        footprints = [replace(placement.footprint) for placement in plate]  # copies too must be told apart
        if not inner.outline:
            continue
        if wider := nest_among(footprints, inner, [], gap + extra, 0.01):
            return spread(
                [replace(old, move=new.move) for old, new in zip(plate, wider, strict=True)], bed, gap
            )
    return plate
