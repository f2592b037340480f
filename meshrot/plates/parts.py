"""The parts in a model: what is laid out as one, what it is called, and which are copies of each other."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.body import Body, Feature
from meshrot.formats.converting import all_placed, losses, placed
from meshrot.formats.facets import Reader
from meshrot.formats.parts import as_project
from meshrot.formats.project import Project, listed
from meshrot.formats.welding import is_closed, weld
from meshrot.plates.project_groups import (
    Group,
    Survey,
    attach,
    group_parts,
    likeness,
    parts_and_followers,
    separate_bodies,
)

_KEPT = set(Feature) - {Feature.LINES, Feature.POINTS}
_NOT_MISSED = {Feature.NORMALS, Feature.NAMES, Feature.OBJECTS}  # a slicer has no use for them


@dataclass(frozen=True, eq=False)
class Part:
    """A body where its first copy stands in the model."""

    body: Body
    to_first: list[Floats]  # for each copy, the 4x4 matrix that takes it onto the first

    def triangles(self) -> Floats:
        """Its corners, (n, 3, 3)."""
        return np.asarray(self.body.vertices, np.float64)[self.body.faces]


def parts_of(reader: Reader, stem: str, as_one: bool, split: bool, directed: bool) -> list[Part]:
    """A project's items, the separate bodies with `split`, or else the whole model, called `stem`.

    With `directed`, the options name directions in the model's axes, so items that are spun are no copies.
    """
    if reader.project() is None and not split:
        bodies = all_placed(reader, [body for body in reader.bodies() if len(body.faces)], np.eye(4))
        parts = [Part(_joined(bodies), [np.eye(4)])] if bodies else []
    else:
        parts = _items(reader, as_one, split, directed)
    if not parts:
        raise reader.needs_faces("arrange")
    lost = [what for what in losses(reader, [p.body for p in parts], _KEPT) if what not in _NOT_MISSED]
    if lost and not reader.is_bare:  # an STL header is of no use on a plate
        reader.warn(f"the plates do not keep: {'; '.join(lost)}")
    own = [part.body.name * (not reader.is_bare) for part in parts]  # often an exporter's name
    names = _names(own, stem, reader.project() is not None)
    return [replace(part, body=_compact(part.body, name)) for part, name in zip(parts, names, strict=True)]


def _items(reader: Reader, as_one: bool, split: bool, directed: bool) -> list[Part]:
    project = as_project(reader)
    survey, groups = _grouped(reader, project, as_one)
    if split and (sets := separate_bodies(survey, groups)):
        project = as_project(project.split(sets))
        survey, groups = _grouped(reader, project, False)
    parts: dict[tuple[bytes, str], tuple[Part, Floats]] = {}
    for group in groups:
        items = [project.items[index] for index in survey.printed(group)]
        if not items:
            continue
        shape, frame = likeness(survey, survey.printed(group), spun=not directed)
        if known := parts.get((shape, items[0].name)):
            known[0].to_first.append(known[1] @ np.linalg.inv(frame))
        else:
            body = _joined([placed(reader, item.shape(), item.placement) for item in items])
            parts[shape, items[0].name] = Part(replace(body, name=items[0].name), [np.eye(4)]), frame
    return [part for part, _ in parts.values()]


def _grouped(reader: Reader, project: Project, as_one: bool) -> tuple[Survey, list[Group]]:
    """The items that are to be printed, with those that make one model together."""
    survey = Survey(project)
    leaders, followers = parts_and_followers(survey)
    off = {index for index in survey.boxes if project.items[index].switched_off}
    wanted = [index for index in leaders if index not in off]
    if leaders and not wanted:
        raise reader.error("all its items are switched off")
    groups = [Group(wanted)] if as_one and wanted else group_parts(survey, wanted)
    idle = [Group([index]) for index in leaders if index in off]  # so that their supports stay with them
    strays = attach(survey, groups + idle, [index for index in followers if index not in off])
    modifiers = [i for group in groups for i in group.followers if i not in survey.printed(group)]
    for indices, why in (
        (sorted(off), "switched off"),
        (strays, "meeting no part"),
        (modifiers, "a plate holds no blockers or modifiers"),
    ):
        if indices:
            names = listed([project.items[index].name or f"item {index + 1}" for index in indices])
            reader.warn(f"left out ({why}): {names}")
    return survey, groups


def _joined(bodies: list[Body]) -> Body:
    """One object, which a slicer cannot take apart by dropping each piece to the bed."""
    if len(bodies) == 1:
        return bodies[0]
    starts = np.cumsum([0, *(len(body.vertices) for body in bodies)])
    faces = [body.faces + start for body, start in zip(bodies, starts, strict=False)]
    whole = Body("", np.concatenate([body.vertices for body in bodies]), np.concatenate(faces))
    # The faces of one solid are often listed in several bodies, each with its own vertices.
    return whole if is_closed(whole.faces) else Body("", *weld(whole.vertices[whole.faces]))


def _names(own: list[str], stem: str, from_project: bool) -> list[str]:
    """A file's only part is called as the file is."""
    if len(own) == 1 and not (from_project and own[0]):
        return [stem]
    bases = [name or stem for name in own]
    totals, seen = Counter(bases), Counter[str]()
    names = []
    for base in bases:
        seen[base] += 1
        names.append(f"{base} {seen[base]}" if totals[base] > 1 else base)
    return names


def _compact(body: Body, name: str) -> Body:
    """Only what a plate holds, in half the memory: all the parts of a job are held at once."""
    body = replace(body, name=name, normals=None).subset(np.arange(len(body.faces)))
    single = body.vertices.astype(np.float32)
    vertices = single if np.array_equal(single, body.vertices) else body.vertices
    return replace(body, vertices=vertices, faces=body.faces.astype(np.int32))
