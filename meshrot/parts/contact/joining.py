"""Which facets, or which bodies, make up one part: those that touch, enclose or hold each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from meshrot.arrays import Floats, Ints, members_of
from meshrot.formats.welding import group_rows, weld
from meshrot.mesh.groups import label_groups
from meshrot.parts.contact.interlock import blocks, ways_out
from meshrot.parts.contact.touch import Surface, encloses, near_boxes, within

TOUCH_MM = 0.05  # no printer keeps a narrower gap open
CLEARANCE_MM = 0.6  # the widest gap that designers leave in a joint that is printed in place
_TOUCH_SHARE = 5e-3  # of the model's size: the limit on both for a model that is tiny, or not in mm


def split_bodies(triangles: Floats) -> list[Ints]:
    """The facet indices of each separate part of (n, 3, 3) corners in mm, in order of their first facets.

    A cavity stays with its body, and so do bodies that touch, overlap or interlock.
    """
    if not len(triangles):
        return []
    triangles = np.asarray(triangles, np.float64)
    shells = _shells(triangles)
    if len(shells) == 1:
        return shells
    parts = group_bodies([triangles[shell] for shell in shells])
    return [np.sort(np.concatenate([shells[index] for index in part])) for part in parts]


def group_bodies(
    bodies: Sequence[Floats], strangers: Callable[[int, int], bool] = lambda first, second: False
) -> list[list[int]]:
    """The indices of the `bodies`, each (n, 3, 3) and not empty, that make up each part, in order.

    Two bodies for which `strangers` is true are never joined to each other directly.
    """
    if len(bodies) < 2:
        return [[0]] if bodies else []
    surfaces = [Surface(body) for body in bodies]
    boxes = np.array([surface.box for surface in surfaces])
    touch = _touching_distance(boxes.reshape(-1, 3))
    clearance = touch * CLEARANCE_MM / TOUCH_MM
    pairs = [(a, b) for a, b in near_boxes(boxes, touch).tolist() if not strangers(a, b)]
    parts = DisjointSet(range(len(bodies)))
    for test, reach in ((_joined, touch), (_held, clearance)):
        known: dict[bytes, bool] = {}  # chain mail repeats a few pairs of links thousands of times
        for first, second in pairs:
            if not parts.connected(first, second):
                a, b = surfaces[first], surfaces[second]
                key = _likeness(a, b, touch)
                if key not in known:
                    known[key] = test(a, b, reach)
                if known[key]:
                    parts.merge(first, second)
    for cage in _cages(surfaces, pairs, np.array([parts[index] for index in range(len(bodies))])):
        for other in cage[1:]:
            parts.merge(cage[0], other)
    return sorted(sorted(map(int, part)) for part in parts.subsets())


def _touching_distance(points: Floats) -> float:
    return max(min(TOUCH_MM, _TOUCH_SHARE * float(np.linalg.norm(np.ptp(points, axis=0)))), 1e-30)


def _shells(triangles: Floats) -> list[Ints]:
    """Facets that share vertices. Near vertices count too, or a cracked mesh would be a body a facet."""
    vertices, faces = weld(triangles)
    links = [faces[:, :2], faces[:, 1:]]
    labels = label_groups(len(vertices), *np.concatenate(links).T)
    if labels.any():
        for shift in (0.17, 0.5, 0.83):
            first, cells = group_rows(np.floor(vertices / (_touching_distance(vertices) / 2) + shift))
            labels = label_groups(labels.max() + 1, labels, labels[first[cells]])[labels]
    return sorted(members_of(labels[faces[:, 0]]), key=lambda shell: shell[0])


def _likeness(first: Surface, second: Surface, touch: float) -> bytes:
    """The same for two pairs of bodies if one is the other, shifted."""
    from hashlib import blake2b

    if len(first.triangles) + len(second.triangles) > 20_000:  # too few of these to repeat, and slow to hash
        return repr((id(first), id(second))).encode()
    corners = np.concatenate([first.triangles, second.triangles]) - first.box[0]
    steps = np.floor(corners / (touch / 2) + 0.37)
    return blake2b(steps.tobytes(), salt=len(first.triangles).to_bytes(8, "little")).digest()


def _joined(first: Surface, second: Surface, touch: float) -> bool:
    return encloses(first, second) or encloses(second, first) or within(first, second, touch)


def _held(first: Surface, second: Surface, clearance: float) -> bool:
    """Whether two bodies cannot be pulled apart, or only by sliding one out of a close fit."""
    pair = (first, second)
    if not all(all(blocks(*pair, direction)) for direction in ways_out(pair, wobbling=True)):
        return False
    return within(*pair, clearance) or all(all(blocks(*pair, direction)) for direction in ways_out(pair))


def _cages(surfaces: list[Surface], pairs: list[tuple[int, int]], part_of: Ints) -> list[Ints]:
    """Sets of parts that hold each other though no two of them do, like the races and balls of a bearing.

    Along each line, parts that block each other in a circle must move together. Others come off.
    """
    loose = np.array([pair for pair in pairs if part_of[pair[0]] != part_of[pair[1]]], np.intp).reshape(-1, 2)
    pending = _knots(loose, part_of, label_groups(len(surfaces), *part_of[loose].T))
    cages = []
    while pending:
        knot = pending.pop()
        members = np.unique(part_of[knot])
        largest = sorted(np.unique(knot), key=lambda body: -np.ptp(surfaces[body].box, axis=0).sum())
        for direction in ways_out([surfaces[body] for body in islice(largest, 3)]):
            blocked = np.array([blocks(surfaces[a], surfaces[b], direction) for a, b in knot])
            links = part_of[np.concatenate([knot[blocked[:, 0]], knot[blocked[:, 1], ::-1]])]
            labels = label_groups(len(surfaces), links[:, 0], links[:, 1], both_ways=True)
            if np.ptp(labels[members]):
                pending += _knots(knot, part_of, labels)
                break
        else:
            cages.append(members)
    return cages


def _knots(pairs: Ints, part_of: Ints, labels: Ints) -> list[Ints]:
    """The pairs within each label that three or more parts share."""
    ends = labels[part_of[pairs]]
    inner = ends[:, 0] == ends[:, 1]
    knots = (pairs[inner][rows] for rows in members_of(ends[inner, 0]))
    return [knot for knot in knots if len(np.unique(part_of[knot])) > 2]
