"""Taking a plate's stored G-code out of a project, since a printer runs it whatever the model says."""

from __future__ import annotations

import re
from collections.abc import Collection

from meshrot.formats.threemf.package import Package, member_key
from meshrot.formats.threemf.slicers import BAMBU_OBJECTS

_GCODE = re.compile(r"metadata/(?:plate_(\d{1,6})|[^/]*)\.b?gcode(?:\.md5)?")
_SLICE_INFO = "metadata/slice_info.config"
_POINTER = re.compile(rb"""[ \t]*<(?:metadata|Relationship|Override)\s[^<>]*/>\r?\n?""")
_PLATE = re.compile(rb"[ \t]*<plate>.*?(?:</plate>\r?\n?|\Z)", re.DOTALL)


def without_gcode(package: Package, untouched: Collection[int]) -> dict[str, bytes | None]:
    """The members to omit, and new content for those that name them. `untouched` plates keep theirs."""
    matches = filter(None, map(_GCODE.fullmatch, package.members))
    stale = {match[0] for match in matches if not match[1] or int(match[1]) not in untouched}
    changes: dict[str, bytes | None] = dict.fromkeys(stale)

    def unless_stale(pointer: re.Match[bytes]) -> bytes:
        values = re.findall(
            r"""(?:value|Target|PartName)=["']([^"']*)""", pointer[0].decode(errors="replace")
        )
        return b"" if stale.intersection(map(member_key, values)) else pointer[0]

    def if_untouched(plate: re.Match[bytes]) -> bytes:
        number = re.search(rb'key="index"\s+value="(\d{1,6})"', plate[0])
        return plate[0] if number and int(number[1]) in untouched else b""

    for key in package.members if stale else ():
        if key in (BAMBU_OBJECTS, _SLICE_INFO, "[content_types].xml") or key.endswith(".rels"):
            with package.inside(key):
                old = package.read(key)
            new = _PLATE.sub(if_untouched, old) if key == _SLICE_INFO else _POINTER.sub(unless_stale, old)
            if new != old:
                changes[key] = new
    return changes
