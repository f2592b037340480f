"""`meshrot convert`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import flags, inputs_argument, model_output, run_flags
from meshrot.cli.running import outcome_line, run_plan
from meshrot.errors import MeshrotError, plural
from meshrot.options.table import (
    Converting,
    RunOptions,
)
from meshrot.run.results import FileResult
from meshrot.verbs.convert.planning import plan_conversion
from meshrot.verbs.convert.verb import Convert, Converted


@click.command(cls=Command)
@inputs_argument
@model_output("NAME.FORMAT")
@flags("converting", Converting, split="Write each separate body to a file of its own.")
@run_flags("convert")
def convert(inputs: Sequence[str], output: str | None, converting: Converting, options: RunOptions) -> int:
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
    check_inputs(inputs, output, converting, options)
    plan = plan_conversion(inputs, output, converting, options)
    is_named = output is not None or options.in_place
    if not is_named and all(task.source.path == task.target for task in plan.tasks):
        suffix = Convert(converting).suffix(inputs[0], options)
        if suffix is None:
            raise click.UsageError("Name the format with --to, or the output with -o.")
        raise MeshrotError(
            f"{inputs[0]}: is {suffix} already; name another output with -o, or use --in-place"
        )
    return run_plan(plan, options, converted_lines)


def converted_lines(result: FileResult) -> list[str]:
    """The outcome of a conversion, which may have several inputs or outputs."""
    if not isinstance(result, Converted):
        return [outcome_line(result)]
    shown = replace(result, source=plural(len(result.inputs), "file")) if len(result.inputs) > 1 else result
    return [outcome_line(shown), *(f"  {output}" for output in result.outputs)]
