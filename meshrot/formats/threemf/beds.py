"""The plates of a slicer's project: the printer's bed, repeated as that slicer lays its plates out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator

import numpy as np
import orjson

from meshrot.arrays import Floats
from meshrot.formats.project import Plate
from meshrot.formats.threemf.package import Package
from meshrot.formats.threemf.slicers import PlateSettings, whole

BAMBU_PRINTER, PRUSA_PRINTER = "metadata/project_settings.config", "metadata/slic3r_pe.config"
_PRUSA_TOWERS = "metadata/prusa_slicer_wipe_tower_information.xml"
_BAMBU_PITCH = 1.2  # bed sizes from one plate to the next
_PRUSA_BEDS = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (0, 2), (1, 2), (2, 2))
_LARGEST_MM = 1e6


class Printer:
    """The print settings that a project stores, each as a list of words."""

    def __init__(self, package: Package, warn: Callable[[str], None]) -> None:
        self._package, self._warn = package, warn
        self._values: dict[str, list[str]] = {}
        self._key = next((key for key in (BAMBU_PRINTER, PRUSA_PRINTER) if key in package.members), "")
        if self._key:
            with package.inside(self._key):
                text = package.read(self._key).decode("utf-8-sig", errors="replace")
            self._values = self._from_json(text) if self._key == BAMBU_PRINTER else _from_lines(text)

    @property
    def prints_one_by_one(self) -> bool:
        """Whether each object is finished before the next, which needs room for the print head."""
        return self._is_on("complete_objects") or self._values.get("print_sequence") == ["by object"]

    def plates(self, listed: list[PlateSettings], application: str) -> tuple[Plate, ...]:
        """Every plate, or none if no bed is stored. `application` is the program that wrote the file."""
        name = "printable_area" if self._key == BAMBU_PRINTER else "bed_shape"
        bed = self._polygon(name)
        if bed is None:
            if name in self._values:
                self._unreadable(f"{name} is not the outline of a bed")
            return ()
        height = self._number("printable_height", 0, self._number("max_print_height", 0, 0))
        areas = ["bed_exclude_area"] + ["wrapping_exclude_area"] * self._is_on("enable_wrapping_detection")
        excluded = [area for area in map(self._polygon, areas) if area is not None]
        settings = {whole(plate.values.get("plater_id", "")): plate.values for plate in listed}
        plates = []
        for number, origin in enumerate(self._origins(np.ptp(bed, axis=0), len(listed), application), 1):
            own, tower = settings.get(number, {}), self._tower(number - 1, bed)
            plates.append(
                Plate(
                    number,
                    bed + origin,
                    height if height > 0 else math.inf,
                    own.get("plater_name", ""),
                    tuple(area + origin for area in excluded),
                    None if tower is None else tower + origin,
                    own.get("locked", "").lower() in ("true", "1"),
                )
            )
        return tuple(plates)

    def _origins(self, size: Floats, listed: int, application: str) -> Iterator[Floats]:
        version = re.match(r"PrusaSlicer-(\d{1,3})\.(\d{1,3})", application)
        if self._key == BAMBU_PRINTER:
            columns = math.ceil(math.sqrt(max(listed, 1)))
            for index in range(max(listed, 1)):
                yield _BAMBU_PITCH * size * (index % columns, -(index // columns))
        elif version and (int(version[1]), int(version[2])) >= (
            2,
            9,
        ):  # it adds beds as items come to lie on them
            yield from np.array(_PRUSA_BEDS) * (size + min(100.0, 0.3 * math.hypot(*size)))
        else:
            yield np.zeros(2)

    def _tower(self, plate: int, bed: Floats) -> Floats | None:
        """The slicer works out a tower's depth from the print, so it is taken to be as deep as it is wide."""
        filaments = max(len(self._values.get(name, ())) for name in ("filament_colour", "nozzle_diameter"))
        wanted = filaments > 1 or self._is_on("timelapse_type")
        if not (wanted and (self._is_on("enable_prime_tower") or self._is_on("wipe_tower"))):
            return None
        names = ("wipe_tower_x", "wipe_tower_y", "wipe_tower_rotation_angle")
        x, y, degrees = self._prusa_tower(plate) or [self._number(name, plate, 0) for name in names]
        width = self._number("prime_tower_width", 0, self._number("wipe_tower_width", 0, 60))
        brim = max(0, self._number("prime_tower_brim_width", 0, self._number("wipe_tower_brim_width", 0, 3)))
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (abs(width) + 2 * brim) - brim
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        corners: Floats = square @ np.array([[cos, sin], [-sin, cos]]) + (x, y)
        overhang: Floats = np.maximum(corners.max(axis=0) - bed.max(axis=0), 0)
        return corners - overhang  # the slicer pushes it onto the bed

    def _prusa_tower(self, plate: int) -> list[float] | None:
        """Recent versions keep each bed's tower in a member of its own, which is not well-formed XML."""
        if _PRUSA_TOWERS not in self._package.members:
            return None
        with self._package.inside(_PRUSA_TOWERS):
            text = self._package.read(_PRUSA_TOWERS).decode(errors="replace")
        for element in text.split("<"):
            values = dict(re.findall(r'\b(\w{1,20})="([^"]{0,40})"', element))
            if "position_x" in values and values.get("bed_idx", "0") == str(plate):
                return [
                    _length(values.get(n, "")) or 0.0 for n in ("position_x", "position_y", "rotation_deg")
                ]
        return None

    def _from_json(self, text: str) -> dict[str, list[str]]:
        try:
            settings = dict(orjson.loads(text))
        except (ValueError, TypeError):
            self._unreadable("it is not a JSON object")
            return {}
        return {
            name: [str(word) for word in value] if isinstance(value, list) else str(value).split(",")
            for name, value in settings.items()
        }

    def _unreadable(self, cause: str) -> None:
        self._warn(f"{self._package.members[self._key].filename}: {cause}, so the stored bed is not used")

    def _is_on(self, name: str) -> bool:
        return self._values.get(name) in (["1"], ["True"])

    def _number(self, name: str, index: int, default: float) -> float:
        words = self._values.get(name) or [""]
        number = _length(words[min(index, len(words) - 1)])
        return default if number is None else number

    def _polygon(self, name: str) -> Floats | None:
        words = ",".join(self._values.get(name, ())).split(",")
        corners = [[_length(number) for number in word.split("x")] for word in words if word.strip()]
        if len(corners) < 3 or any(len(corner) != 2 or None in corner for corner in corners):
            return None
        outline = np.array(corners, np.float64)
        return outline if np.linalg.matrix_rank(outline - outline[0]) == 2 else None


def _from_lines(text: str) -> dict[str, list[str]]:
    pairs = (line.removeprefix(";").partition("=") for line in text.splitlines())
    return {name.strip(): re.split("[,;]", value.strip()) for name, _, value in pairs}


def _length(word: str) -> float | None:
    try:
        return float(word) if abs(float(word)) < _LARGEST_MM else None
    except ValueError:
        return None
