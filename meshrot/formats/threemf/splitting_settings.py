"""A slicer's records after a split: each new object inherits those of the one that it came from."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from meshrot.formats.project import piece_name
from meshrot.formats.threemf.build import Build
from meshrot.formats.threemf.pieces import SplitObject, SplitObjects
from meshrot.formats.threemf.slicers import (
    BAMBU_OBJECTS,
    BY_OBJECT,
    HEIGHTS,
    OBJECT_ENTRY,
    PRUSA_OBJECTS,
    RANGES,
    whole,
)

_CUTS = ("metadata/cut_information.xml", "metadata/prusa_slicer_cut_information.xml")

Instance = tuple[str | None, str | None]  # an object's id, and which of its items, from 0


def split_settings(build: Build, pieces: SplitObjects) -> dict[str, bytes]:
    """The new content of the members that list objects."""
    changes, package = {}, build.package
    for key in (BAMBU_OBJECTS, PRUSA_OBJECTS, *BY_OBJECT, *_CUTS):
        if key in package.members:
            with package.inside(key):
                old = package.read(key)
            if key in (BAMBU_OBJECTS, PRUSA_OBJECTS):
                changes[key] = _relisted(build, pieces, old)
            else:
                changes[key] = _renumbered(build, pieces, old, shared=BY_OBJECT.get(key) in (HEIGHTS, RANGES))
    return changes


def _relisted(build: Build, pieces: SplitObjects, old: bytes) -> bytes:
    config = ElementTree.fromstring(old)  # `SlicerRecords` has parsed it already, and refused any entities
    instances = _instances(build, pieces)
    for parent in (config, *config.findall("plate"), *config.findall("assemble")):
        children = []
        for child in parent:
            if child.tag == "object":
                address = build.root, child.get("id", "")
                children += [_object(child, piece) for piece in pieces.of_object.get(address, ())]
                children += [] if address in pieces.unused else [child]
            else:
                children += _for_each_instance(child, instances)
        parent[:] = children
    return (
        b'<?xml version="1.0" encoding="UTF-8"?>\n'
        + ElementTree.tostring(config, encoding="unicode").encode()
    )


def _object(old: Element, piece: SplitObject) -> Element:
    entry = deepcopy(old)
    entry.set("id", piece.address[1])
    for name in entry.findall("metadata[@key='name']"):
        name.set("value", piece_name(name.get("value", ""), piece.number))
    uses = {(use.source[1], use.repeat): use.address[1] for use in piece.uses} or {
        (piece.source[1], 0): piece.address[1]
    }
    seen = Counter[str]()
    for child in list(entry):
        kept = "face_count" not in child.attrib
        if child.tag == "part":
            number = child.get("id", "")
            kept = (number, seen[number]) in uses
            child.set("id", uses.get((number, seen[number]), number))
            seen[number] += 1
        elif child.tag == "volume" and piece.faces is not None:
            first, last = (whole(child.get(name, "")) or 0 for name in ("firstid", "lastid"))
            start, stop = np.searchsorted(piece.faces, [first, last + 1]).tolist()
            kept = start < stop
            child.attrib.update(firstid=str(start), lastid=str(stop - 1))
        if not kept:
            entry.remove(child)
    return entry


def _instances(build: Build, pieces: SplitObjects) -> dict[Instance, list[tuple[str, str]]]:
    """What each item has become."""
    before, after = Counter[str](), Counter[str]()
    instances: dict[Instance, list[tuple[str, str]]] = {}
    for index, use in enumerate(build.items):
        own = instances[use.object_id, str(before[use.object_id])] = []
        before[use.object_id] += 1
        for number in [piece.address[1] for piece in pieces.of_item.get(index, ())] or [use.object_id]:
            own.append((number, str(after[number])))
            after[number] += 1
    return instances


def _for_each_instance(old: Element, instances: dict[Instance, list[tuple[str, str]]]) -> Iterator[Element]:
    values = {**old.attrib, **{row.get("key", ""): row.get("value", "") for row in old.findall("metadata")}}
    if (instance := (values.get("object_id"), values.get("instance_id"))) not in instances:
        yield old
        return
    for position, new in enumerate(instances[instance]):
        entry, fields = deepcopy(old), dict(zip(("object_id", "instance_id"), new, strict=True))
        entry.attrib.update({name: value for name, value in fields.items() if name in entry.attrib})
        for row in entry.findall("metadata"):
            if (name := row.get("key", "")) in fields:
                row.set("value", fields[name])
            elif name == "identify_id" and position:  # it must be unique, and the slicer gives out new ones
                entry.remove(row)
        yield entry


def _renumbered(build: Build, pieces: SplitObjects, old: bytes, shared: bool) -> bytes:
    """A member that counts objects. An entry goes to all pieces if `shared`, else to the first."""
    origins: dict[str, str] = {}
    for index, use in enumerate(build.items):
        subject = build.subject(use)
        wrapped = subject != use.object_id
        own = [(piece.uses[0] if wrapped else piece).address[1] for piece in pieces.of_item.get(index, ())]
        origins |= {number: subject for number in own or [subject] if number not in origins}
    subjects = dict(enumerate(build.subjects(), 1))

    def entries(old: re.Match[bytes]) -> bytes:
        numbers = [n for n, origin in enumerate(origins.values(), 1) if origin == subjects.get(int(old[2]))]
        return b"\n".join(b"%b%d%b" % (old[1], n, old[3]) for n in numbers[: None if shared else 1])

    return OBJECT_ENTRY.sub(entries, old)
