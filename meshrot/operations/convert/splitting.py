"""`convert --split`: a file for each part."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from meshrot.arrays import Floats
from meshrot.files.target import check_target
from meshrot.formats.as_project import as_project
from meshrot.formats.in_memory import BodiesReader
from meshrot.formats.reader import Reader
from meshrot.formats.table import output_format, split_suffix
from meshrot.operations.convert.action import Convert, Converted
from meshrot.operations.task import Settings, Task
from meshrot.operations.writing import write_checked
from meshrot.parts.grouping import find_parts

_LONGEST_NAME = 60  # of a part, within a file's name


class Split(Convert):
    """Write each part to a file of its own. The task's target is the name that theirs are made from."""

    is_quick, writes_many = False, True

    def plan(self, reader: Reader, task: Task, settings: Settings) -> tuple[Converted, Reader, Floats]:
        result, _, matrix = super().plan(reader, task, settings)
        survey, parts = find_parts(reader, False, True, split_objects=self.values["split_objects"])
        if not (parts := [part for part in parts if part.printed]):
            raise reader.needs_faces("--split")
        items = [[survey.project.items[index] for index in part.printed] for part in parts]
        # The pieces of one body have only its name, which in an STL is often its exporter's.
        is_named = len(as_project(reader)[1].items) > 1
        names = [own[0].name * is_named for own in items]
        result.outputs, options = _file_names(task.target or "", names), settings.writing
        result.target, result.facets = os.path.dirname(task.target or "") or ".", 0
        wanted = {
            target: (own, check_target(task.source, target, options.force, False))
            for target, own in zip(result.outputs, items, strict=True)
            if not (settings.skip_existing and os.path.exists(target))
        }
        checks = []
        for target, (own, may_replace) in wanted.items():
            bodies = [replace(item.dressed(), placements=(item.placement,)) for item in own]
            result.facets += sum(len(body.faces) for body in bodies)
            if not settings.dry_run:
                model = BodiesReader(bodies, reader.name, survey.model)
                checks.append(write_checked(model, target, matrix, options, may_replace).verification)
                result.format = output_format(target, "", options.format)
        if any(checks):
            worst = max(filter(None, checks), key=lambda check: check.max_deviation)
            result.verification = replace(worst, original_facets=result.facets, result_facets=result.facets)
        result.status = "planned" if settings.dry_run else "ok" if wanted else "skipped"
        return result, reader, matrix


def _file_names(template: str, parts: list[str]) -> tuple[str, ...]:
    """STEM_NAME.stl, or a number for a name. Letter case alone does not tell two apart."""
    stem, suffix = split_suffix(template) if split_suffix(template)[1] else (template, ".stl")
    names = [re.sub(r"[^\w+-]+", "_", split_suffix(name)[0])[:_LONGEST_NAME].strip("_") for name in parts]
    if len({name.casefold() for name in names} - {""}) < len(names):
        names = [
            f"{number:0{len(str(len(names)))}}_{name}".rstrip("_") for number, name in enumerate(names, 1)
        ]
    return tuple(f"{stem}_{name}{suffix}" for name in names)
