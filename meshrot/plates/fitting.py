"""Whether a posed part fits the bed at some spin, and if not, by how much it misses."""

from __future__ import annotations

import math

import numpy as np
import shapely

from meshrot.arrays import Floats
from meshrot.orientation.search.build_volume import DOWN, DoesNotFitError, fit_bed
from meshrot.plates.filling import EDGE_SLACK_MM
from meshrot.plates.footprint import Outline


def fitting_spin(outline: Outline, height: float, bed: Floats) -> float:
    """A spin in degrees after which the part fits `bed` (3,). Raises `DoesNotFitError` if there is none."""
    hull = shapely.get_coordinates(outline.convex_hull).T
    fit = fit_bed(np.vstack([hull, np.zeros(hull.shape[1])]), DOWN, bed, EDGE_SLACK_MM)
    size = np.append(fit.extents[:2], height)
    sides = zip(size - bed, ("wide", "deep", "tall"), strict=True)
    misses = [f"{_mm(over)} mm too {word}" for over, word in sides if over > EDGE_SLACK_MM]
    if misses:
        raise DoesNotFitError(
            f"does not fit a {' x '.join(f'{side:g}' for side in bed if math.isfinite(side))} mm bed: at its "
            f"best spin it is {' x '.join(map(_mm, size))} mm, which is {' and '.join(misses)}"
        )
    return fit.spin


def _mm(length: float) -> str:
    return f"{length:.1f}" if length >= 0.1 else f"{length:.1g}"
