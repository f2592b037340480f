"""`meshrot orient`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.batch.plan import plan_jobs
from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import (
    batch_options,
    flags,
    given,
    inputs_argument,
    model_output,
)
from meshrot.cli.pose_lines import brief_lines, full_lines
from meshrot.cli.printing import tell
from meshrot.cli.running import run_plan
from meshrot.operations.options import ORIENTING, WRITING
from meshrot.operations.orient.action import Orient
from meshrot.operations.posing import orient_options, printer_for


@click.command(cls=Command)
@inputs_argument
@model_output("NAME_oriented.stl")
@flags(*ORIENTING, *WRITING)
@flags("preview")
@batch_options
def orient(**options: Any) -> int:
    """Choose the best pose for printing, and put the model on the bed.

    INPUT is a file, a folder, a ZIP, a pattern, or - for standard input. Lengths are taken as
    millimetres, unless --units says otherwise.

    \b
    Examples:
      meshrot orient part.stl --preview pose.png
      meshrot orient part.stl --top 3 --dry-run
      meshrot orient parts/ -o ready/ --printer mk4 --report report.html
    """
    check_inputs(options)
    action = Orient(orient_options(given(options)))
    if action.options.has_printer:
        tell(printer_for(action.options).summary)
    plan = plan_jobs(options["inputs"], options["output"], action, options["in_place"])
    return run_plan(plan, options, brief_lines if plan.is_batch and action.options.top == 1 else full_lines)
