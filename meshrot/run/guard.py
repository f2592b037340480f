"""The one guard: no output replaces what the run reads, or another output, whatever `--force` says."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from meshrot.errors import MeshrotError, listed_error
from meshrot.files.companions import Companion
from meshrot.files.source import StandardInput, file_status
from meshrot.files.target import (
    check_target,
    check_writable,
    is_same_file,
    is_standard_input,
    same_content,
)
from meshrot.formats.table import named_format
from meshrot.options.settings import Settings
from meshrot.run.naming import place_finder
from meshrot.run.plan import Plan
from meshrot.run.reads import Reads

RUN = -1  # in place of a task's number, for what the run as a whole writes


def guard_plan(plan: Plan, settings: Settings) -> Guard:
    """The guard for a run. Refuses a plan whose outputs collide."""
    refuse_clashes(problem for _, problem in Guard(plan, settings).clashes())
    return Guard(plan, settings)  # a new one, since most runs need never hold the places of all their files


def refuse_clashes(problems: Iterable[str]) -> None:
    """Refuse the whole run, if there are any."""
    distinct = list(dict.fromkeys(problems))
    if distinct:
        raise listed_error("the outputs collide, so nothing was written", distinct)


def check_report(path: str, force: bool) -> None:
    """Refuse a report or a preview that cannot be written, before any work is done."""
    check_target(None, path, force, False)
    check_writable(path)


class Guard:
    """Knows every file that a run reads or writes, by its place, whatever name it was given.

    The plan's own names are checked by `clashes`. Those that are known only after reading are admitted later.
    """

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan, self._settings = plan, settings
        self.place_of = place_finder()
        self._shared: set[str] = set()  # companions, which several outputs may need
        self._reads = Reads(plan, settings.reading, self.place_of)

    def clashes(self) -> list[tuple[int, str]]:
        """What is wrong with the plan's names, each with the number of a task that has a part in it."""
        return [*self._doubled_outputs(), *self._replaced_inputs(), *self._replaced_companions()]

    def places(self) -> list[str]:
        """The places of all that the run reads or writes, as far as they are known."""
        return [*self._reads.names, *self._writers]

    def knows(self, place: str) -> bool:
        """Whether a place is one of those."""
        return place in self._reads.names or place in self._writers

    def admit(self, paths: Iterable[str], number: int) -> list[str]:
        """Enter outputs whose names have just become known. Returns what is wrong with any of them."""
        problems = []
        for path in paths:
            place = self.place_of(path)
            if place in self._reads.names and number == RUN:
                problems.append(
                    f"{path}: this output is the input {self._reads.names[place]}; choose another name"
                )
            elif place in self._reads.names:
                problems.append(
                    f"{self._label(number, path)} would replace the input {self._reads.names[place]}"
                )
            elif self._writers.setdefault(place, number) != number:
                problems.append(self._written_twice(self._writers[place], number, path))
        return problems

    def admit_companion(self, path: str, companion: Companion, target: str, drawn_on: Iterable[str]) -> bool:
        """Whether a material or a texture has to be written. Refuses one that would harm a file.

        One that is there with the same bytes is left alone, so that models can share it. `drawn_on` are the
        files that were read for `target`, the output that it goes with.
        """
        place, found = self.place_of(path), file_status(path)
        if place in self._writers:
            raise MeshrotError(f"{path}: the model refers to a file of this name; choose another")
        if found is None:
            return True
        if stat.S_ISREG(found.st_mode):
            with companion.open() as content:
                if same_content(content, path):
                    return False
        if place in self._shared or place in self._needed_by_skipped:
            raise MeshrotError(
                f"{path}: another output of this run needs a different file of this name; "
                "give each model a folder of its own"
            )
        if (
            place in self._reads.names
            or place in map(self.place_of, drawn_on)
            or self._reads.needed_by(place)
        ):
            raise MeshrotError(f"{path}: belongs to the input; choose another name or folder for the output")
        if os.path.dirname(place) in self._reads.folders and not self._is_outdated(place, companion, target):
            raise MeshrotError(
                f"{path}: a different file of this name lies beside an input, and other models may need it; "
                "choose another folder for the output, or remove that file"
            )
        check_target(None, path, self._settings.writing.force, False)
        return True

    def keep(self, companions: Iterable[str]) -> None:
        """Note that an output which is now in place needs these files as they are."""
        self._shared.update(map(self.place_of, companions))

    def _doubled_outputs(self) -> Iterator[tuple[int, str]]:
        stems: dict[str, int] = {}
        is_first = np.zeros(len(self._plan.tasks), bool)  # saves finding each output's place again
        is_first[[number for number in self._writers.values() if number != RUN]] = True
        for number, task in enumerate(self._plan.tasks):
            if task.target is not None and task.target != "-" and not is_first[number]:
                place = self.place_of(task.target)
                first = stems.setdefault(place, number) if task.verb.writes_set else self._writers[place]
                if first != number:
                    yield number, self._written_twice(first, number, task.target)
        seen = set()
        for path in self._plan.reports:
            place = self.place_of(path)
            if place in seen or self._writers[place] != RUN:
                yield self._writers[place], f"{path} is named as two different outputs"
            seen.add(place)

    def _replaced_inputs(self) -> Iterator[tuple[int, str]]:
        tasks = self._plan.tasks
        for number, task in enumerate(tasks if self._writers else ()):
            # Whether a task's output may be its own source is for `--in-place` to say, file by file.
            path = task.source.path
            if path and self._writers.get(self.place_of(path), number) != number:
                yield from self._replacing(path)
        for verb in self._reads.verbs:
            for model in verb.other_models():
                yield from self._replacing(model.path, verb.others_are)
        for path in self._reads.others:
            yield from self._replacing(path)
        for path in self._reads.settings_files:
            # A project that names the printer may be moved in place, since that keeps its settings.
            writer = self._writers.get(self.place_of(path), RUN)
            if writer == RUN or self.place_of(tasks[writer].source.path or "") != self.place_of(path):
                yield from self._replacing(path)
        if self._reads.has_standard_input():
            for place, number in self._writers.items():
                is_its_own = number != RUN and isinstance(tasks[number].source, StandardInput)
                if not is_its_own and is_standard_input(place):
                    label = self._label(number, self._names.get(place, ""))
                    yield number, f"{label} would replace the file that standard input comes from"

    def _replacing(self, read: str | None, role: str = "input") -> Iterator[tuple[int, str]]:
        place = self.place_of(read) if read else ""
        if place in self._writers:
            writer = self._writers[place]
            label = self._label(writer, self._names.get(place, ""))
            yield writer, f"{label} would replace the {role} {read}"

    def _replaced_companions(self) -> Iterator[tuple[int, str]]:
        """Only an output that is there already, and not named as a model, can be a texture or a buffer."""
        if not self._settings.writing.force:  # then no file that is there will be replaced
            return
        for place, number in self._writers.items():
            if not named_format(place) and os.path.isfile(place):
                path = self._names[place] if number == RUN else self._plan.tasks[number].target
                model = self._reads.needed_by(place)
                if model:
                    yield number, f"{path} would replace a file that the input {model} needs"

    def _is_outdated(self, place: str, companion: Companion, target: str) -> bool:
        """Whether a file that is named after the output goes with an older one, and with no other model."""
        if companion.is_copy or not os.path.isfile(target):
            return False
        return all(is_same_file(model, target) for model in self._reads.neighbours_needing(place))

    @cached_property
    def _needed_by_skipped(self) -> set[str]:
        """The companions of the outputs that `--skip-existing` leaves as they are."""
        outputs = self._writers if self._settings.skip_existing else ()
        return {need for place in outputs if named_format(place) for need in self._reads.needs_of(place)}

    @cached_property
    def _writers(self) -> dict[str, int]:
        """By its place, the number of the first task that writes each output."""
        writers: dict[str, int] = {}
        for number, task in enumerate(self._plan.tasks):
            if task.target is not None and task.target != "-" and not task.verb.writes_set:
                writers.setdefault(self.place_of(task.target), number)
        for place in self._names:
            writers.setdefault(place, RUN)
        return writers

    @cached_property
    def _names(self) -> dict[str, str]:
        """By its place, what messages call each output of the run as a whole."""
        replaced = {self.place_of(path): f"a new {path}" for path in self._plan.removes}
        return replaced | {self.place_of(path): path for path in self._plan.reports}

    def _label(self, number: int, path: str) -> str:
        return path if number == RUN else f"the output for {self._plan.tasks[number].source.name}"

    def _written_twice(self, first: int, second: int, path: str) -> str:
        if RUN in (first, second):
            return f"{path} is named as two different outputs"
        tasks = self._plan.tasks
        return f"{tasks[first].source.name} and {tasks[second].source.name} would both be written to {path}"
