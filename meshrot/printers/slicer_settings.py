"""The beds that a slicer's settings describe."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.project import PrintSettings, Project, StoredPlate
from meshrot.mesh.outlines import area_within
from meshrot.printers.bed import Bed
from meshrot.printers.numbers import length_in, setting

_BAMBU_PITCH = 1.2  # bed sizes from one plate to the next
_PRUSA_BEDS = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (0, 2), (1, 2), (2, 2))


def stored_beds(project: Project, warn: Callable[[str], None]) -> list[Bed]:
    """The bed under each plate, where the project's slicer lays it. None if the project stores no bed."""
    settings = project.settings
    name = "printable_area" if "printable_area" in settings.values else "bed_shape"
    corners = _corners(settings, name)
    if corners is None:
        if name in settings.values:
            warn(f"{settings.source}: {name} is not the outline of a bed, so the stored bed is not used")
        return []
    height = setting(settings, "printable_height", "max_print_height", default=0)
    excluded = _excluded_areas(settings, corners)
    beds = []
    for index, origin in enumerate(_origins(settings, np.ptp(corners, axis=0), len(project.plates) or 1)):
        tower = _tower(settings, index, corners)
        beds.append(
            Bed(
                area_within(corners + origin),
                height if height > 0 else math.inf,
                tuple(area_within(area + origin) for area in excluded),
                None if tower is None else tower + origin,
                project.plates[index] if index < len(project.plates) else StoredPlate(index + 1),
            )
        )
    return beds


def _excluded_areas(settings: PrintSettings, bed: Floats) -> list[Floats]:
    """The corners of each area of the bed on which nothing may be printed."""
    names = ["bed_exclude_area"]
    if settings.is_on("enable_wrapping_detection"):
        names.append("wrapping_exclude_area")
    areas = []
    for name in names:
        points = _corners(settings, name)
        if points is not None:
            areas += _areas(points, bed)
    return areas


def _areas(points: Floats, bed: Floats) -> list[Floats]:
    """Vendors list either boxes of four points each, or one outline that may run back along itself."""
    if len(points) % 4:
        return [points]
    fours = points.reshape(-1, 4, 2)
    low, high = fours.min(axis=1, keepdims=True), fours.max(axis=1, keepdims=True)
    is_frame = ((low <= bed.min(axis=0)) & (high >= bed.max(axis=0))).all(axis=(1, 2)).any()
    if is_frame or not ((fours == low) | (fours == high)).all():
        return [points]
    return list(np.where([[0, 0], [1, 0], [1, 1], [0, 1]], high, low)[(low < high).all(axis=(1, 2))])


def _origins(settings: PrintSettings, size: Floats, plates: int) -> Iterator[Floats]:
    version = re.match(r"PrusaSlicer-(\d{1,3})\.(\d{1,3})", settings.application)
    if "printable_area" in settings.values:
        columns = math.ceil(math.sqrt(plates))
        yield from (_BAMBU_PITCH * size * (index % columns, -(index // columns)) for index in range(plates))
    elif version and (int(version[1]), int(version[2])) >= (2, 9):  # it adds beds as they are needed
        yield from np.array(_PRUSA_BEDS) * (size + min(100.0, 0.3 * math.hypot(*size)))
    else:
        yield np.zeros(2)


def _tower(settings: PrintSettings, plate: int, bed: Floats) -> Floats | None:
    """The slicer works out a tower's depth from the print, so it is taken to be as deep as it is wide."""
    filaments = max(len(settings.values.get(name, ())) for name in ("filament_colour", "nozzle_diameter"))
    wanted = filaments > 1 or settings.is_on("timelapse_type")
    if not (wanted and (settings.is_on("enable_prime_tower") or settings.is_on("wipe_tower"))):
        return None
    x, y, degrees = (
        setting(settings, f"wipe_tower_{n}", default=0, at=plate) for n in ("x", "y", "rotation_angle")
    )
    width = setting(settings, "prime_tower_width", "wipe_tower_width", default=60)
    brim = max(0, setting(settings, "prime_tower_brim_width", "wipe_tower_brim_width", default=3))
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (abs(width) + 2 * brim) - brim
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    corners: Floats = square @ np.array([[cos, sin], [-sin, cos]]) + (x, y)
    overhang: Floats = np.maximum(corners.max(axis=0) - bed.max(axis=0), 0)
    return corners - overhang  # the slicer pushes it onto the bed


def _corners(settings: PrintSettings, name: str) -> Floats | None:
    words = ",".join(settings.values.get(name, ())).split(",")
    corners = [[length_in(number) for number in word.split("x")] for word in words if word.strip()]
    if len(corners) < 3 or any(len(corner) != 2 or None in corner for corner in corners):
        return None
    outline = np.array(corners, np.float64)
    return outline if np.linalg.matrix_rank(outline - outline[0]) == 2 else None
