"""Outlines on a grid."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Bools, Floats, Ints, expand_ranges


def runs_inside(edges: Floats, rows: int, columns: int) -> Ints:
    """The row, first column and end of each run of grid points inside the rings of `edges` (e, 2, 2)."""
    (x0, y0), (x1, y1) = edges.transpose(1, 2, 0)
    edge, row = expand_ranges(*np.ceil(np.sort([y0, y1], axis=0)).clip(0, rows).astype(np.intp))
    x = x0[edge] + (row - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    order = np.lexsort((x, row))
    ends = np.ceil(x[order]).clip(0, columns).astype(np.intp).reshape(-1, 2)
    runs: Ints = np.column_stack([row[order][::2], ends])[ends[:, 1] > ends[:, 0]]
    return runs


def mask_inside(edges: Floats, rows: int, columns: int) -> Bools:
    """The same points as a mask."""
    runs = runs_inside(edges, rows, columns)
    borders = np.concatenate([[0], (runs[:, :1] * columns + runs[:, 1:]).ravel(), [rows * columns]])
    return np.repeat(np.arange(len(borders) - 1) % 2 == 1, np.diff(borders)).reshape(rows, columns)
