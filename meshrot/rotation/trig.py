"""Sines and cosines that are exact at quarter turns."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats

_QUARTER_SINES = np.array([0.0, 1.0, 0.0, -1.0])
_QUARTER_COSINES = np.array([1.0, 0.0, -1.0, 0.0])
_MANY_TURNS = 1e9


def sin_cos(angles: Floats, degrees: bool) -> tuple[Floats, Floats]:
    """Sine and cosine. Whole quarter turns are taken out first, so they give exactly 0 and +-1."""
    quarter = 90.0 if degrees else np.pi / 2
    if angles.size and np.abs(angles).max() > _MANY_TURNS:
        angles = np.fmod(angles, 4 * quarter)
    quarters = np.rint(angles / quarter)
    rest = angles - quarters * quarter
    if degrees:
        rest *= np.pi / 180
    sine = np.sin(rest)
    cosine = np.sqrt(1 - sine * sine)  # as accurate as cos within 45 degrees of zero, and faster
    quadrant = quarters.astype(np.intp) & 3
    quarter_sine, quarter_cosine = _QUARTER_SINES.take(quadrant), _QUARTER_COSINES.take(quadrant)
    return sine * quarter_cosine + cosine * quarter_sine, cosine * quarter_cosine - sine * quarter_sine
