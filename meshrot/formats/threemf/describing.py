"""A build as a slicer shows it: each item's name and role, and what was set up for the poses as they are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from meshrot.arrays import Floats
from meshrot.formats.body import Body
from meshrot.formats.project import Item, PrintSettings, Role, StoredPlate, Tie
from meshrot.formats.threemf.build import Address, Build, cura_flag, is_modifier
from meshrot.formats.threemf.objects import Object, Reference
from meshrot.formats.threemf.slicers import BY_OBJECT, OBJECT_ENTRY, whole

_PAUSES = ("metadata/custom_gcode_per_layer.xml", "metadata/prusa_slicer_custom_gcode_per_print_z.xml")
_PAUSE_OR_PLATE = re.compile(rb"""<(?:layer|code)\s|<plate_info\s+id=["'](\d{1,6})""")
_SUPPORT_TYPES = ("support", "solidsupport")


def _in_millimetres(build: Build, matrix: Floats) -> Floats:
    scaled = matrix.copy()
    scaled[:3, 3] *= build.millimetres
    return scaled


def describe_items(
    build: Build, shape: Callable[[Address], Body], full_shape: Callable[[Address, str], Body]
) -> Iterator[Item]:
    """The items where the file has them. The two functions make an object's body when it is wanted."""
    tied = _tied_by_object(build)
    seen = Counter[str]()
    listing = {
        (instance.get("object_id"), instance.get("instance_id")): whole(plate.values.get("plater_id", ""))
        for plate in build.settings.plates
        for instance in plate.instances
    }
    for use in build.items:
        address = build.address(use)
        subject = build.subject(use)
        settings = build.settings.of(subject)
        objects = [leaf.found for leaf in build.leaves(address)]
        sliced = any(found.sliced for found in objects)
        own = {
            "painted supports": any(found.painted_supports for found in objects),
            "support blockers and enforcers": any("support" in v.kind.lower() for v in settings.volumes),
            "support objects": any(found.kind in _SUPPORT_TYPES for found in objects[1:]),
        }
        yield Item(
            name=settings.values.get("name") or next((found.name for found in objects[:2] if found.name), ""),
            shape=partial(shape, address),
            full_shape=partial(full_shape, address, subject),
            placement=_in_millimetres(build, use.matrix),
            role=_role(build, use),
            switched_off=not use.printable,
            upright_only=sliced,
            splittable=not sliced and not any(found.mesh.beams for found in objects),
            filament=settings.values.get("extruder", ""),
            listed_on=listing.get((use.object_id, str(seen[use.object_id]))),
            tied=(*tied.get(subject, ()), *(what for what, present in own.items() if present)),
        )
        seen[use.object_id] += 1


def _role(build: Build, use: Reference) -> Role:
    meshes = [leaf.found for leaf in build.leaves(build.address(use)) if leaf.found.mesh.face_count]
    holders: list[Object | Reference] = [use, build.object(build.address(use))]
    if any(map(is_modifier, holders)):
        return Role.MODIFIER
    supports = bool(meshes) and all(found.kind in _SUPPORT_TYPES for found in meshes)
    return Role.SUPPORT if supports or any(cura_flag(h, "cura:support_mesh") for h in holders) else Role.PART


def _tied_by_object(build: Build) -> dict[str, list[str]]:
    subjects = dict(enumerate(build.subjects(), 1))
    tied = dict[str, list[str]]()
    for key, what in BY_OBJECT.items():
        if key in build.package.members:
            with build.package.inside(key):
                numbers = [int(entry[2]) for entry in OBJECT_ENTRY.finditer(build.package.read(key))]
            # If the count does not add up, it could be any object's.
            sure = all(number in subjects for number in numbers)
            for number in numbers if sure else subjects:
                tied.setdefault(subjects[number], []).append(what)
    return tied


def describe_plates(build: Build) -> Iterator[StoredPlate]:
    """The plates that the file lists, by their numbers."""
    listed = {whole(plate.values.get("plater_id", "")): plate.values for plate in build.settings.plates}
    for number in range(1, len(build.settings.plates) + 1):
        own = listed.get(number, {})
        yield StoredPlate(number, own.get("plater_name", ""), own.get("locked", "").lower() in ("true", "1"))


def describe_ties(build: Build, settings: PrintSettings) -> Iterator[Tie]:
    """What belongs to the plates or to the whole file. PrusaSlicer's list of pauses may not be valid XML."""
    for key in _PAUSES:
        if key in build.package.members:
            with build.package.inside(key):
                content = build.package.read(key)
                plate = None
            for match in _PAUSE_OR_PLATE.finditer(content):
                if match[1]:
                    plate = int(match[1])
                else:
                    yield Tie("pauses and colour changes", plate)
    one_by_one = settings.is_on("complete_objects") or settings.values.get("print_sequence") == ["by object"]
    if one_by_one and len(build.items) > 1:
        yield Tie("the clearances for printing one object at a time", any_move=True)
    if has_pictures(build):
        yield Tie("the stored pictures", any_move=True)


def has_pictures(build: Build) -> bool:
    """Whether the package has thumbnails of the build."""
    folders = ("metadata/", "thumbnails/")
    kinds = (".png", ".jpg", ".jpeg")
    return any(key.startswith(folders) and key.endswith(kinds) for key in build.package.members)
