"""How a file is to be oriented."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class OrientOptions:
    """The arguments of `orient`, for a `Job`.

    `as_one` keeps the items of a 3MF build together, and `split` takes a file's separate bodies apart.
    """

    goal: str = "balanced"
    overhang_angle: float = 45.0
    down: tuple[float, float, float] | None = None
    bed: tuple[float, float, float] | None = None
    top: int = 1
    pick: int = 1
    as_one: bool = False
    process: str = "filament"
    show: tuple[float, float, float] | None = None
    load: tuple[float, float, float] | None = None
    square: bool = False
    split: bool = False
