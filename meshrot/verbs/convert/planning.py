"""Planning `convert`."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Sequence

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, excluding
from meshrot.formats.layers import StoredLayer, is_layer_project, read_layers
from meshrot.formats.table import split_suffix
from meshrot.messages import AS_OUTPUT, option
from meshrot.options.table import Values
from meshrot.run.naming import is_folder, output_name, single_output
from meshrot.run.plan import Plan, plan_tasks
from meshrot.run.sources import Input, find_inputs
from meshrot.run.task import Task
from meshrot.verbs.convert.verb import Convert


def plan_conversion(arguments: Sequence[str], output: str | None, given: Values) -> Plan:
    """The tasks of `convert`, whose inputs may be MeshLab projects, and whose outputs may be one or many."""
    plain, in_place = Convert(given), bool(given.get("in_place"))
    splits, merges = plain.values["split"] or plain.values["split_objects"], plain.values["merge"]
    if not any(map(plain.regroups, arguments)):
        return plan_tasks(arguments, output, plain, in_place)
    what = option("merge") if merges else option("split") if splits else "a MeshLab project"
    if merges and splits:
        raise excluding("merge", "split")
    if output is None or in_place:
        raise MeshrotError(what + f" makes new files: name the {'file' if merges else 'folder'} " + AS_OUTPUT)
    inputs = list(_with_layers(arguments, None if merges else output))
    projects = list(filter(is_layer_project, arguments))
    if merges:
        if is_folder(output):
            raise MeshrotError(
                f"{output}: " + option("merge") + " writes one file; give it a name, such as all.3mf"
            )
        from meshrot.verbs.convert.merging import Merge

        layers = [StoredLayer(model.path, np.eye(4) if at is None else at) for model, at in inputs]
        return Plan([Task(layers[0].path, single_output("", output, plain), Merge(given, layers))], projects)
    if not splits and len(inputs) == 1 and not is_folder(output):
        model, matrix = inputs[0]
        target = single_output(model.path, output, plain)
        return Plan([Task(model.path, target, Convert(given, matrix))], projects)
    if not os.path.isdir(output) and (output == "-" or os.path.exists(output) or split_suffix(output)[1]):
        hint = "" if splits else ", or " + option("merge")
        raise MeshrotError(f"{output}: " + what + " makes several files, and so needs a folder" + hint)
    from meshrot.verbs.convert.splitting import Split

    verb = Split if splits else Convert
    tasks = [
        Task(
            path,
            os.path.join(output, output_name("part" if path == "-" else name, plain)),
            verb(given, matrix),
        )
        for (path, name), matrix in inputs
    ]
    return Plan(tasks, projects, is_batch=len(tasks) > 1)


def _with_layers(arguments: Sequence[str], folder: str | None) -> Iterator[tuple[Input, Floats | None]]:
    """Each model, and its matrix if it is a layer. Layers of one name get a number."""
    taken: set[str] = set()
    for model in find_inputs(arguments, folder):
        if not is_layer_project(model.path):
            yield model, None
            continue
        for path, matrix in read_layers(model.path):
            stem, suffix = split_suffix(os.path.basename(path))
            names = (f"{stem}{f'_{number}' * (number > 1)}{suffix}" for number in itertools.count(1))
            taken.add((name := next(name for name in names if name.casefold() not in taken)).casefold())
            yield Input(path, name), matrix
