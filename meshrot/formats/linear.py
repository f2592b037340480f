"""Linear colours, as glTF has them. A `Body` and all other formats have sRGB."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray


def to_bytes(linear: ArrayLike) -> NDArray[np.uint8]:
    """(..., 4) linear red, green and blue, and opacity, from 0 to 1, as sRGB bytes."""
    values = np.clip(linear, 0.0, 1.0)
    light = values[..., :3]
    values[..., :3] = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.asarray(np.rint(255 * values), np.uint8)


def from_bytes(colours: ArrayLike) -> NDArray[np.float32]:
    """The reverse of `to_bytes`."""
    shares = np.arange(256) / 255
    codes = np.asarray(colours, np.uint8)
    light = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    return np.asarray(np.array([light, light, light, shares], "<f4")[np.arange(4), codes])
