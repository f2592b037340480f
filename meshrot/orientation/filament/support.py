"""The support structure under a set of overhang samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats

PILLAR_MM = 3.0  # slicers grow support on a grid of about this pitch, however small the overhang
SAMPLES_A_PILLAR = 4  # at least, or chance gaps between samples would count as walls


@dataclass(frozen=True)
class Support:
    """Sizes in mm² and mm³."""

    area: float = 0.0  # held up, as seen from below
    volume: float = 0.0
    volume_on_model: float = 0.0  # the part that stands on the model and not on the bed
    wall_area: float = 0.0  # of the sides of its pillars


def build_support(places: Floats, falls: Floats, on_model: Bools, steepness: Floats, each: float) -> Support:
    """Add up the support under samples at `places` (2, p) that stand for `each` mm² of surface apiece."""
    if len(falls) == 0:
        return Support()
    pitch = max(PILLAR_MM, math.sqrt(SAMPLES_A_PILLAR * each))
    cells = np.floor(places / pitch).astype(np.int64)
    cells -= cells.min(axis=1, keepdims=True)
    # Only occupied cells are listed, because two overhangs can be any distance apart.
    stride = int(cells[1].max()) + 2
    keys, owners = np.unique(cells[0] * stride + cells[1], return_inverse=True)
    pillars = np.zeros(len(keys))
    np.maximum.at(pillars, owners, falls)
    walls = 4 * pillars.sum()
    for step in (1, stride):
        beside = np.minimum(np.searchsorted(keys, keys + step), len(keys) - 1)
        walls -= 2 * np.minimum(pillars, pillars[beside]) @ (keys[beside] == keys + step)
    shadows = each * steepness
    return Support(
        area=float(shadows.sum()),
        volume=float(shadows @ falls),
        volume_on_model=float(shadows @ (falls * on_model)),
        wall_area=float(pitch * walls),
    )
