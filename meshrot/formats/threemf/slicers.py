"""Which meshes of a slicer's 3MF project are modifiers, negative volumes or support blockers.

They are stored like any other triangles, but are not printed, so they must not decide a pose or
end up in an STL.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from meshrot.files import safe_xml

SETTINGS_PARTS = ("metadata/slic3r_pe_model.config", "metadata/model_settings.config")


@dataclass
class Unprinted:
    """PrusaSlicer marks ranges of an object's triangles; Bambu Studio marks components."""

    ranges: dict[str, list[tuple[int, int]]] = field(default_factory=dict)  # object -> (first, last)
    components: set[tuple[str, str]] = field(default_factory=set)  # (object, the component's object)


def find_unprinted(settings: bytes, found: Unprinted) -> None:
    """Add what one of `SETTINGS_PARTS` marks."""
    owner, volume = "", ["", ""]
    for tag, attributes in safe_xml.elements(settings):
        if tag == "object":
            owner = attributes.get("id", "")
        elif tag == "volume":
            volume = [attributes.get("firstid", ""), attributes.get("lastid", "")]
        elif tag == "part" and attributes.get("subtype", "normal_part") != "normal_part":
            found.components.add((owner, attributes.get("id", "")))
        elif tag == "metadata" and all(map(str.isdecimal, volume)):
            key, value = attributes.get("key"), attributes.get("value")
            if (key == "volume_type" and value != "ModelPart") or (key, value) == ("modifier", "1"):
                found.ranges.setdefault(owner, []).append((int(volume[0]), int(volume[1])))
