"""A printer: its bed, and the room that skirts, brims and support need."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from meshrot.errors import MeshrotError, plural
from meshrot.formats.project import PrintSettings
from meshrot.mesh.outlines import Outline, polygons_of
from meshrot.printers.bed import Bed

SKIRT_MM = 7.1  # PrusaSlicer's default, which reaches the furthest: one wide line, 6 mm out
_CLEARANCE_MM = 0.5  # between one part's brim or support and the next part's


@dataclass(frozen=True)
class Room:
    """How far what is printed with a part reaches beyond it, in mm."""

    brim: float = 0.0  # round its first layer
    support: float = 0.0  # round its overhangs
    overhang_angle: float = 45.0  # from vertical, past which the slicer supports
    only_if_needed: bool = False  # whether support is switched on only for parts that would fail without
    pad: float = 0.0  # round all of it, for resin
    slack: float = 0.0  # how much of each the gap between footprints already gives

    def __bool__(self) -> bool:
        return bool(self.brim or self.support or self.pad)

    def for_part(self, needs_support: bool) -> Room:
        """The room of one part."""
        return replace(self, support=0.0) if self.only_if_needed and not needs_support else self


NO_ROOM = Room()


@dataclass(frozen=True, eq=False)
class Printer:
    """A bed, and what a print needs on it."""

    name: str = ""
    bed: Bed = field(default_factory=Bed)
    margin: float = 0.0  # from the bed's edge, for the skirt
    room: Room = NO_ROOM
    process: str = "filament"
    overhang_angle: float | None = None  # if its settings give one
    settings: PrintSettings = field(default_factory=PrintSettings)  # those that a plate can carry
    warnings: tuple[str, ...] = ()
    is_only_a_size: bool = False  # whether nothing but `--bed` was given
    files: tuple[str, ...] = ()  # that it was read from

    def with_gap(self, gap: float) -> Printer:
        """For footprints that are `gap` apart. The edge has no such gap, so the margin makes up for it."""
        slack = max(gap - _CLEARANCE_MM, 0) / 2 if self.room and not self.room.only_if_needed else 0.0
        return replace(self, room=replace(self.room, slack=slack))

    @cached_property
    def usable(self) -> Bed:
        """The part of its bed on which footprints may lie."""
        return self.usable_of(self.bed)

    def usable_of(self, bed: Bed) -> Bed:
        """The same for any bed. A skirt goes round the convex hull of a plate, so it cuts off corners too."""
        inset = self.margin + self.room.slack
        if bed.outline is None or not inset:
            return bed
        outline = bed.outline
        if self.margin:
            hollows = shapely.get_parts(outline.convex_hull - outline)
            for area in (*bed.excluded, *(hollow for hollow in hollows if hollow.area > 1e-6)):
                outline = _cut_off(outline, area)
        inner = polygons_of(shapely.buffer(outline, -inset, join_style="mitre"))
        if inner.is_empty:
            raise MeshrotError(f"a margin of {inset:g} mm leaves nothing of the bed")
        excluded = (shapely.buffer(area, inset, join_style="mitre") for area in bed.excluded)
        return replace(bed, outline=inner, excluded=tuple(a for a in excluded if (a & inner).area > 1e-6))

    @property
    def summary(self) -> str:
        """One line on what is known of it."""
        bed, room = self.bed, self.room
        width, depth, height = bed.size
        is_round = bed.outline is not None and abs(bed.outline.area / (width * depth) - math.pi / 4) < 0.02
        shape = f"round bed of {width:.4g}" if is_round else f"bed {width:.4g} x {depth:.4g}"
        high = f", {height:g} high" if math.isfinite(height) else ""
        when = "where a part needs it" if room.only_if_needed else f"past {room.overhang_angle:.0f}°"
        facts = {
            f"{shape} mm{high}": bed.outline is not None,
            "resin": self.process == "resin",
            plural(len(bed.excluded), "excluded area"): bed.excluded,
            "a prime tower": bed.tower is not None,
            f"margin {self.margin:.2g} mm": self.margin,
            f"brim {room.brim:.2g} mm": room.brim,
            f"pad {room.pad:.2g} mm": room.pad,
            f"{room.support:.2g} mm for support {when}": room.support,
        }
        return f"{self.name or 'printer'}: {', '.join(fact for fact, holds in facts.items() if holds)}"


def _cut_off(outline: Outline, area: shapely.Geometry) -> Outline:
    """The most of a bed that lies to one side of a line past `area`; or all, if that would cost too much."""
    corners = shapely.get_coordinates(area)
    far = 2 * outline.length
    if not len(corners) or not (outline.convex_hull & area).area:
        return outline
    turns = np.radians(np.arange(0, 360, 3))
    outward = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    touching = corners[(corners @ outward.T).argmin(axis=0)]
    along = far * outward[:, ::-1] * (1, -1)
    sides = [
        touching + along,
        touching - along,
        touching - along - far * outward,
        touching + along - far * outward,
    ]
    kept = np.asarray(shapely.intersection(outline, shapely.polygons(np.stack(sides, axis=1))))
    best = kept[shapely.area(kept).argmax()]
    return polygons_of(best) if best.area > 0.8 * outline.area else outline
