"""What a slicer would make of a pose: support filament, minutes, and whether the print stays up.

The work is done on a fixed number of points, so its time does not grow with the mesh.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Bools, Floats
from meshrot.orientation.filament.support import SupportGrid
from meshrot.orientation.options import overhang_limit
from meshrot.orientation.shape.skin import face_skin, outer_skin
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.sampling import across


class FilamentRates(NamedTuple):
    """Millimetres of 1.75 mm filament for each unit of what `Forecast.sizes` holds."""

    volume: float  # mm³ of support, which is mostly air
    wall: float  # mm² of its sides
    roof: float  # mm² of its dense tops
    # mm³ of the model in layers that a hole in the mesh breaks. A slicer drops a layer whose outline it
    # cannot close, and then has to support all that is above it.
    torn: float


class TimeRates(NamedTuple):
    """Minutes for each mm² of wall and of floor or ceiling, and each mm of support filament."""

    wall: float
    level: float
    support: float


class Rates(NamedTuple):
    """What turns a pose's sizes into filament and minutes."""

    filament: FilamentRates
    time: TimeRates


# scripts/fit_figures.py fits these to PrusaSlicer.
RATES = Rates(
    FilamentRates(volume=0.0634, wall=0.0341, roof=0.415, torn=0.166),
    TimeRates(wall=0.00999, level=0.00173, support=0.0147),
)
INFILL_MINUTES_A_MM3 = 0.2 / (0.45 * 0.2 * 80 * 60)  # a fifth filled, in 0.45 x 0.2 mm strands at 80 mm/s
COOLING_MINUTES_A_MM = 5 / 60 / 0.2  # however small a 0.2 mm layer is, it is given five seconds to cool

OVERHANG_SAMPLES = 30_000
MASS_SAMPLES = 3000
STAGES = 24  # heights at which the unfinished print is tried for steadiness
SLENDEREST = 4.0  # height over the root of the first layer's area, up to which grip alone holds a print
SHORT_MM = 5.0  # nothing this low falls over
_TURNS = np.arange(16) * math.pi / 8
HEADINGS = np.stack([np.cos(_TURNS), np.sin(_TURNS)], axis=1)


@dataclass(frozen=True)
class Forecast:
    """One pose, as it would be sliced with support switched on."""

    sizes: Floats  # (4,) what `FilamentRates` are paid on
    filament: float  # mm, of support
    minutes: float
    tilt: float  # degrees that the print survives at its shakiest stage; 90 if its grip is enough


class Bill(NamedTuple):
    """What a pose takes to print."""

    filament: float  # mm, of support
    minutes: float


def workload(areas: Floats, steepness: Floats, volume: float) -> Floats:
    """The wall area, level area and volume (3,) that a pose takes time for."""
    squares = np.minimum(steepness**2, 1)
    return np.array([areas @ np.sqrt(1 - squares), areas @ squares**2, volume])


def print_minutes(work: Floats, height: float, filament: float, rates: TimeRates = RATES.time) -> float:
    """The time for a `workload` and `filament` mm of support: extruding or cooling, whichever is slower."""
    extruding = work @ (rates.wall, rates.level, INFILL_MINUTES_A_MM3) + rates.support * filament
    return math.hypot(extruding, COOLING_MINUTES_A_MM * height)


class Forecaster:
    """Forecasts for any pose of one model. `tips` (3, p) are vertices that span it."""

    def __init__(self, solid: Solid, tips: Floats, overhang_angle: float, rates: Rates = RATES) -> None:
        self._solid, self._tips, self._angle = solid, tips, overhang_angle
        self._rates = rates
        self._grid = SupportGrid(solid)
        self._skin = outer_skin(solid, OVERHANG_SAMPLES)
        self._mass = face_skin(solid, MASS_SAMPLES)
        self._shares = np.full(MASS_SAMPLES, solid.area / MASS_SAMPLES)

    def __call__(self, down: Floats, bridged: Bools | None = None, margin: float = 0.0) -> Forecast:
        """The forecast with `down` facing the bed. Facets (n,) marked as `bridged` get no support.

        Slopes within `margin` degrees of the overhang angle are taken to be past it.
        """
        solid, skin = self._solid, self._skin
        frame = np.vstack([across(solid.axes @ down) @ solid.axes, -down])
        places, ends = frame @ self._mass.points, frame[2] @ self._tips
        floor = min(ends.min(), places[2].min())
        height = float(ends.max() - floor)
        hanging = np.flatnonzero(down @ skin.normals > overhang_limit(self._angle - margin))
        hanging = hanging[frame[2] @ skin.points.take(hanging, axis=1) > floor + solid.near_bed]
        if bridged is not None:
            hanging = hanging[~bridged[skin.facets[:, hanging]].any(axis=0)]
        support = self._grid.grow(
            frame, floor, skin.points.take(hanging, axis=1), skin.normals.take(hanging, axis=1)
        )
        torn = solid.volume * solid.torn_height(down) / max(height, solid.first_layer)
        sizes = np.array([support.volume, support.wall_area, support.roof_area, torn])
        filament = float(sizes @ self._rates.filament)
        steepness = down @ self._mass.normals
        on_bed = places[2] <= floor + 2 * solid.first_layer
        grip = float(self._shares @ (np.maximum(steepness, 0) * on_bed))
        feet = frame @ self._tips[:, ends <= floor + 2 * solid.first_layer]
        holds = np.hstack([support.tops, places[:, on_bed], feet])
        bed = np.array([[0], [0], [floor]])
        return Forecast(
            sizes=sizes,
            filament=filament,
            minutes=print_minutes(
                workload(self._shares, steepness, solid.volume), height, filament, self._rates.time
            ),
            tilt=least_tilt(places - bed, holds - bed, grip, height),
        )


def least_tilt(mass: Floats, holds: Floats, grip: float, height: float) -> float:
    """The least tilt in degrees that tips the growing print off what holds it, once `grip` mm² do not.

    `mass` (3, p) are points on its surface, where most of its plastic is, and `holds` (3, k) are its feet
    and the tops of its support.
    """
    safe = max(SHORT_MM, SLENDEREST * math.sqrt(grip))
    if height <= safe:
        return 90.0
    # Stages are closest together low down, where the print has little round it yet.
    tops = safe * (height / safe) ** np.linspace(0, 1, STAGES)
    stages = np.searchsorted(tops[:-1], mass[2])
    counts = np.bincount(stages, minlength=STAGES).cumsum()
    centres = np.stack([np.bincount(stages, row, STAGES).cumsum() for row in mass]) / np.maximum(counts, 1)
    order = np.argsort(holds[2])
    reaches = np.maximum.accumulate(HEADINGS @ holds[:2].take(order, axis=1), axis=1)
    last = np.maximum(np.searchsorted(holds[2][order], tops, side="right") - 1, 0)
    clearances = (reaches[:, last] - HEADINGS @ centres[:2]).min(axis=0)
    return math.degrees(np.arctan2(clearances, centres[2])[counts > 0].min(initial=math.pi / 2))
