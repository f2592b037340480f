"""What Bambu Studio, OrcaSlicer and PrusaSlicer record about the objects and plates of a project."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from meshrot.files import safe_xml
from meshrot.formats.threemf.package import Package

BAMBU_OBJECTS = "metadata/model_settings.config"
PRUSA_OBJECTS = "metadata/slic3r_pe_model.config"
HEIGHTS, RANGES = "variable layer heights", "height ranges"
# Members that count objects from 1, in the order of the build.
BY_OBJECT = {
    "metadata/layer_heights_profile.txt": HEIGHTS,
    "metadata/slic3r_pe_layer_heights_profile.txt": HEIGHTS,
    "metadata/layer_config_ranges.xml": RANGES,
    "metadata/prusa_slicer_layer_config_ranges.xml": RANGES,
    "metadata/brim_ear_points.txt": "brim ears",
    "metadata/slic3r_pe_sla_support_points.txt": "resin support points",
    "metadata/slic3r_pe_sla_drain_holes.txt": "drain holes",
}
OBJECT_ENTRY = re.compile(
    rb"""(object_id=|<object\s+id=["'])(\d{1,9})(\|[^\n]*|["'][^>]*/>|["'].*?(?:</object>|\Z))""",
    re.DOTALL,
)


@dataclass
class Volume:
    """A piece of an object: a range of its triangles in PrusaSlicer, a component in Bambu Studio."""

    kind: str = "ModelPart"
    triangles: range = range(0)
    component: str = ""  # the id of the component's object
    values: dict[str, str] = field(default_factory=dict)

    @property
    def printed(self) -> bool:
        """Modifiers, negative volumes and support blockers are stored like any other triangles."""
        return self.kind in ("ModelPart", "normal_part")


@dataclass
class ObjectSettings:
    """One object, as the slicer lists it."""

    values: dict[str, str] = field(default_factory=dict)
    volumes: list[Volume] = field(default_factory=list)


@dataclass
class PlateSettings:
    """One plate, as the slicer lists it."""

    values: dict[str, str] = field(default_factory=dict)
    instances: list[dict[str, str]] = field(default_factory=list)


class SlicerRecords:
    """The lists of objects, by their ids in the root part, and of plates. Both are empty in a plain 3MF."""

    def __init__(self, package: Package) -> None:
        self.objects: dict[str, ObjectSettings] = {}
        self.plates: list[PlateSettings] = []
        for key in (PRUSA_OBJECTS, BAMBU_OBJECTS):
            if key in package.members:
                with package.inside(key):
                    self._read(package.read(key))

    def of(self, object_id: str) -> ObjectSettings:
        """What is recorded for an object, which may be nothing."""
        return self.objects.get(object_id) or ObjectSettings()

    def _read(self, content: bytes) -> None:
        owner = ObjectSettings()
        volume = Volume()
        values = dict[str, str]()
        for tag, attributes in safe_xml.elements(content):
            if tag == "object":
                owner = self.objects.setdefault(attributes.get("id", ""), ObjectSettings())
                values = owner.values
            elif tag in ("volume", "part"):
                volume = _volume(tag, attributes)
                owner.volumes.append(volume)
                values = volume.values
            elif tag == "plate":
                values = {}
                self.plates.append(PlateSettings(values))
            elif tag == "model_instance" and self.plates:
                values = {}
                self.plates[-1].instances.append(values)
            elif tag == "metadata":
                key, value = attributes.get("key", ""), attributes.get("value", "")
                (owner.values if attributes.get("type") == "object" else values)[key] = value
                if key == "volume_type" or (key, value, volume.printed) == ("modifier", "1", True):
                    volume.kind = value if key == "volume_type" else "ParameterModifier"


def _volume(tag: str, attributes: dict[str, str]) -> Volume:
    if tag == "part":
        return Volume(attributes.get("subtype", "normal_part"), component=attributes.get("id", ""))
    first, last = (whole(attributes.get(name, "")) for name in ("firstid", "lastid"))
    return Volume() if first is None or last is None else Volume(triangles=range(first, last + 1))


def whole(text: str) -> int | None:
    """A setting as a whole number from 0, if it is one."""
    return int(text) if re.fullmatch(r"[0-9]{1,10}", text) else None
