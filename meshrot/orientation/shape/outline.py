"""Convex outlines in the plane of the bed."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats


def outline(points: Floats) -> Floats:
    """The corners (2, k) of the convex hull of `points` (2, p), anticlockwise; for a line, its two ends."""
    from scipy.spatial import ConvexHull, QhullError

    if points.shape[1] > 2:
        try:
            return points[:, ConvexHull(points.T).vertices]
        except QhullError:
            pass  # all on one line
    along = points[np.ptp(points, axis=1).argmax()]
    return points[:, [along.argmin(), along.argmax()]]


def area_and_clearance(corners: Floats, point: Floats) -> tuple[float, float]:
    """The area of an `outline`, and how far inside it `point` (2,) is: zero or less if it is not."""
    x, y = corners - point[:, None]
    next_x, next_y = np.append(x[1:], x[0]), np.append(y[1:], y[0])
    wedges = x * next_y - y * next_x
    lengths = np.maximum(np.hypot(next_x - x, next_y - y), 1e-300)
    return float(wedges.sum() / 2), float((wedges / lengths).min())
