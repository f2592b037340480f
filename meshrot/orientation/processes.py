"""The printing processes, by the names that users give them."""

from __future__ import annotations

from typing import Any

from meshrot.errors import MeshrotError
from meshrot.orientation.filament.process import FilamentCost
from meshrot.orientation.resin.process import ResinCost
from meshrot.orientation.search.process import PoseCost

_COSTS: dict[str, type[PoseCost[Any]]] = {"filament": FilamentCost, "resin": ResinCost}
PROCESSES = tuple(_COSTS)


def find_process(process: str, goal: str) -> type[PoseCost[Any]]:
    """The cost of `process`. Raises `MeshrotError` if there is none, or it has no such `goal`."""
    if process not in PROCESSES:
        raise MeshrotError(f"unknown process {process!r}: choose from {', '.join(PROCESSES)}")
    cost = _COSTS[process]
    if goal not in cost.goals:
        raise MeshrotError(
            f"the goal {goal!r} does not apply to {process}: choose from {', '.join(cost.goals)}"
        )
    return cost
