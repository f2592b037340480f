"""A slicer's records after a split: each new object inherits those of the one that it came from."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.project import piece_name
from meshrot.formats.threemf.build import Build
from meshrot.formats.threemf.pieces import SplitObject, SplitObjects, box_of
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

_CONNECTOR = re.compile(rb"""([ \t]*<connector\s[^>]*?volume_id=["'])(\d{1,9})([^>]*>\s*?\n?)""")
# The numbers for each point of a list, of which the first three are its place in the object.
_POINT_WIDTHS = {
    b"brim_points_format_version=0": 4,
    b"support_points_format_version=1": 5,
    b"drain_holes_format_version=1": 8,
}
Instance = tuple[str | None, str | None]  # an object's id, and which of its items, from 0


def split_settings(build: Build, pieces: SplitObjects) -> dict[str, bytes]:
    """The new content of the members that list objects."""
    changes, package = {}, build.package
    for key in (BAMBU_OBJECTS, PRUSA_OBJECTS, *BY_OBJECT, *_CUTS):
        if key in package.members:
            with package.inside(key):
                old = package.read(key)
            if key in (BAMBU_OBJECTS, PRUSA_OBJECTS):
                changes[key] = _split_config(build, pieces, old)
            else:
                changes[key] = _renumbered(build, pieces, old, key)
    return changes


def _split_config(build: Build, pieces: SplitObjects, old: bytes) -> bytes:
    config = ElementTree.fromstring(old)  # `SlicerRecords` has parsed it already, and refused any entities
    instances = _instances(build, pieces)
    for parent in (config, *config.findall("plate"), *config.findall("assemble")):
        children = []
        for child in parent:
            if child.tag == "object":
                address = build.root, child.get("id", "")
                children += [_object(child, piece) for piece in pieces.of_object.get(address, ())]
                if address not in pieces.unused:
                    children.append(child)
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
            for stale in child.findall("mesh_stat") if uses.get((number, seen[number])) != number else ():
                child.remove(stale)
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
    instance = values.get("object_id"), values.get("instance_id")
    if instance not in instances:
        yield old
        return
    for position, new in enumerate(instances[instance]):
        entry = deepcopy(old)
        fields = dict(zip(("object_id", "instance_id"), new, strict=True))
        entry.attrib.update({name: value for name, value in fields.items() if name in entry.attrib})
        for row in entry.findall("metadata"):
            name = row.get("key", "")
            if name in fields:
                row.set("value", fields[name])
            elif name == "identify_id" and position:  # it must be unique, and the slicer gives out new ones
                entry.remove(row)
        yield entry


def _renumbered(build: Build, pieces: SplitObjects, old: bytes, key: str) -> bytes:
    """A member that counts objects, in which each piece has the share of an entry that is its own."""
    objects: dict[str, tuple[str, SplitObject | None]] = {}  # by its id: where each came from, and as what
    for index, use in enumerate(build.items):
        subject = build.subject(use)
        own = pieces.of_item.get(index, [])
        if subject != use.object_id:  # PrusaSlicer wraps each further instance
            own = [
                p
                for piece in own
                for p in pieces.of_object.get((build.root, subject), [])
                if p.address == piece.uses[0].address
            ]
        objects.update({p.address[1]: (subject, p) for p in own})
        if not own:
            objects[subject] = subject, None
    subjects = dict(enumerate(build.subjects(), 1))
    width = _POINT_WIDTHS.get(old.partition(b"\n")[0].strip())

    def entries(entry: re.Match[bytes]) -> bytes:
        successors = {
            n: piece
            for n, (origin, piece) in enumerate(objects.values(), 1)
            if origin == subjects.get(int(entry[2]))
        }
        split = [piece for piece in successors.values() if piece]
        if not split or len(split) < len(successors) or BY_OBJECT.get(key) in (HEIGHTS, RANGES):
            shares = [entry[3]] * len(successors)
        elif key in _CUTS:
            shares = [_own_connectors(build, piece, entry[3]) for piece in split]
        else:
            shares = _own_points(np.array([box_of(build, pieces, piece) for piece in split]), entry[3], width)
        return b"\n".join(
            b"%b%d%b" % (entry[1], n, share) for n, share in zip(successors, shares, strict=False) if share
        )

    return OBJECT_ENTRY.sub(entries, old)


def _own_connectors(build: Build, piece: SplitObject, entry: bytes) -> bytes:
    """A cut's entry with only the connectors that the piece has, each by its new place among the volumes."""
    faces = piece.faces
    if faces is None:
        ids = [use.object_id for use in build.object(piece.source).components]
        used = {(use.source[1], use.repeat) for use in piece.uses}
        has = [(number, ids[:at].count(number)) in used for at, number in enumerate(ids)]
    else:
        ranges = (volume.triangles for volume in build.settings.of(piece.source[1]).volumes)
        has = [bool(((faces >= r.start) & (faces < r.stop)).any()) for r in ranges]
    places = {old: new for new, old in enumerate(np.flatnonzero(has).tolist())}

    def renumber(found: re.Match[bytes]) -> bytes:
        return b"%b%d%b" % (found[1], places[int(found[2])], found[3]) if int(found[2]) in places else b""

    return _CONNECTOR.sub(renumber, entry)


def _own_points(boxes: Floats, entry: bytes, width: int | None) -> list[bytes]:
    """An entry's points for each of the pieces' boxes. A list in an unknown form goes to the first."""
    try:
        words = np.reshape(entry[1:].split(), (-1, width or 0))
        places = words[:, None, :3].astype(float)
    except ValueError:
        return [entry]
    owners = np.maximum(boxes[:, 0] - places, places - boxes[:, 1]).max(axis=2).argmin(axis=1)
    shares = (b" ".join(words[owners == number].ravel()) for number in range(len(boxes)))
    return [share and b"|" + share for share in shares]
