"""Everything that a run reads, by its place, whatever name it was given."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator
from functools import cached_property

from meshrot.files.limits import Reading
from meshrot.files.source import Source, StandardInput, ZipMember
from meshrot.files.streams import names_in
from meshrot.formats.opening import files_needed_by
from meshrot.formats.table import named_format
from meshrot.run.plan import Plan
from meshrot.run.task import Verb


class Reads:
    """The files that a plan reads. Each list is made when it is first asked for."""

    def __init__(self, plan: Plan, reading: Reading, place_of: Callable[[str], str]) -> None:
        self._plan, self._reading, self._place_of = plan, reading, place_of
        self._needs: dict[str, set[str]] = {}  # of those models that have been looked into
        self._needed: dict[str, dict[str, str]] = {}  # by folder: for each companion, an input that needs it
        self._neighbours: dict[str, dict[str, list[str]]] = {}  # and all the models there that do

    def sources(self) -> Iterator[Source]:
        """The models: those of the tasks, references and the like."""
        yield from (task.source for task in self._plan.tasks)
        yield from (model for verb in self.verbs for model in verb.other_models())
        yield from (read for read in self._plan.also_reads if named_format(read.name))

    def models(self) -> Iterator[str]:
        """The paths of those that are files."""
        return (source.path for source in self.sources() if source.path)

    def has_standard_input(self) -> bool:
        """Whether anything is read from there."""
        every = itertools.chain(self.sources(), self._plan.also_reads)
        return any(isinstance(source, StandardInput) for source in every)

    @cached_property
    def verbs(self) -> list[Verb]:
        """The verbs of the tasks, each once."""
        return list({id(task.verb): task.verb for task in self._plan.tasks}.values())

    @cached_property
    def settings_files(self) -> list[str]:
        """The files that the verbs take settings from."""
        return list(dict.fromkeys(path for verb in self.verbs for path in verb.settings_files()))

    @cached_property
    def others(self) -> list[str]:
        """What no task names itself, such as lists, matrices and the archives that models lie in."""
        archives = (source.archive for source in self.sources() if isinstance(source, ZipMember))
        holders = (read.holder for read in self._plan.also_reads if read.holder)
        return list(dict.fromkeys([*holders, *archives]))

    @cached_property
    def names(self) -> dict[str, str]:
        """The name of each of all those, by its place."""
        paths = [*self.models(), *self.others, *self.settings_files]
        return {self._place_of(path): path for path in paths}

    @cached_property
    def folders(self) -> set[str]:
        """The places of the folders that hold a model, or a link to one, or its archive."""
        files = [source.holder for source in self.sources() if source.holder]
        named = {self._start_of(os.path.dirname(path)) for path in files}
        return {os.path.dirname(place) for place in (*named, *map(self._place_of, files))}

    def needed_by(self, place: str) -> str | None:
        """A model that refers to this file. Only those whose references could reach it are opened."""
        root = self._reading.asset_root
        is_in_root = root is not None and place.startswith(self._start_of(root))
        above = [place[: end + 1] for end, letter in enumerate(place) if letter == os.sep]
        for start in self._models_by_folder if is_in_root else above:
            if start not in self._needed:
                models = self._models_by_folder.get(start, ())
                self._needed[start] = {need: model for model in models for need in self.needs_of(model)}
            if place in self._needed[start]:
                return self._needed[start][place]
        return None

    def neighbours_needing(self, place: str) -> list[str]:
        """The models in a file's own folder that refer to it, whether or not the run reads them."""
        folder = os.path.dirname(place)
        if folder not in self._neighbours:
            self._neighbours[folder] = {}
            for model in (os.path.join(folder, name) for name in names_in(folder) if named_format(name)):
                for need in self.needs_of(model):
                    self._neighbours[folder].setdefault(need, []).append(model)
        return self._neighbours[folder].get(place, [])

    def needs_of(self, model: str) -> set[str]:
        """The places of the materials, textures and buffers that any model file refers to."""
        if model not in self._needs:
            self._needs[model] = set(map(self._place_of, files_needed_by(model, self._reading)))
        return self._needs[model]

    @cached_property
    def _models_by_folder(self) -> dict[str, list[str]]:
        models: dict[str, list[str]] = {}
        for path in self.models():
            models.setdefault(self._start_of(os.path.dirname(path)), []).append(path)
        return models

    def _start_of(self, folder: str) -> str:
        """How the places in a folder start."""
        return self._place_of(os.path.join(folder, ""))
