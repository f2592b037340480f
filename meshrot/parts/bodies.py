"""Parts as the bodies that a new file holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meshrot.formats.body import Body, Feature
from meshrot.formats.converting import as_one_object, losses, placed
from meshrot.formats.reader import Reader
from meshrot.parts.part import Part

_KEPT = set(Feature) - {Feature.LINES, Feature.POINTS}
_NOT_MISSED = {Feature.NORMALS, Feature.NAMES, Feature.OBJECTS}  # a slicer has no use for them


def bodies_for_plates(reader: Reader, parts: Sequence[Part], stem: str) -> list[Body]:
    """Each part as one named body where it stands. A file's only part is called `stem`."""
    items = [[part.survey.project.items[index] for index in part.printed] for part in parts]
    bodies = [
        as_one_object(
            [placed(reader, replace(item.with_appearance(), name=item.name), item.placement) for item in own]
        )
        for own in items
    ]
    lost = [what for what in losses(reader, bodies, _KEPT) if what not in _NOT_MISSED]
    if lost and not reader.has_only_facets:  # an STL header is of no use on a plate
        reader.warn(f"the plates do not keep: {'; '.join(lost)}")
    # An STL's own name is often its exporter's.
    given = ["" if reader.has_only_facets else own[0].name for own in items]
    return list(map(_compact, bodies, _names(given, stem, reader.project() is not None)))


def _names(own: list[str], stem: str, from_project: bool) -> list[str]:
    """A file's only part is called as the file is."""
    if len(own) == 1 and not (from_project and own[0]):
        return [stem]
    bases = [name or stem for name in own]
    totals = Counter(bases)
    seen = Counter[str]()
    names = []
    for base in bases:
        seen[base] += 1
        names.append(f"{base} {seen[base]}" if totals[base] > 1 else base)
    return names


def _compact(body: Body, name: str) -> Body:
    """Only what a plate holds, in half the memory: all the parts of a job are held at once."""
    sections = body.sections
    body = replace(body, name=name, normals=None).subset(np.arange(len(body.faces)))
    single = body.vertices.astype(np.float32)
    vertices = single if np.array_equal(single, body.vertices) else body.vertices
    return replace(body, vertices=vertices, faces=body.faces.astype(np.int32), sections=sections)
