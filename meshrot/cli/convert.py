"""`meshrot convert`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import (
    batch_options,
    flags,
    given,
    inputs_argument,
    model_output,
)
from meshrot.cli.running import outcome_line, run_plan
from meshrot.errors import MeshrotError, plural
from meshrot.options.table import CONVERTING, WRITING
from meshrot.run.results import FileResult
from meshrot.verbs.convert.planning import plan_conversion
from meshrot.verbs.convert.verb import Convert, Converted


@click.command(cls=Command)
@inputs_argument
@model_output("NAME.FORMAT")
@flags("to", *CONVERTING, *WRITING, split="Write each separate body to a file of its own.")
@batch_options
def convert(**options: Any) -> int:
    """Change the format or the units of models; merge or split them.

    INPUT is a file, a folder, a ZIP, a pattern, - for standard input, or a MeshLab project, whose layers are
    each moved by their matrix. Whatever the new format cannot hold is named in a warning.

    \b
    Examples:
      meshrot convert part.obj -o part.3mf --verify
      meshrot convert scans/ --to stl -o printable/
      meshrot convert chair.glb --units m --up y -o chair.stl
      meshrot convert base.stl lid.stl --merge -o box.3mf
      meshrot convert kit.stl --split -o parts/
      meshrot convert aligned.mlp -o aligned/
    """
    check_inputs(options)
    plan, conversion = (
        plan_conversion(options["inputs"], options["output"], given(options)),
        Convert(given(options)),
    )
    named = options["output"] is not None or options["in_place"]
    if not named and all(task.source == task.target != "-" for task in plan.tasks):
        if conversion.suffix() is None:
            raise click.UsageError("Name the format with --to, or the output with -o.")
        raise MeshrotError(
            f"{options['inputs'][0]}: is {conversion.suffix()} already; name another output with -o, "
            "or use --in-place"
        )
    return run_plan(plan, options, _lines)


def _lines(result: FileResult) -> list[str]:
    if not isinstance(result, Converted):
        return [outcome_line(result)]
    shown = replace(result, source=plural(len(result.inputs), "file")) if result.inputs[1:] else result
    return [outcome_line(shown), *(f"  {output}" for output in result.outputs)]
