"""Fit a pose into the printer, and work out the matrix that puts it there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import CheckFailedError
from meshrot.orientation.shape.outline import outline
from meshrot.orientation.shape.solid import Solid
from meshrot.rotation.axis_angle import rotation_between
from meshrot.rotation.euler import axis_matrix
from meshrot.rotation.sampling import across

DOWN = np.array([0.0, 0.0, -1.0])
SPIN_STEP_DEG = 0.5
ROUGH_SPINS = 45  # in a quarter turn


class DoesNotFitError(CheckFailedError):
    """No pose of the model fits the bed."""


@dataclass(frozen=True)
class Fit:
    """A spin about Z in degrees, and the width, depth and height in mm that a pose then has."""

    spin: float
    extents: Floats

    def excess(self, bed: Floats) -> float:
        """The most by which any side is too long, in mm; zero or less if the pose fits."""
        return float((self.extents - bed).max())


def fit_bed(points: Floats, down: Floats, bed: Floats, slack: float) -> Fit:
    """Spin `points` (3, p), turned to rest on `down`, to fit `bed` within `slack` mm, or as nearly as can be.

    No spin is best, then a quarter turn, and otherwise the angle that leaves the most room.
    """
    placed = rotation_between(down, DOWN)[:3, :3] @ points
    extents = np.ptp(placed, axis=1)
    for fit in (Fit(0.0, extents), Fit(90.0, extents[[1, 0, 2]])):
        if (fit.extents[:2] <= bed[:2] + slack).all():
            return fit
    corners = outline(placed[:2])

    def overshoot(spins: Floats) -> Floats:
        return np.asarray((_spun_extents(corners, spins) - bed[:2]).max(axis=-1))

    spins = np.arange(-90, 90, SPIN_STEP_DEG)
    coarse = overshoot(spins)
    dips = np.flatnonzero((coarse <= np.roll(coarse, 1)) & (coarse <= np.roll(coarse, -1)))
    spins = spins[dips[np.argsort(coarse[dips])[:4]]]
    for zoom in range(8):
        trials = spins[:, None] + np.linspace(-1, 1, 11) * SPIN_STEP_DEG / 5**zoom
        spins = trials[np.arange(len(spins)), overshoot(trials).argmin(axis=1)]
    finals = overshoot(spins)
    spin = min(spins[finals <= max(finals.min(), min(finals.min() + slack, 0))], key=abs)
    return Fit(float(spin), np.append(_spun_extents(corners, np.array(spin)), extents[2]))


def fit_square(points: Floats, down: Floats, spin: float, bed: Floats, slack: float) -> Fit:
    """As `fit_bed`, for a pose that may only take `spin` or a quarter turn from it."""
    extents = np.ptp((axis_matrix("z", spin) @ rotation_between(down, DOWN))[:3, :3] @ points, axis=1)
    fits = Fit(spin, extents), Fit(spin - 90 if spin > 0 else spin + 90, extents[[1, 0, 2]])
    return min(fits, key=lambda fit: max(float((fit.extents - bed)[:2].max()), slack))


def rough_excess(tips: Floats, down: Floats, bed: Floats, moments: Floats | None) -> float:
    """Roughly by how many mm `tips` (3, p) resting on `down` overstep `bed` at their best spin.

    Given the model's `moments` (3, 3), only the spins that make its long axis square are tried.
    """
    level = across(down)
    if moments is None:
        turns = np.arange(2 * ROUGH_SPINS) * np.pi / (2 * ROUGH_SPINS)
        headings = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    else:
        headings = np.linalg.eigh(level @ moments @ level.T)[1].T
    widths = np.ptp(headings @ level @ tips, axis=1)
    sideways = np.maximum(widths - bed[0], np.roll(widths, len(widths) // 2) - bed[1]).min()
    return float(max(sideways, np.ptp(down @ tips) - bed[2]))


def _spun_extents(corners: Floats, spins: Floats) -> Floats:
    """Width and depth (..., 2) of `corners` (2, k) after each of `spins` (...) in degrees."""
    cos, sin = np.cos(np.radians(spins))[..., None], np.sin(np.radians(spins))[..., None]
    x, y = corners
    return np.stack([np.ptp(cos * x - sin * y, axis=-1), np.ptp(sin * x + cos * y, axis=-1)], axis=-1)


def too_large(size: Floats, bed: Floats, link: str, slack: float = 0.0) -> str:
    """That something does not fit `bed`, then `link`, then its `size` and by how much it misses."""
    sides = zip(size - bed, ("wide", "deep", "tall"), strict=True)
    misses = " and ".join(f"{_mm(over)} mm too {word}" for over, word in sides if over > slack)
    bed_text = " x ".join(f"{side:g}" for side in bed[np.isfinite(bed)])
    size_text = " x ".join(map(_mm, size))
    return f"does not fit a {bed_text} mm bed" + link + f" {size_text} mm, which is {misses}"


def _mm(length: float) -> str:
    return f"{length:.1f}" if length >= 0.1 else f"{length:.1g}"


def bed_matrix(solid: Solid, down: Floats, spin: float, bed: Floats | None) -> Floats:
    """The 4x4 transform that rests `solid` on `down` at z = 0: centred on `bed`, or else where it was."""
    matrix = np.array(axis_matrix("z", spin) @ rotation_between(down, DOWN))
    centre = (solid.points.min(axis=1) + solid.points.max(axis=1)) / 2 if bed is None else bed / 2
    placed = matrix[:3, :3] @ solid.points
    low, high = placed.min(axis=1), placed.max(axis=1)
    shift = np.append((centre - (low + high) / 2)[:2], -low[2])
    if np.array_equal(matrix, np.eye(4)) and np.abs(shift).max() <= solid.noise:
        return np.eye(4)  # already there, but for the rounding of the file
    matrix[:3, 3] = shift
    return matrix + 0.0  # no negative zeros
