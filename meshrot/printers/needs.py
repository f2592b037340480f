"""The room that a slicer's settings call for. They are only read: nothing in them is run."""

from __future__ import annotations

import math
from dataclasses import replace

from meshrot.formats.project import PrintSettings
from meshrot.messages import option
from meshrot.printers.bed import Bed
from meshrot.printers.numbers import length_in, setting
from meshrot.printers.printer import Printer, Room

_TREE_MM = 4.0  # a guess at how much further than a grid the branches and feet of a tree spread


def is_bambu(settings: PrintSettings) -> bool:
    """Whether these are the settings of Bambu Studio or OrcaSlicer, and not PrusaSlicer's."""
    return settings.content.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{")


def _word(settings: PrintSettings, *names: str) -> str:
    """The first word of the first of these settings that is there, without its quotes."""
    for name in names:
        if words := settings.values.get(name):
            return words[0].strip('"')
    return ""


def _first_line_width(settings: PrintSettings) -> float:
    """The width of a line in the first layer. A percentage is of its height, or in Orca of the nozzle."""
    nozzle = setting(settings, "nozzle_diameter", default=0.4)
    word = _word(settings, "first_layer_extrusion_width", "initial_layer_line_width")
    word = word or ("0.5" if is_bambu(settings) else "200%")
    whole = nozzle if is_bambu(settings) else setting(settings, "first_layer_height", default=0.35)
    width = length_in(word.rstrip("%")) or 0
    if "%" in word:
        width *= whole / 100
    return width or 1.125 * nozzle


def support_reach(settings: PrintSettings) -> float:
    """How far support spreads beyond an overhang: a cell of its grid across, and a wider first layer."""
    style = (
        _word(settings, "support_material_style")
        + _word(settings, "support_type")
        + _word(settings, "support_style")
    )
    cell = setting(settings, "support_material_spacing", "support_base_pattern_spacing", default=2.5) + 0.5
    foot = setting(settings, "raft_first_layer_expansion", default=2 if is_bambu(settings) else 3)
    spread = max(setting(settings, "support_expansion", default=0), 0) + max(foot, 0)
    if "tree" in style or "organic" in style:
        return spread + _TREE_MM + 1.5
    return spread + (1.5 if "snug" in style else math.sqrt(2) * abs(cell))


def printer_of(name: str, bed: Bed, settings: PrintSettings) -> Printer:
    """What a print with these settings needs. Any that is left out has its slicer's default."""
    if _word(settings, "printer_technology") == "SLA":
        lift = setting(settings, "support_object_elevation", default=5) + setting(
            settings, "pad_wall_thickness", default=2
        )
        pad = (
            setting(settings, "pad_brim_size", default=1.6)
            + setting(settings, "support_base_diameter", default=4) / 2
        )
        return Printer(
            name, replace(bed, height=bed.height - lift), 0, Room(pad=pad), "resin", settings=settings
        )
    bambu = is_bambu(settings)
    line = _first_line_width(settings)
    has_skirt = setting(settings, "skirt_height", default=1) != 0
    loops = setting(settings, "skirts", "skirt_loops", default=1) if has_skirt else 0
    skirt = setting(settings, "skirt_distance", default=2 if bambu else 6) + (loops + 0.5) * line
    margin = max(skirt, 0) if loops > 0 else 0.0
    brim = 0.0 if _word(settings, "brim_type") == "no_brim" else setting(settings, "brim_width", default=0)
    if brim > 0:
        brim += max(setting(settings, "brim_separation", "brim_object_gap", default=0), 0)
    if rafts := max(setting(settings, "raft_layers", default=0), 0):
        brim = max(brim, setting(settings, "raft_expansion", default=1.5) + support_reach(settings))
    layer = setting(settings, "layer_height", default=0.2 if bambu else 0.3)
    slope = setting(
        settings, "support_material_threshold", "support_threshold_angle", default=30 if bambu else 0
    )
    given = 90 - slope if 0 < slope <= 90 else None
    # With no angle, a slicer supports what steps out by half a line from one layer to the next.
    angle = given or math.degrees(
        math.atan2(0.5625 * setting(settings, "nozzle_diameter", default=0.4), layer)
    )
    is_supported = settings.is_on("support_material") or settings.is_on("enable_support")
    room = Room(max(brim, 0), support_reach(settings) if is_supported else 0.0, angle)
    one_by_one = settings.is_on("complete_objects") or _word(settings, "print_sequence") == "by object"
    warnings: list[str] = []
    if one_by_one:
        warnings.append(
            f"{name}: prints one object at a time, and no room is left for its nozzle; use " + option("gap")
        )
    bed = replace(bed, height=bed.height - rafts * 1.5 * layer)
    return Printer(name, bed, margin, room, "filament", given, settings, tuple(warnings))
