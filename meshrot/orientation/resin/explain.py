"""Say in a resin printer's words why a pose won and what to watch for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.resin.cups import NOTABLE_CUP_MM3
from meshrot.orientation.results import Cup, Orientation, ResinMeasures
from meshrot.orientation.wording import figure, listed

NOTABLE_SHARE = 0.1  # a measure must change by this much to be mentioned
NOTABLE_AREA_MM2 = 10.0
MOST_CUPS_NAMED = 3
MOST_DRAINS_NAMED = 4
NOTABLE_TORN_MM = 0.2


def reason(goal: str, chosen: ResinMeasures, given: ResinMeasures, among: str) -> str:
    """Why `chosen` won, and how it compares with the pose that the model was `given` in."""
    if goal == "height":
        return f"Of {among}, this is the lowest, at {figure(chosen.height)} mm."
    merit = "needs the least support" if goal == "support" else "best balances islands, peel force and time"
    gains, losses = excesses(given, chosen, "fewer", "less"), excesses(chosen, given)
    if not gains:
        return f"Of {among}, this {merit}."
    price = f", for {listed(losses)}" if losses else ""
    return f"Of {among}, this {merit}: it has {listed(gains)} than as it lay{price}."


def excesses(
    worse: ResinMeasures, better: ResinMeasures, count: str = "more", amount: str = "more"
) -> list[str]:
    """Phrases such as "2 more islands" for each measure that is notably higher in `worse`."""
    islands = worse.islands - better.islands
    noun = "island" if islands == 1 else "islands"
    phrases = [f"{islands} {count} {noun}"] if islands > 0 else []
    for high, low, least, words in (
        (worse.cup_volume, better.cup_volume, NOTABLE_CUP_MM3, f"mm³ {amount} in suction cups"),
        (worse.peak_area, better.peak_area, NOTABLE_AREA_MM2, f"mm² {amount} to peel in the largest layer"),
        (worse.peak_growth, better.peak_growth, NOTABLE_AREA_MM2, f"mm² {amount} sudden growth"),
        (worse.height, better.height, 1.0, f"mm {amount} height"),
    ):
        if high - low >= max(least, NOTABLE_SHARE * high):
            phrases.append(f"{figure(high - low)} {words}")
    return phrases


def with_matrix(found: Orientation, matrix: Floats) -> Orientation:
    """`found`, with its cups and warnings, for a model that is moved by `matrix` in place of `found.matrix`.

    The two may differ by a shift and a spin about Z, which take the drain holes along.
    """
    if not found.cups:
        return replace(found, matrix=matrix)
    move = matrix @ np.linalg.inv(found.matrix)
    turn, shift = move[:3, :3].T, move[:3, 3]
    cups = tuple(
        replace(cup, drains=cup.drains @ turn + shift, top=cup.top @ turn + shift) for cup in found.cups
    )
    holes = cup_warnings(cups)
    return replace(found, matrix=matrix, cups=cups, warnings=(*found.warnings[: -len(holes)], *holes))


def cup_warnings(cups: tuple[Cup, ...]) -> list[str]:
    """A warning for each of the first `cups`, and one for the rest."""
    found = [_cup_warning(cup) for cup in cups[:MOST_CUPS_NAMED]]
    if rest := cups[MOST_CUPS_NAMED:]:
        more = f"{len(rest)} more suction cups hold" if len(rest) > 1 else "1 more suction cup holds"
        holes = _holes([drain for cup in rest for drain in cup.drains])
        found.append(f"{more} {figure(sum(cup.volume for cup in rest))} mm³: add {holes}")
    return found


def torn_warnings(torn_height: float) -> list[str]:
    """A warning if a hole in the mesh breaks the outline of some layers."""
    if torn_height < NOTABLE_TORN_MM:
        return []
    return [
        f"a hole in the mesh cuts through {figure(torn_height)} mm of the layers, "
        "which a slicer may leave blank: close it before printing"
    ]


def _cup_warning(cup: Cup) -> str:
    holes = _holes(list(cup.drains))
    if cup.sealed:
        return (
            f"a sealed hollow of {figure(cup.volume)} mm³ sucks on the film and traps resin in any pose: "
            f"add {holes}, and one to let air in at {_places([cup.top])}"
        )
    escape = ", and no pose tried is free of cups" if cup.unavoidable else " in this pose"
    return f"a suction cup of {figure(cup.volume)} mm³ pulls on the film{escape}: add {holes}"


def _holes(points: list[Floats]) -> str:
    return f"{'drain holes' if len(points) > 1 else 'a drain hole'} at {_places(points)}"


def _places(points: list[Floats]) -> str:
    named = ["({:.1f}, {:.1f}, {:.1f})".format(*point.round(1) + 0.0) for point in points[:MOST_DRAINS_NAMED]]
    rest = len(points) - len(named)
    if rest:
        named.append("1 other place" if rest == 1 else f"{rest} other places")
    return listed(named)
