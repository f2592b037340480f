"""What `arrange` returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.notebook import Shown

if TYPE_CHECKING:
    from meshrot.compare.outcome import Verification


@dataclass(frozen=True, eq=False)
class PlacedPart:
    """One copy of a part on a plate."""

    name: str
    source: str
    matrix: Floats
    """4x4 transform from the input to its place on the plate."""
    centre: tuple[float, float]
    """X and Y of the middle of its bounding box there."""


@dataclass(frozen=True, eq=False, repr=False)
class Plate:
    """One plate. Places on it are the printer's, or in a project of several plates, the project's."""

    target: str
    parts: tuple[PlacedPart, ...]
    fill: float
    """The share of the bed that the parts' outlines cover, from 0 to 1."""
    verification: Verification | None = None
    group: str = ""
    """What its parts have in common, if they were grouped."""
    number: int | None = None
    """From 1, where `target` is a project that holds several plates."""

    @property
    def label(self) -> str:
        """Its file, and which plate in that it is."""
        if self.number is None:
            return self.target
        label = f"{self.target}, plate {self.number}"
        return f"{label} ({self.group})" if self.group else label

    def __repr__(self) -> str:
        return f"<Plate {self.label}: {plural(len(self.parts), 'part')}, {self.fill:.0%} of the bed>"

    def as_json(self) -> dict[str, Any]:
        """An entry of the JSON field `plates`."""
        parts = [
            {"name": p.name, "input": p.source, "matrix": p.matrix.tolist(), "centre": list(p.centre)}
            for p in self.parts
        ]
        record = {"output": self.target, "fill": self.fill, "parts": parts}
        if self.group:
            record["group"] = self.group
        if self.number:
            record["number"] = self.number
        if self.verification is not None:
            record["verification"] = {"match": True, **asdict(self.verification)}
        return record


@dataclass(frozen=True)
class LeftOut:
    """A part that fits no plate, or a file that could not be read."""

    source: str
    name: str | None
    """None if the file could not be read."""
    count: int
    error: str


@dataclass(frozen=True, eq=False, repr=False)
class Arrangement(Shown):
    """Plates of parts; true if nothing was left out."""

    target: str
    plates: tuple[Plate, ...]
    left_out: tuple[LeftOut, ...]
    warnings: tuple[str, ...]
    dry_run: bool = False
    printer: str | None = None
    """One line on what was understood of the printer."""

    def __bool__(self) -> bool:
        return not self.left_out

    def __repr__(self) -> str:
        return f"<Arrangement {self.target}: {self.summary}>"

    @property
    def summary(self) -> str:
        """How many parts are on how many plates."""
        placed = sum(len(plate.parts) for plate in self.plates)
        missing = sum(out.count for out in self.left_out)
        line = f"{plural(placed, 'part')} on {plural(len(self.plates), 'plate')}" if placed else "no plates"
        return f"{line}, {missing:,} left out" if missing else line

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints and a JSON report holds."""
        done = "planned" if self.dry_run else "ok"
        return {
            "output": self.target,
            "status": "failed" if self.left_out else done,
            "plates": [plate.as_json() for plate in self.plates],
            "left_out": [
                {"input": out.source, "name": out.name, "count": out.count, "error": out.error}
                for out in self.left_out
            ],
            "warnings": list(self.warnings),
        } | ({"printer": self.printer} if self.printer else {})
