"""What pictures and pages say of a print pose, which depends on the process."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.results import PoseMeasures, ResinMeasures

if TYPE_CHECKING:
    from meshrot.orientation.resin.hazards import Hazards

_ISLAND_RISE = 0.04  # of the pose's height


class Figure(NamedTuple):
    """One measure."""

    label: str
    number: str
    unit: str = ""

    @property
    def value(self) -> str:
        """The number with its unit."""
        return f"{self.number} {self.unit}".strip()


def figures_of(measures: PoseMeasures) -> list[Figure]:
    """The measures that matter to the process that they were taken for."""
    height = Figure("Height", rounded(measures.height), "mm")
    if isinstance(measures, ResinMeasures):
        return [
            Figure("Islands", f"{measures.islands:,}"),
            Figure("Cups", rounded(measures.cup_volume), "mm³"),
            Figure("Largest layer", rounded(measures.peak_area), "mm²"),
            Figure("Sudden growth", rounded(measures.peak_growth), "mm²"),
            height,
        ]
    return [
        Figure("Contact", rounded(measures.contact_area), "mm²"),
        Figure("Overhang", rounded(measures.overhang_area), "mm²"),
        Figure("Support", rounded(measures.support_volume), "mm³"),
        height,
    ]


def hazards_of(triangles: Floats, matrices: list[Floats]) -> list[Hazards]:
    """Each resin pose's islands and cups, as they are painted."""
    from meshrot.orientation.resin.hazards import find_hazards

    painted = []
    for found, matrix in zip(find_hazards(triangles, matrices), matrices, strict=True):
        # A long facet that merely ends at an island would show how the mesh was cut, not where the island is.
        heights = triangles @ matrix[2, :3]
        low = np.ptp(heights, axis=1) <= _ISLAND_RISE * np.ptp(heights)
        painted.append(replace(found, island_facets=found.island_facets & low))
    return painted


def topples(measures: PoseMeasures) -> bool:
    """Whether a pose falls over. One in resin hangs on its supports, and cannot."""
    return not (measures.stands or isinstance(measures, ResinMeasures))


def rounded(number: float) -> str:
    """One decimal below 100, where it matters."""
    return f"{number:,.1f}".removesuffix(".0") if number < 100 else f"{number:,.0f}"
