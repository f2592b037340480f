"""Putting a matrix on the root nodes of a document, and checking that nothing else has changed."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from meshrot.arrays import Floats
from meshrot.formats.gltf.document import Document, to_json
from meshrot.formats.gltf.nodes import TRANSFORM_KEYS, Nodes, decompose_transform, nested_transforms

_GAP = re.compile(r"[\s,:\ufeff]*")


def moved_lists(document: Document, nodes: Nodes, matrix: Floats) -> dict[str, list[Any]]:
    """The document's "nodes" and "scenes" after a matrix. An entry that has not changed is the same object.

    A root takes the matrix into its own transform where it can. It gets a new parent if an animation would
    overwrite that transform, if an extension may depend on it, or if the product would be a shear.
    """
    entries = [entry.fields for entry in nodes.entries]
    parents = {}
    for root in nodes.movable if decompose_transform(matrix) != {} else ():
        entry = nodes.entries[root]
        is_still = root not in nodes.animated
        takes_matrix = is_still and set(entry.child("extensions").fields) <= {"KHR_lights_punctual"}
        fields = decompose_transform(matrix @ nodes.world[root]) if takes_matrix else None
        if fields is not None:
            entries[root] = _without(entry.fields, *TRANSFORM_KEYS) | fields
            continue
        parents[root] = root
        for fields in reversed(nested_transforms(matrix)):
            entries.append({**fields, "children": [parents[root]]})
            parents[root] = len(entries) - 1
    for above in {nodes.parents[root] for root in parents if root in nodes.parents}:
        entries[above] = entries[above] | {"children": [parents.get(n, n) for n in nodes.children[above]]}
    scenes = [
        scene | {"nodes": [parents.get(node, node) for node in scene["nodes"]]}
        if any(node in parents for node in scene.get("nodes", ()))
        else scene
        for scene in document.root.items("scenes")
    ]
    return {"nodes": entries, "scenes": scenes}


def spliced(document: Document, lists: dict[str, list[Any]]) -> str:
    """The document's text, with only the new and changed entries of these lists written afresh."""
    text, edits = document.text, []
    spans = list(_spans(text, text.index("{")))
    starts = {
        json.loads(text[a:b]): start for (a, b), (start, _) in zip(spans[::2], spans[1::2], strict=True)
    }
    for key, entries in lists.items():
        if old := document.root.items(key):
            places = list(_spans(text, starts[key]))
            edits += [
                (*span, to_json(new))
                for span, was, new in zip(places, old, entries, strict=False)
                if new is not was
            ]
            edits.append(
                (places[-1][1], places[-1][1], "".join(f",{to_json(new)}" for new in entries[len(old) :]))
            )
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        pieces += [text[done:start], new]
        done = end
    return "".join([*pieces, text[done:]])


def _spans(text: str, opening: int) -> Iterator[tuple[int, int]]:
    """Where each item of a valid JSON list stands, or each key and each value of an object."""
    decoder = json.JSONDecoder()
    end = opening + 1
    while gap := _GAP.match(text, end):
        start = gap.end()
        if text[start] in "]}":
            return
        end = decoder.raw_decode(text, start)[1]
        yield start, end


def differences(before: Document, after: Document, nodes: Nodes) -> list[str]:
    """What differs besides the transforms of roots that are not animated, and new parents above roots."""
    old, new = before.root.fields, after.root.fields
    found = [
        key for key in {*old, *new} - {"nodes", "scenes"} if to_json(old.get(key)) != to_json(new.get(key))
    ]
    old_nodes, new_nodes = before.root.items("nodes"), after.root.items("nodes")

    movable = set(nodes.movable)

    def invariant_json(number: int, node: dict[str, Any]) -> str:
        is_moved = number in movable and number not in nodes.animated
        if "children" in node:
            node = node | {"children": list(map(skip_new_parents, node["children"]))}
        return to_json(_without(node, *TRANSFORM_KEYS) if is_moved else node)

    def skip_new_parents(node: int) -> int:
        while node >= len(old_nodes):
            children = new_nodes[int(node)].get("children", ())
            if len(children) != 1:
                break
            node = children[0]
        return node

    kept = [invariant_json(*numbered) for numbered in enumerate(new_nodes[: len(old_nodes)])]
    added = [_without(node, "children", *TRANSFORM_KEYS) for node in new_nodes[len(old_nodes) :]]
    if kept != [invariant_json(*numbered) for numbered in enumerate(old_nodes)] or any(added):
        found.append("nodes")
    scenes = [
        scene | {"nodes": list(map(skip_new_parents, scene["nodes"]))} if "nodes" in scene else scene
        for scene in after.root.items("scenes")
    ]
    if scenes != before.root.items("scenes") and to_json(scenes) != to_json(before.root.items("scenes")):
        found.append("scenes")
    if before.size - before.text_end != after.size - after.text_end or any(
        ours != theirs for ours, theirs in zip(before.tail(), after.tail(), strict=True)
    ):
        found.append("binary data")
    return sorted(f"the {name}" for name in found)


def _without(fields: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in keys}
