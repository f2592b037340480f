"""The print settings that a slicer's project stores."""

from __future__ import annotations

import re
from collections.abc import Callable

import orjson

from meshrot.formats.project import PrintSettings
from meshrot.formats.threemf.package import Package

BAMBU_PRINTER, PRUSA_PRINTER = "metadata/project_settings.config", "metadata/slic3r_pe.config"
_PRUSA_TOWERS = "metadata/prusa_slicer_wipe_tower_information.xml"
_TOWER_NAMES = {"position_x": "x", "position_y": "y", "rotation_deg": "rotation_angle"}


def print_settings(package: Package, application: str, warn: Callable[[str], None]) -> PrintSettings:
    """The settings of a project that `application` wrote. A plain 3MF has none."""
    if not (key := next((key for key in (BAMBU_PRINTER, PRUSA_PRINTER) if key in package.members), "")):
        return PrintSettings()
    text, source = _text(package, key), package.members[key].filename
    try:
        values = _from_json(text) if key == BAMBU_PRINTER else _from_lines(text)
    except (ValueError, TypeError):
        warn(f"{source}: it is not a JSON object, so the stored bed is not used")
        values = {}
    # PrusaSlicer 2.9 keeps each of its nine beds' towers in a member that is not well-formed XML.
    for element in _text(package, _PRUSA_TOWERS).split("<") if _PRUSA_TOWERS in package.members else ():
        tower = dict(re.findall(r'\b(\w{1,20})="([^"]{0,40})"', element))
        if "position_x" in tower and re.fullmatch("[0-8]", bed := tower.get("bed_idx", "0")):
            for own, name in _TOWER_NAMES.items():
                words = values[f"wipe_tower_{name}"] = (values.get(f"wipe_tower_{name}", ["0"]) * 9)[:9]
                words[int(bed)] = tower.get(own, "0")
    return PrintSettings(values, source, application)


def _text(package: Package, key: str) -> str:
    with package.inside(key):
        return package.read(key).decode("utf-8-sig", errors="replace")


def _from_json(text: str) -> dict[str, list[str]]:
    return {
        name: [str(word) for word in value] if isinstance(value, list) else str(value).split(",")
        for name, value in dict(orjson.loads(text)).items()
    }


def _from_lines(text: str) -> dict[str, list[str]]:
    pairs = (line.removeprefix(";").partition("=") for line in text.splitlines())
    return {name.strip(): re.split("[,;]", value.strip()) for name, _, value in pairs}
