"""The names STEM_*.SUFFIX of a task's set, which are known only once its input has been read."""

from __future__ import annotations

import bisect
import os
import sys
from functools import cached_property

from meshrot.files.streams import names_in
from meshrot.formats.table import split_suffix
from meshrot.run.guard import Guard
from meshrot.run.plan import Plan
from meshrot.run.task import Task


class SetNames:
    """Finds the files that are named like those of a set, in the run and beside it."""

    def __init__(self, plan: Plan, guard: Guard) -> None:
        self._plan, self._guard = plan, guard
        self._listings: dict[str, list[str]] = {}  # the sorted names in the folders of sets

    def may_clash(self, task: Task) -> bool:
        """Whether a name in a task's set could be that of another file of the run."""
        stem = self._stem_of(task)
        return len(_starting_with(stem, self._sorted_places)) > 1 or len(self._stems_within(stem)) > 1

    def strangers(self, task: Task) -> list[str]:
        """The names beside a task's set that are like its own, of files that the run does not touch."""
        name, suffix = split_suffix(task.target or "")
        folder, start = os.path.split(name + "_")
        if folder not in self._listings:
            self._listings[folder] = names_in(folder)
        strangers = []
        for other in _starting_with(start, self._listings[folder]):
            place = self._guard.place_of(os.path.join(folder, other))
            # kit_b_1.stl is named like a part of kit.stl, but more like one of kit_b.stl.
            is_alike = self._stems_within(place)[-1:] == [self._stem_of(task)]
            ending, its_suffix = split_suffix(other[len(start) - 1 :])
            is_alike &= its_suffix.lower() == (suffix.lower() or ".stl") and task.verb.could_name(ending)
            if is_alike and not self._guard.knows(place):
                strangers.append(other)
        return strangers

    @cached_property
    def _stems(self) -> set[str]:
        return {self._stem_of(task) for task in self._plan.tasks if task.verb.writes_set}

    @cached_property
    def _sorted_places(self) -> list[str]:
        return sorted([*self._stems, *self._guard.places()])

    def _stem_of(self, task: Task) -> str:
        """How the places of a task's set start."""
        return self._guard.place_of(split_suffix(task.target or "")[0] + "_")

    def _stems_within(self, place: str) -> list[str]:
        """The stems that a place starts with, the shortest first."""
        starts = (place[: end + 1] for end, letter in enumerate(place) if letter == "_")
        return [start for start in starts if start in self._stems]


def _starting_with(start: str, texts: list[str]) -> list[str]:
    """Those of some sorted texts that start so."""
    return texts[bisect.bisect_left(texts, start) : bisect.bisect_left(texts, start + chr(sys.maxunicode))]
