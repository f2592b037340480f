"""The objects that it takes to split items: which triangles and components each new one has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats, Ints
from meshrot.formats.indexed import place_points
from meshrot.formats.threemf.build import Address, Build, Leaf


class Use(NamedTuple):
    """A mesh within a new object."""

    source: Address
    address: Address  # the same as `source` if the mesh is taken whole
    matrix: Floats
    repeat: int  # how often the old object used `source` before this


@dataclass(frozen=True, eq=False)
class SplitObject:
    """A new object, made of some of an old one's triangles or else of components."""

    source: Address
    address: Address
    number: int  # from 1, among the pieces of its item
    faces: Ints | None = None
    uses: tuple[Use, ...] = ()


class SplitObjects:
    """The new objects for a split, and for each split item the ones that take its place."""

    def __init__(self, build: Build, sets: Mapping[int, Sequence[Ints]]) -> None:
        self._build = build
        self._last_id = max(part.highest_id for part in build.parts.values())
        self._made: dict[tuple[Address, bytes], SplitObject] = {}  # so that copies stay copies
        self.of_item = {index: self._split(build.address(build.items[index]), sets[index]) for index in sets}
        self.of_object: dict[Address, list[SplitObject]] = {}
        for piece in self._made.values():
            self.of_object.setdefault(piece.source, []).append(piece)
        self.unused = self._left_unused()

    def _split(self, top: Address, sets: Sequence[Ints]) -> list[SplitObject]:
        leaves = [leaf for leaf in self._build.leaves(top) if leaf.found.mesh.face_count]
        pieces = []
        for number, chosen in enumerate(_selections(leaves, sets), 1):
            uses = []
            for position, (leaf, faces) in enumerate(zip(leaves, chosen, strict=True)):
                if len(faces):
                    whole = len(faces) == leaf.found.mesh.face_count
                    address = leaf.address if whole else self._make(leaf.address, number, faces).address
                    repeat = sum(earlier.address == leaf.address for earlier in leaves[:position])
                    uses.append(Use(leaf.address, address, leaf.matrix, repeat))
            plain = len(leaves) == 1 and leaves[0].address == top
            pieces.append(
                self._make(top, number, chosen[0]) if plain else self._make(top, number, None, uses)
            )
        return pieces

    def _make(
        self, source: Address, number: int, faces: Ints | None, uses: Sequence[Use] = ()
    ) -> SplitObject:
        key = (
            source,
            repr([(use.address, use.repeat) for use in uses]).encode() if faces is None else faces.tobytes(),
        )
        if key not in self._made:
            self._last_id += 1
            self._made[key] = SplitObject(source, (source[0], str(self._last_id)), number, faces, tuple(uses))
        return self._made[key]

    def _left_unused(self) -> set[Address]:
        """The objects that only the split items needed."""
        build = self._build
        tops = [build.address(use) for use in build.items]
        everything = {(key, number) for key, part in build.parts.items() for number in part.objects}
        before = self._reached([tops[index] for index in self.of_item])
        needed = [top for index, top in enumerate(tops) if index not in self.of_item]
        needed += [
            use.address for piece in self._made.values() for use in piece.uses if use.address == use.source
        ]
        return before - self._reached([*needed, *(everything - before)])

    def _reached(self, pending: list[Address]) -> set[Address]:
        reached = set()
        while pending:
            key, number = address = pending.pop()
            if (
                address not in reached
                and key in self._build.parts
                and number in self._build.parts[key].objects
            ):
                reached.add(address)
                pending += [self._build.address(use, key) for use in self._build.object(address).components]
        return reached


def _selections(leaves: list[Leaf], sets: Sequence[Ints]) -> Iterator[list[Ints]]:
    """For each set of the shape's faces, each leaf's triangles. A modifier goes to all that it reaches."""
    printed = [np.flatnonzero(leaf.printed()) for leaf in leaves]
    starts = np.cumsum([0, *map(len, printed)])
    chosen = [
        [
            own[faces[(faces >= start) & (faces < start + len(own))] - start]
            for own, start in zip(printed, starts[:-1], strict=True)
        ]
        for faces in sets
    ]
    modifiers = [(position, faces) for position, leaf in enumerate(leaves) for faces in _modifiers(leaf)]
    boxes = np.array([_box(leaves, selection) for selection in chosen] if modifiers else [])
    for position, faces in modifiers:
        low, high = _box([leaves[position]], [faces])
        gaps = np.maximum(boxes[:, 0] - high, low - boxes[:, 1]).max(axis=1).clip(0)
        for number in np.flatnonzero(gaps == gaps.min()):
            chosen[number][position] = np.union1d(chosen[number][position], faces)
    yield from chosen


def _modifiers(leaf: Leaf) -> list[Ints]:
    faces = np.arange(leaf.found.mesh.face_count)
    ranges = (
        [faces] if leaf.modifier else [faces[v.triangles.start : v.triangles.stop] for v in leaf.unprinted]
    )
    return [some for some in ranges if len(some)]


def _box(leaves: list[Leaf], selection: list[Ints]) -> Floats:
    points = np.concatenate(
        [
            place_points(leaf.found.mesh.vertices[leaf.found.mesh.faces[faces].ravel()], leaf.matrix)
            for leaf, faces in zip(leaves, selection, strict=True)
        ]
    )
    return np.array([points.min(axis=0), points.max(axis=0)])


def box_of(build: Build, pieces: SplitObjects, piece: SplitObject) -> Floats:
    """The low and the high corner of a new object, in its own coordinates."""
    cut = {made.address: made.faces for each in pieces.of_object.values() for made in each}
    points = []
    for source, address, matrix, _ in piece.uses or [Use(piece.source, piece.address, np.eye(4), 0)]:
        mesh = build.object(source).mesh
        faces = mesh.faces if cut.get(address) is None else mesh.faces[cut[address]]
        points.append(place_points(mesh.vertices[faces.ravel()], matrix))
    return np.array([np.concatenate(points).min(axis=0), np.concatenate(points).max(axis=0)])
