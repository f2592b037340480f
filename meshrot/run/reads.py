"""Everything that a run reads, by its place, whatever name it was given."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator
from functools import cached_property

from meshrot.files.archive import archive_of
from meshrot.files.limits import Reading
from meshrot.formats.opening import HeldModel, files_needed_by
from meshrot.formats.table import named_format
from meshrot.run.plan import Plan
from meshrot.run.task import Verb


class Reads:
    """The files that a plan reads. Each list is made when it is first asked for."""

    def __init__(self, plan: Plan, reading: Reading, place_of: Callable[[str], str]) -> None:
        self._plan, self._reading, self._place_of = plan, reading, place_of
        self._needs: dict[str, set[str]] = {}  # of those models that have been looked into

    def models(self) -> Iterator[str]:
        """The model files: sources, references and the like."""
        sources = (task.source for task in self._plan.tasks)
        others = (path for verb in self.verbs for path in verb.other_models())
        for path in itertools.chain(sources, others, filter(named_format, self._plan.also_reads)):
            if path != "-" and not isinstance(path, HeldModel):
                yield path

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
        archives = filter(None, map(archive_of, self.models()))
        return list(dict.fromkeys([*self._plan.also_reads, *archives]))

    @cached_property
    def names(self) -> dict[str, str]:
        """The name of each of all those, by its place."""
        paths = [*self.models(), *self.others, *self.settings_files]
        return {self._place_of(path): path for path in paths if not isinstance(path, HeldModel)}

    @cached_property
    def folders(self) -> set[str]:
        """The places of the folders that hold a model, or a link to one."""
        named = {self._start_of(os.path.dirname(path)) for path in self.models()}
        return {os.path.dirname(place) for place in (*named, *map(self._place_of, self.models()))}

    def needed_by(self, place: str) -> str | None:
        """A model that refers to this file. Only those whose references could reach it are opened."""
        root = self._reading.asset_root
        is_in_root = root is not None and place.startswith(self._start_of(root))
        for model in self.models():
            is_in_reach = is_in_root or place.startswith(self._start_of(os.path.dirname(model)))
            if is_in_reach and place in self.needs_of(model):
                return model
        return None

    def needs_of(self, model: str) -> set[str]:
        """The places of the materials, textures and buffers that any model file refers to."""
        if model not in self._needs:
            self._needs[model] = set(map(self._place_of, files_needed_by(model, self._reading)))
        return self._needs[model]

    def _start_of(self, folder: str) -> str:
        """How the places in a folder start."""
        return self._place_of(os.path.join(folder, ""))
