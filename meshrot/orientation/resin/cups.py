"""Find suction cups: air that is shut in between the print and the film when a layer is peeled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.mesh.groups import label_groups
from meshrot.orientation.resin.layers import Layers
from meshrot.orientation.resin.runs import PixelRuns

NOTABLE_CUP_MM3 = 5.0  # a blind hole 2 mm wide and 1.6 mm deep
FEWEST_CUP_VOXELS = 20  # the coarse pixels of a huge model shut in a few by chance


@dataclass(frozen=True)
class Cups:
    """The shut-in air of a pose. With +Z up, it is what would hold water."""

    air: PixelRuns
    numbers: Ints  # the cup that each run is in
    volumes: Floats  # mm³ of each cup
    notable: Ints  # the numbers of those that are worth a drain hole, the largest first


def find_cups(layers: Layers) -> Cups:
    """Air is vented if it meets the outside in its own layer, or vented air in the layer before."""
    solid = layers.solid
    inner = solid.ends[:-1] // layers.row == solid.starts[1:] // layers.row
    gaps = PixelRuns(solid.ends[:-1], solid.starts[1:])[inner]
    if not len(gaps):
        return Cups(gaps, np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))
    spans = PixelRuns(solid.starts[np.append(True, ~inner)], solid.ends[np.append(~inner, True)])
    walled = [_within(gaps.moved(shift), spans) for shift in (-layers.row, layers.row, -layers.layer)]
    return _unvented(layers, gaps, ~np.logical_and.reduce(walled))


def find_drains(layers: Layers, air: PixelRuns) -> Ints:
    """The voxels at which holes would vent the `air` of one cup: one at the bottom of each of its dips."""
    drains = []
    left = _unvented(layers, air, np.zeros(len(air), bool))
    while len(left.notable):
        dip = left.air[left.numbers == left.notable[0]]
        floor = dip[dip.starts // layers.layer == dip.starts[0] // layers.layer]
        drains.append(int(floor.middles(np.zeros(len(floor), np.int64))[0]))
        left = _unvented(layers, left.air, (left.air.starts <= drains[-1]) & (drains[-1] < left.air.ends))
    return np.array(drains, np.int64)


def is_sealed(layers: Layers, air: PixelRuns) -> bool:
    """Whether the `air` of one cup has a roof all over, which makes it a hollow with no way out."""
    return not len(air.moved(layers.layer).without(air).without(layers.solid))


def _unvented(layers: Layers, gaps: PixelRuns, vented: Bools) -> Cups:
    """What is left of `gaps` when air spreads sideways and upwards from the `vented` ones."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    outside = len(gaps)
    vents = np.flatnonzero(vented)
    beside = np.array(gaps.moved(layers.row).overlaps(gaps))
    above = np.array(gaps.moved(layers.layer).overlaps(gaps))
    ways = np.hstack([beside, beside[::-1], above])
    ways = ways.compress(~vented[ways[1]], axis=1)
    sources, targets = np.hstack([ways, [np.full(len(vents), outside), vents]])
    flow = csr_array((np.ones(len(sources)), (sources, targets)), shape=(outside + 1, outside + 1))
    shut = np.ones(outside, bool)
    shut[breadth_first_order(flow, outside, return_predecessors=False)[1:]] = False

    here, there = (np.cumsum(shut) - 1)[ways.compress(shut[ways[0]] & shut[ways[1]], axis=1)]
    air = gaps[shut]
    numbers = label_groups(len(air), here, there) if len(air) else np.empty(0, np.int64)
    volumes = np.asarray(np.bincount(numbers, air.lengths) * layers.pitch**3, np.float64)
    order = np.argsort(-volumes, kind="stable")
    least = max(NOTABLE_CUP_MM3, FEWEST_CUP_VOXELS * layers.pitch**3)
    return Cups(air, numbers, volumes, order[volumes[order] >= least])


def _within(runs: PixelRuns, spans: PixelRuns) -> Bools:
    """Which of `runs` lie wholly in one of `spans`."""
    nearest = np.searchsorted(spans.starts, runs.starts, side="right") - 1
    return np.asarray((nearest >= 0) & (runs.ends <= spans.ends[nearest]))
