"""A printer from a PrusaSlicer .ini, a Bambu Studio or OrcaSlicer preset, or any of their projects."""

from __future__ import annotations

import functools
import glob
import json
import os
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from meshrot.errors import MeshrotError, file_error, quoted
from meshrot.files.encoding import as_ascii
from meshrot.files.source import FileSource
from meshrot.files.target import Stamp, stamp_of
from meshrot.formats.opening import open_model
from meshrot.formats.project import PrintSettings, Project
from meshrot.formats.threemf.printer import settings_of_json, settings_of_lines
from meshrot.printers.known import known_printer
from meshrot.printers.needs import is_bambu, printer_of
from meshrot.printers.printer import Printer
from meshrot.printers.slicer_settings import stored_beds

_MOST_BYTES = 8 << 20
_KNOWN_KEYS = {
    "bed_shape",
    "printable_area",
    "skirts",
    "skirt_loops",
    "brim_width",
    "layer_height",
    "inherits",
}
_KNOWN_KEYS |= {"support_material", "enable_support", "max_print_height", "skirt_distance", "raft_layers"}
_KNOWN_KEYS |= {
    "support_material_threshold",
    "support_threshold_angle",
    "printable_height",
    "nozzle_diameter",
}


def find_printer(name: str) -> Printer:
    """The printer that a file describes, or else that has this name."""
    if os.path.isfile(name):
        return _read(name, stamp_of(name))
    if name.lower().endswith((".ini", ".json", ".3mf")) or os.sep in name:
        raise MeshrotError(f"{name}: no such file of printer settings")
    return known_printer(name).printer()


@functools.lru_cache(maxsize=8)
def _read(path: str, _stamp: Stamp | None) -> Printer:
    warnings: list[str] = []
    content, fallback, files = _content(path), None, [path]
    if content.startswith(b"PK"):
        with open_model(FileSource(path)) as reader:
            project = reader.project()
        if project is None or not project.settings.values:
            raise MeshrotError(f"{path}: holds no printer settings; save it as a project from the slicer")
        settings = project.settings
    elif is_bambu(PrintSettings(content=content)):
        fields, fallback = _inherited(path, warnings, files)
        settings = settings_of_json(json.dumps(fields).encode())
    else:
        settings = settings_of_lines(
            _chosen_presets(path, as_ascii(content) if b"\0" in content else content)
        )
    if not _KNOWN_KEYS & set(settings.values):
        raise MeshrotError(f"{path}: is not a slicer's settings: give its .ini, a preset .json or a project")
    key, height = (
        ("printable_area", "printable_height") if is_bambu(settings) else ("bed_shape", "max_print_height")
    )
    usual = {key: ["0x0", "200x0", "200x200", "0x200"], height: ["100" if is_bambu(settings) else "200"]}
    beds = stored_beds(
        Project((), settings=settings._replace(values=usual | dict(settings.values))), warnings.append
    )
    if not beds:
        raise MeshrotError(f"{path}: {key} is not the outline of a bed")
    bed = (
        fallback.bed
        if fallback and key not in settings.values
        else replace(beds[0], plate=None, asked_for=True)
    )
    printer = printer_of(os.path.basename(path), bed, settings)
    # A preset is only a piece of the settings that a project needs.
    carried = settings if settings.source or not is_bambu(settings) else PrintSettings()
    return replace(printer, settings=carried, warnings=(*warnings, *printer.warnings), files=tuple(files))


def _content(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_MOST_BYTES)
    except OSError as error:
        raise file_error(path, "read", error) from None


def _chosen_presets(path: str, content: bytes) -> bytes:
    """A flat file as it is; of a bundle, the presets that it has selected."""
    before, *pieces = re.split(rb"(?m)^\[(.*)\]\s*$", content)
    sections = dict(zip(pieces[::2], pieces[1::2], strict=True))
    if not sections:
        return before
    chosen = re.findall(rb"(?m)^(print|filament|printer) *= *(.*?)\s*$", sections.get(b"presets", b""))
    names = [b":".join(pair) for pair in chosen]
    if not any(name.startswith(b"printer:") and name in sections for name in names):
        raise MeshrotError(f"{path}: is a bundle of presets; save one set with 'Export Config'")
    return b"\n".join(sections.get(name, b"") for name in names)


def _preset(path: str) -> dict[str, Any]:
    try:
        return dict(json.loads(_content(path)))
    except (ValueError, TypeError, RecursionError) as error:
        raise MeshrotError(f"{path}: is not a preset in JSON ({error})") from None


def _inherited(path: str, warnings: list[str], files: list[str]) -> tuple[dict[str, Any], Printer | None]:
    """A preset with all that it inherits from its folder; and any printer that a missing parent names.

    The parents' paths are added to `files`.
    """
    fields, others = _preset(path), {}
    for other in sorted(glob.glob(os.path.join(glob.escape(os.path.dirname(path)), "*.json"))):
        with suppress(MeshrotError):
            preset = _preset(other)
            others[str(preset.get("name") or os.path.basename(other)[: -len(".json")])] = other, preset
    parent = str(fields.get("inherits") or "")
    while parent in others:
        other, preset = others.pop(parent)  # so that a circle ends
        files.append(other)
        fields, parent = preset | fields, str(preset.get("inherits") or "")
    if not parent:
        return fields, None
    missing = f"{path}: inherits from {quoted(parent, 200)}, which is not in its folder"
    with suppress(MeshrotError):
        known = known_printer(parent).printer()
        warnings.append(f"{missing}; what it leaves out is as for any {known.name}")
        return fields, known
    if "printable_area" not in fields:
        raise MeshrotError(f"{missing}, so its bed is unknown; give a project that was saved with it instead")
    warnings.append(f"{missing}; what it leaves out has the slicer's default")
    return fields, None
