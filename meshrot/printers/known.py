"""Common printers, by name."""

from __future__ import annotations

import difflib
import re
from typing import NamedTuple

import shapely

from meshrot.errors import MeshrotError, few_names, quoted
from meshrot.formats.project import PrintSettings
from meshrot.printers.bed import Bed
from meshrot.printers.needs import support_reach
from meshrot.printers.printer import SKIRT_MM, Printer, Room

_CUTTER = (0, 0, 18, 28)  # where Bambu Lab's P and X printers cut their filament
_PAD_MM, _LIFT_MM = 4.0, 6.0  # of a resin print's pad beyond the part, and of its supports below


class KnownPrinter(NamedTuple):
    """Sizes in mm, as the vendors' slicer profiles have them."""

    vendor: str
    model: str
    width: float
    depth: float | None  # None for a round bed, whose middle is the origin
    height: float
    excluded: tuple[float, float, float, float] | None = None
    process: str = "filament"

    @property
    def name(self) -> str:
        return f"{self.vendor} {self.model}"

    def printer(self) -> Printer:
        """With room for what a slicer does by default, and for support on the parts that need it."""
        outline = shapely.box(0, 0, self.width, self.depth or 0)
        outline = outline if self.depth else shapely.Point(0, 0).buffer(self.width / 2, quad_segs=18)
        excluded = (shapely.box(*self.excluded),) if self.excluded else ()
        if self.process == "resin":
            bed = Bed(outline, self.height - _LIFT_MM, asked_for=True)
            return Printer(self.name, bed, room=Room(pad=_PAD_MM), process="resin")
        room = Room(support=support_reach(PrintSettings()), only_if_needed=True)
        return Printer(self.name, Bed(outline, self.height, excluded, asked_for=True), SKIRT_MM, room)


KNOWN = (
    KnownPrinter("Anycubic", "Kobra 2", 220, 220, 250),
    KnownPrinter("Anycubic", "Kobra 3", 250, 250, 260),
    KnownPrinter("Anycubic", "i3 Mega", 210, 210, 205),
    KnownPrinter("Artillery", "Sidewinder X1", 300, 300, 400),
    KnownPrinter("Bambu Lab", "A1", 256, 256, 256),
    KnownPrinter("Bambu Lab", "A1 mini", 180, 180, 180),
    KnownPrinter("Bambu Lab", "P1P", 256, 256, 250, _CUTTER),
    KnownPrinter("Bambu Lab", "P1S", 256, 256, 250, _CUTTER),
    KnownPrinter("Bambu Lab", "X1 Carbon", 256, 256, 250, _CUTTER),
    KnownPrinter("Bambu Lab", "X1E", 256, 256, 250, _CUTTER),
    KnownPrinter("Creality", "CR-10", 300, 300, 400),
    KnownPrinter("Creality", "Ender-3", 220, 220, 250),
    KnownPrinter("Creality", "Ender-3 S1", 220, 220, 270),
    KnownPrinter("Creality", "Ender-3 V2", 220, 220, 250),
    KnownPrinter("Creality", "Ender-3 V3 KE", 220, 220, 240),
    KnownPrinter("Creality", "Ender-3 V3 SE", 220, 220, 250),
    KnownPrinter("Creality", "Ender-5", 220, 220, 300),
    KnownPrinter("Creality", "K1", 220, 220, 250),
    KnownPrinter("Creality", "K1 Max", 300, 300, 300),
    KnownPrinter("Creality", "K1C", 220, 220, 250),
    KnownPrinter("Creality", "K2 Plus", 350, 350, 350),
    KnownPrinter("Elegoo", "Neptune 3 Pro", 225, 225, 280),
    KnownPrinter("Elegoo", "Neptune 4", 225, 225, 265),
    KnownPrinter("FLSun", "QQ-S Pro", 260, None, 360),
    KnownPrinter("FLSun", "V400", 300, None, 410),
    KnownPrinter("Prusa", "CORE One", 250, 220, 270),
    KnownPrinter("Prusa", "MINI", 180, 180, 180),
    KnownPrinter("Prusa", "MK3S", 250, 210, 210),
    KnownPrinter("Prusa", "MK4", 250, 210, 220),
    KnownPrinter("Prusa", "MK4S", 250, 210, 220),
    KnownPrinter("Prusa", "XL", 360, 360, 360),
    KnownPrinter("Sovol", "SV06", 220, 220, 250),
    KnownPrinter("Voron", "0", 120, 120, 120),
    KnownPrinter("Voron", "2.4 300", 300, 300, 275),
    KnownPrinter("Voron", "2.4 350", 350, 350, 325),
    KnownPrinter("Anycubic", "Photon Mono 4", 153.4, 87, 165, process="resin"),
    KnownPrinter("Anycubic", "Photon Mono M5s", 218.88, 122.88, 200, process="resin"),
    KnownPrinter("Elegoo", "Mars 3", 143.43, 89.6, 175, process="resin"),
    KnownPrinter("Elegoo", "Mars 4", 153.36, 77.76, 175, process="resin"),
    KnownPrinter("Elegoo", "Saturn 3", 218.88, 122.88, 250, process="resin"),
    KnownPrinter("Elegoo", "Saturn 4 Ultra", 218.88, 122.88, 220, process="resin"),
    KnownPrinter("Prusa", "SL1S", 127, 80, 150, process="resin"),
)
_OTHER_NAMES = {"x1c": "x1carbon", "mk3": "mk3s", "i3mk3s": "mk3s", "i3mk3": "mk3s", "v0": "0"}


def _key(text: str) -> str:
    return re.sub(r"original|lab|[\d.]+ ?(mm )?nozzle|[^a-z0-9]", "", text.lower())


def known_printer(name: str) -> KnownPrinter:
    """The printer that a name means, with or without its vendor, spaces or capitals."""
    keys = {
        key: known
        for known in KNOWN
        for model in (
            _key(known.model),
            *(other for other, own in _OTHER_NAMES.items() if own == _key(known.model)),
        )
        for key in (model, _key(known.vendor) + model)
    }
    key = _key(name)
    if key in keys:
        return keys[key]
    close = [other for other in keys if len(key) > 2 and key in other] or difflib.get_close_matches(
        key, keys, 3
    )
    hint = f"did you mean {few_names((repr(keys[other].name) for other in close), 3)}? " if close else ""
    raise MeshrotError(
        f"no printer or file is called {quoted(name, 200)}: {hint}'meshrot printers' lists the names"
    )
