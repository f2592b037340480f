"""`meshrot rotate`."""

from __future__ import annotations

from collections.abc import Sequence

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import inputs_argument, model_output, run_flags
from meshrot.cli.running import outcome_line, run_plan
from meshrot.cli.transform_options import Turning, motion_from, transform_options
from meshrot.options.table import (
    Placing,
    RunOptions,
)
from meshrot.run.plan import plan_tasks
from meshrot.verbs.rotate import Rotate


@click.command(cls=Command)
@inputs_argument
@model_output("NAME_rotated.stl")
@transform_options
@run_flags("rotate")
def rotate(
    inputs: Sequence[str], output: str | None, turning: Turning, placing: Placing, options: RunOptions
) -> int:
    """Rotate, scale, mirror or move models.

    INPUT is a file, a folder, a ZIP, a pattern, or - for standard input.

    \b
    Examples:
      meshrot rotate part.stl -x -90 --drop
      meshrot rotate part.stl --size z=100 --center --drop
      meshrot rotate part.stl --units in -o part_mm.stl
      meshrot rotate part.stl --angles 30 60 90 --order xzy --frame local -o out.stl --verify
      meshrot rotate parts/ -z 45 --pivot center -o turned/
    """
    check_inputs(inputs, output, placing, options)
    plan = plan_tasks(inputs, output, Rotate(motion_from(turning, placing)), options)
    return run_plan(plan.with_reads(turning.files), options, lambda result: [outcome_line(result)])
