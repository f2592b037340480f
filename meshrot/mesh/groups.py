"""Which things are linked into groups, and arithmetic by group."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats, Ints

_FEW = 300  # things and links: so few are merged sooner than a sparse matrix is set up


def label_groups(count: int, first: Ints, second: Ints, both_ways: bool = False) -> Ints:
    """Label the connected components of `count` nodes with edges `first[i]`-`second[i]`, by their lowest.

    With `both_ways` the edges are directed, and the components are the strongly connected ones.
    """
    from scipy.cluster.hierarchy import DisjointSet
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if count + len(first) <= _FEW and not both_ways:
        sets = DisjointSet(range(count))
        numbers = dict[int, int]()
        for link in zip(first.tolist(), second.tolist(), strict=True):
            sets.merge(*link)
        return np.array([numbers.setdefault(sets[one], len(numbers)) for one in range(count)], np.intp)
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=both_ways, connection="strong")[1], np.intp)


def sum_groups(labels: Ints, rows: Floats) -> Floats:
    """Add up the (n, k) `rows` that share a label, giving (labels.max() + 1, k)."""
    return np.stack([np.bincount(labels, column) for column in rows.T], axis=1).astype(np.float64, copy=False)


def best_of_groups(labels: Ints, scores: Floats) -> Ints:
    """The index of the highest score under each label that occurs, in label order."""
    best = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(best, labels, scores)
    winners = np.flatnonzero(scores == best[labels])
    return winners[np.unique(labels[winners], return_index=True)[1]]
