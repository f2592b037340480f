"""What aligning has found."""

from __future__ import annotations

from dataclasses import dataclass

from meshrot.arrays import Floats
from meshrot.notebook import Shown


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Alignment(Shown):
    """Where a model belongs: on its reference, or level and square."""

    matrix: Floats
    """4x4 transform from the input to that place."""
    overlap: float
    """The share of the input that then lies on the reference, less any table; in levelling, on z = 0."""
    residual: float
    """The RMS distance over that share."""
    table: bool = False
    """Whether a table or a floor was found."""
    exact: bool = False
    """Whether both have the same triangles, so that this is the answer of `recover`."""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Alignment: overlap {self.overlap:.0%}, residual {self.residual:.3g}>"
