"""Find what a layer exposes with nothing under it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshrot.arrays import Ints
from meshrot.mesh.groups import label_groups
from meshrot.orientation.resin.layers import Layers
from meshrot.orientation.resin.runs import PixelRuns

REACH = 2  # pixels by which a layer can jut out from the one before and still be held by it


@dataclass(frozen=True)
class Islands:
    """The regions of a pose that start in mid-air. The first layer is one, since it hangs on supports."""

    solid: PixelRuns
    numbers: Ints  # the island that each run is in
    count: int


def find_growth(layers: Layers) -> PixelRuns:
    """The solid voxels that are out of reach of the layer before."""
    growth = layers.solid
    for rows in sorted(range(-REACH, REACH + 1), key=abs):  # the nearest row takes away most
        growth = growth.without(layers.solid.moved(layers.layer + rows * layers.row, REACH - abs(rows)))
    return growth


def find_islands(layers: Layers, growth: PixelRuns) -> Islands:
    """The regions of a layer that are `growth` and nothing else."""
    solid = layers.solid
    within = growth.overlaps(solid)[1]
    loose = within[growth.lengths == solid[within].lengths]
    held = len(loose)  # one node stands for all the runs that the layer before holds
    nodes = np.full(len(solid), held)
    nodes[loose] = np.arange(held)
    links = [solid[loose].moved(shift, 1).overlaps(solid) for shift in (-layers.row, layers.row)]
    here, there = np.hstack(links)
    regions = label_groups(held + 1, here, nodes[there])
    free = regions[:held] != regions[held]
    found, numbers = np.unique(regions[:held][free], return_inverse=True)
    return Islands(solid[loose[free]], numbers, len(found))


def without_slivers(layers: Layers, islands: Islands) -> Islands:
    """Count again without the dashes that pixels make of a level edge thinner than they are.

    A slicer leaves such a sliver dark, and the edge starts as one island in the next layer.
    """
    runs = islands.solid
    upper, lower = runs.moved(layers.row).overlaps(runs)
    shared = np.minimum(runs.ends[upper] + layers.row, runs.ends[lower])
    shared -= np.maximum(runs.starts[upper] + layers.row, runs.starts[lower])
    thin = np.ones(islands.count, bool)
    thin[islands.numbers[upper[shared > 1]]] = False
    levels = runs.middles(islands.numbers) // layers.layer
    dashes = thin & (np.bincount(levels, thin)[levels] > 1)
    if not dashes.any():
        return islands
    lit = replace(layers, solid=layers.solid.without(runs[dashes[islands.numbers]]))
    return find_islands(lit, find_growth(lit))
