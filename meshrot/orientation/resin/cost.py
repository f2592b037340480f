"""What makes one resin pose better than another. See docs/contributing/poses.md."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshrot.orientation.resin.slicer import Sliced


class ResinTerms(NamedTuple):
    """The parts of the cost, or their weights in islands."""

    islands: float
    suction: float
    peak_area: float  # mm²
    peak_growth: float  # mm²
    height: float  # mm
    torn_height: float  # mm of layers whose outline a hole in the mesh breaks
    space_below: float  # mm³ between the build plate and the undersides, where supports would stand


_BALANCED = ResinTerms(
    islands=1.0,
    suction=2.0,
    peak_area=1 / 60,
    peak_growth=1 / 25,
    height=1 / 10,
    torn_height=3.0,
    space_below=0.0,
)
WEIGHTS = {
    "balanced": _BALANCED,
    "support": _BALANCED._replace(height=0.0, space_below=1 / 5000),
    "height": ResinTerms(*(weight / 1000 for weight in _BALANCED))._replace(height=1.0),
}
# How much better another pose must be to replace the one that the model is in: 5%, and 1% of the height.
KEEP_MARGINS = {"balanced": 0.5, "support": 0.5, "height": 0.1}


def terms(sliced: Sliced, height: float, torn_height: float, space_below: float) -> ResinTerms:
    """The unweighted terms of a pose."""
    return ResinTerms(
        islands=sliced.islands.count,
        # The root, cup by cup, keeps a hollow that every pose has from drowning out the cups that some avoid.
        suction=float((np.sqrt(1 + sliced.cups.volumes) - 1).sum()),
        peak_area=sliced.peak_area,
        peak_growth=sliced.peak_growth,
        height=height,
        torn_height=torn_height,
        space_below=space_below,
    )


def cost(goal: str, pose: ResinTerms) -> float:
    """The cost under `goal`. It rises by 1 for each tenth more, whatever the size of the model."""
    return 10 * math.log1p(sum(weight * term for weight, term in zip(WEIGHTS[goal], pose, strict=True)))
