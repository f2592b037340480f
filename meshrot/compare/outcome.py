"""What a comparison of two models has found."""

from __future__ import annotations

from dataclasses import dataclass

from meshrot.errors import plural


@dataclass(frozen=True, kw_only=True, repr=False)
class Verification:
    """The outcome of `verify`; true when the meshes match. Lengths are in the result's units."""

    tolerance: float
    max_deviation: float  # from a vertex of either mesh to its partner in the other
    rms_deviation: float
    worst_point: tuple[float, float, float] | None  # where the largest deviation is, in the result's place
    original_facets: int
    result_facets: int
    missing_vertices: int = 0  # of the transformed original, with no partner in the result
    extra_vertices: int = 0  # of the result, with no partner in the transformed original
    missing_facets: int = 0
    extra_facets: int = 0
    reversed_facets: int = 0  # in both meshes, but wound the other way
    hint: str | None = None  # a likely cause of a mismatch
    points: int = 0  # of the result, where a point cloud or a line set was compared
    lines: int = 0
    wrong_splats: int = 0  # Gaussian splats whose shape or colours have not followed

    def __bool__(self) -> bool:
        vertices = self.missing_vertices + self.extra_vertices + self.wrong_splats
        return not (vertices or self.missing_facets or self.extra_facets or self.reversed_facets)

    @property
    def extent(self) -> str:
        """How much was compared, such as "12 facets" or "8 points"."""
        counts = {"facet": self.result_facets, "line": self.lines, "point": self.points}
        return ", ".join(plural(count, noun) for noun, count in counts.items() if count) or "0 facets"

    def __repr__(self) -> str:
        outcome = "match" if self else "mismatch"
        return f"<Verification: {outcome}, {self.extent}, largest deviation {self.max_deviation:.3g}>"

    def __str__(self) -> str:
        lines = [f"match: {self.extent}" if self else "MISMATCH"]
        if self.worst_point:
            digits = 6 if max(map(abs, self.worst_point)) < 1e3 else 11  # enough to find it, far out too
            place = ", ".join(f"{x + 0.0:.{digits}g}" for x in self.worst_point)
            lines.append(
                f"deviation: largest {self.max_deviation:.3g} at ({place}), RMS {self.rms_deviation:.3g}, "
                f"tolerance {self.tolerance:.3g}"
            )
        if not self:
            lines += [
                f"vertices with no match: {self.missing_vertices:,} in the original, "
                f"{self.extra_vertices:,} in the result",
            ]
        if not self and (self.original_facets or self.result_facets):
            lines += [
                f"facets with no match: {self.missing_facets:,} of {self.original_facets:,} in the original, "
                f"{self.extra_facets:,} of {self.result_facets:,} in the result",
            ]
        if self.reversed_facets:
            lines.append(f"facets with reversed winding: {self.reversed_facets:,}")
        if self.wrong_splats:
            lines.append(f"splats with the wrong shape or colours: {self.wrong_splats:,}")
        if self.hint:
            lines.append(f"hint: {self.hint}")
        return "\n  ".join(lines)
