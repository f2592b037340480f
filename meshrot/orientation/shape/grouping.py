"""Index arithmetic that the geometry shares."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats, Ints

_FEW = 300  # items and links; up to here a plain loop is done before SciPy has set up its matrix


def label_groups(count: int, first: Ints, second: Ints) -> Ints:
    """Number the groups, from 0, that the links `first[i]`-`second[i]` make of `count` items."""
    if count + len(first) <= _FEW:
        return _label_few(count, first.tolist(), second.tolist())
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def _label_few(count: int, first: list[int], second: list[int]) -> Ints:
    """As SciPy numbers them: in the order of each group's lowest item."""
    leaders = list(range(count))

    def leader(item: int) -> int:
        while leaders[item] != item:
            leaders[item] = leaders[leaders[item]]
            item = leaders[item]
        return item

    for one, other in zip(first, second, strict=True):
        leaders[leader(one)] = leader(other)
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(leader(item), len(numbers)) for item in range(count)], np.int64)


def sum_groups(labels: Ints, rows: Floats) -> Floats:
    """Add up the (n, k) `rows` that share a label, giving (labels.max() + 1, k)."""
    return np.stack([np.bincount(labels, column) for column in rows.T], axis=1).astype(np.float64, copy=False)


def best_of_groups(labels: Ints, scores: Floats) -> Ints:
    """The index of the highest score under each label that occurs, in label order."""
    best = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(best, labels, scores)
    winners = np.flatnonzero(scores == best[labels])
    return winners[np.unique(labels[winners], return_index=True)[1]]
