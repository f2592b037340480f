"""What a new 3MF tells slicers: its parts' names and filaments, its plates and its settings."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from meshrot.files.safe_xml import attribute_text
from meshrot.formats.body import Body, Section
from meshrot.formats.project import Plating
from meshrot.formats.threemf.printer import bambu_member, prusa_member

XML = '<?xml version="1.0" encoding="UTF-8"?>\n'


class SlicerObject(NamedTuple):
    """An object of a new model."""

    id: int
    body: Body
    parts: Sequence[int] = ()  # the ids of its components, one for each section

    @property
    def sections(self) -> Sequence[Section]:
        return self.body.sections or [Section(self.body.name, len(self.body.faces))]


def label_text(name: str) -> str:
    """A name as the value of an attribute."""
    return attribute_text(" ".join(name.split()))  # lib3mf refuses a file with an escaped line break


def slicer_markers(plating: Plating | None, has_sections: bool) -> tuple[str, str]:
    """The namespace and the metadata that make a slicer heed the records.

    Bambu Studio and OrcaSlicer go by the application. PrusaSlicer names a lone object after its file unless
    there is a version. Elsewhere our own name keeps the records from passing for a slicer's.
    """
    if plating and plating.plates:
        space = "BambuStudio"
        application = label_text(plating.settings.application)
        address = "http://schemas.bambulab.com/package/2021"
        version = "3mfVersion"
    else:
        space, application = "slic3rpe", "meshrot"
        address = "http://schemas.slic3r.org/3mf/2017/06"
        version = "Version3mf"
    metadata = f'<metadata name="Application">{application}</metadata>\n'
    if plating is None:
        return "", (metadata if has_sections else "")
    return f' xmlns:{space}="{address}"', f'{metadata}<metadata name="{space}:{version}">1</metadata>\n'


def slicer_members(objects: Sequence[SlicerObject], plating: Plating | None) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each member that describes the objects, the plates or the settings."""
    if plating and plating.plates:
        yield "Metadata/model_settings.config", _config(_bambu_rows(objects, plating.plates))
        yield bambu_member(plating.settings, len(plating.plates))
    elif objects:
        yield "Metadata/Slic3r_PE_model.config", _config(_prusa_rows(objects, plating is not None))
        if plating and plating.settings.values:
            yield prusa_member(plating.settings)


def _config(rows: Iterable[str]) -> bytes:
    return "\n".join([f"{XML}<config>", *rows, "</config>\n"]).encode()


def _entries(type: str = "", **values: object) -> str:
    start = f'<metadata type="{type}"' if type else "<metadata"
    return "".join(
        f'{start} key="{key}" value="{label_text(str(v))}"/>' for key, v in values.items() if v != ""
    )


def _prusa_rows(objects: Sequence[SlicerObject], is_plate: bool) -> Iterator[str]:
    for one in objects:
        yield f'<object id="{one.id}">'
        yield _entries("object", name=one.body.name)
        if is_plate and one is objects[0]:
            # PrusaSlicer offers to fuse objects whose boxes meet, unless one has two settings.
            # These two change nothing.
            yield _entries("object", extruder=0, wipe_into_objects=0)
        for section, end in zip(
            one.sections, itertools.accumulate(s.faces for s in one.sections), strict=True
        ):
            entries = _entries("volume", name=section.name or one.body.name, extruder=section.filament)
            yield f'<volume firstid="{end - section.faces}" lastid="{end - 1}">{entries}</volume>'
        yield "</object>"


def _bambu_rows(objects: Sequence[SlicerObject], plates: Sequence[tuple[str, int]]) -> Iterator[str]:
    for one in objects:
        yield f'<object id="{one.id}">{_entries(name=one.body.name, extruder=one.sections[0].filament or 1)}'
        for part, section in zip(one.parts, one.sections, strict=True):
            entries = _entries(name=section.name or one.body.name, extruder=section.filament)
            yield f'<part id="{part}" subtype="normal_part">{entries}</part>'
        yield "</object>"
    waiting = iter(objects)
    for number, (name, count) in enumerate(plates, 1):
        yield f"<plate>{_entries(plater_id=number, plater_name=name, locked='false')}"
        for one in itertools.islice(waiting, count):
            entries = _entries(object_id=one.id, instance_id=0, identify_id=one.id)
            yield f"<model_instance>{entries}</model_instance>"
        yield "</plate>"
