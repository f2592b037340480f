"""A document's node trees, and transforms as nodes hold them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.gltf.entry import JsonObject
from meshrot.rotation.quaternion import quaternion_matrix, to_quaternion

TRANSFORM_KEYS = ("matrix", "translation", "rotation", "scale")


class Nodes:
    """The nodes, checked to form trees."""

    def __init__(self, root: JsonObject) -> None:
        self._root = root
        self.entries = root.children("nodes")
        self.children = [node.indices("children", len(self.entries)) for node in self.entries]
        self.parents: dict[int, int] = {}
        for parent, children in enumerate(self.children):
            for child in children:
                if child in self.parents:
                    raise self.entries[child].error("has more than one parent")
                self.parents[child] = parent
        parentless = [node for node in range(len(self.entries)) if node not in self.parents]
        self.tops = {node: top for top in parentless for node in self.walk([top])}
        if len(self.tops) < len(self.entries):
            raise self.entries[min(set(self.parents) - set(self.tops))].error(
                "is in, or under, a loop of children"
            )
        self.scenes = [self._scene_roots(scene) for scene in root.children("scenes")] or [parentless]
        self.shown = self.scenes[root.index("scene", len(self.scenes)) if "scene" in root else 0]

    def _scene_roots(self, scene: JsonObject) -> list[int]:
        listed = dict.fromkeys(scene.indices("nodes", len(self.entries)))
        # Some programs list every node, and not just the roots.
        if stray := [node for node in listed if self.tops[node] not in listed]:
            raise scene.error(f"lists node {stray[0]}, which is not a root")
        return [node for node in listed if node not in self.parents]

    def walk(self, roots: Iterable[int], without: Collection[int] = ()) -> Iterator[int]:
        """The nodes of some trees, each before its children. Those `without` take their children along."""
        stack = list(roots)[::-1]
        while stack:
            node = stack.pop()
            if node not in without:
                yield node
                stack += self.children[node][::-1]

    @cached_property
    def hidden(self) -> set[int]:
        """The nodes that are switched off."""
        settings = (node.child("extensions", "KHR_node_visibility").fields for node in self.entries)
        return {number for number, fields in enumerate(settings) if fields.get("visible") is False}

    @cached_property
    def movable(self) -> list[int]:
        """The nodes that take a move: the roots, but for one that only gathers the others as "world".

        trimesh 4 writes such a root, and on reading ignores any transform on it or above it.
        """
        found = []
        for root in self.roots:
            fields = self.entries[root].fields
            is_world = fields.get("name") == "world" and fields.keys() <= {"name", "children", "extras"}
            found += self.children[root] if is_world and root not in self._joints | self.animated else [root]
        return found

    @cached_property
    def _joints(self) -> set[int]:
        skins = self._root.children("skins")
        return {joint for skin in skins for joint in skin.indices("joints", len(self.entries))}

    @cached_property
    def roots(self) -> list[int]:
        """The roots of every scene, and of any skeleton that stands outside them all."""
        skeletons = (self.tops[joint] for joint in sorted(self._joints))
        return list(dict.fromkeys([*(node for scene in self.scenes for node in scene), *skeletons]))

    @cached_property
    def world(self) -> dict[int, Floats]:
        """Where each node under the `roots` stands when nothing is animated."""
        world: dict[int, Floats] = {}
        with np.errstate(over="ignore", invalid="ignore"):
            for node in self.walk(self.roots):
                own = local_matrix(self.entries[node])
                world[node] = world[self.parents[node]] @ own if node in self.parents else own
                if not np.abs(world[node]).max() < 1e100:
                    raise self.entries[node].error("its transform overflows")
        return world

    @cached_property
    def animated(self) -> set[int]:
        """The nodes whose own transform may be overwritten while the file is shown."""
        if any("interactivity" in key for key in self._root.child("extensions").fields):
            return set(self.tops)
        found = set()
        for animation in self._root.children("animations"):
            for target in (channel.child("target") for channel in animation.children("channels")):
                pointer = target.child("extensions", "KHR_animation_pointer").text("pointer")
                if "node" in target:  # even for its weights alone, it may then have no "matrix"
                    found.add(target.whole("node"))
                if node := re.match(r"/nodes/([0-9]{1,9})/", pointer):
                    found.add(int(node[1]))
        return found


def local_matrix(node: JsonObject) -> Floats:
    """A node's own transform."""
    if "matrix" in node:
        matrix = node.numbers("matrix", [], 16).reshape(4, 4).T
        if np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-5:
            raise node.error("its last row must be 0 0 0 1", "matrix")
        matrix[3] = 0, 0, 0, 1
        return matrix
    if not any(key in node for key in TRANSFORM_KEYS):
        return np.eye(4)
    parts = (
        node.numbers("translation", [0] * 3),
        node.numbers("rotation", [0, 0, 0, 1]),
        node.numbers("scale", [1] * 3),
    )
    joined: Floats = compose_transforms(*(part[None] for part in parts))[0]
    return joined


def compose_transforms(translations: Floats, rotations: Floats, scales: Floats) -> Floats:
    """Compose TRS: (n, 4, 4) matrices that scale, turn by (x, y, z, w) quaternions, and translate."""
    quaternions = np.roll(rotations, 1, axis=1)
    quaternions[~quaternions.any(axis=1), 0] = 1
    matrices = quaternion_matrix(quaternions)
    matrices[:, :3, :3] *= scales[:, None]
    matrices[:, :3, 3] = translations
    return matrices


def decompose_transform(matrix: Floats) -> dict[str, Any] | None:
    """Decompose a transform into a node's TRS fields, or its "matrix". None for a shear, which glTF bars."""
    linear = matrix[:3, :3]
    if np.count_nonzero(linear) == 3 and np.array_equal(np.abs(linear) @ np.abs(linear).T, np.eye(3)):
        # Quarter turns are exact in a matrix, and not in a quaternion.
        return {} if np.array_equal(matrix, np.eye(4)) else {"matrix": (matrix.T.ravel() + 0.0).tolist()}
    scale = np.linalg.norm(linear, axis=0)
    if not scale.all():
        return None
    scale[0] *= np.linalg.slogdet(linear)[0]
    if not scale[0] or np.abs((linear / scale).T @ (linear / scale) - np.eye(3)).max() > 1e-13:
        return None
    return _fields(matrix[:3, 3], linear / scale, scale)


def nested_transforms(matrix: Floats) -> list[dict[str, Any]]:
    """The fields of one node, or of a node and its child, that amount to any transform."""
    fields = decompose_transform(matrix)
    if fields is not None:
        return [fields]
    outer, scale, inner = np.linalg.svd(matrix[:3, :3])
    signs = np.linalg.slogdet(outer)[0], np.linalg.slogdet(inner)[0]
    outer[:, 0] *= signs[0]
    inner[0] *= signs[1]
    scale[0] *= signs[0] * signs[1]
    return [_fields(matrix[:3, 3], outer, scale), _fields(np.zeros(3), inner, np.ones(3))]


def _fields(translation: Floats, rotation: Floats, scale: Floats) -> dict[str, Any]:
    fields = {
        "translation": (translation + 0.0).tolist(),
        "rotation": np.roll(to_quaternion(rotation), -1).clip(-1, 1).tolist(),
        "scale": [
            float(f"{factor:.14g}") if abs(abs(factor) - 1) < 1e-14 else factor for factor in scale.tolist()
        ],
    }
    defaults = [0, 0, 0], [0, 0, 0, 1], [1, 1, 1]
    return {
        key: value for (key, value), default in zip(fields.items(), defaults, strict=True) if value != default
    }
