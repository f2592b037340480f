"""`meshrot orient`."""

from __future__ import annotations

from collections.abc import Sequence

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import flags, inputs_argument, model_output, run_flags
from meshrot.cli.pose_lines import brief_lines, full_lines
from meshrot.cli.printing import tell
from meshrot.cli.running import run_plan
from meshrot.options.table import (
    Orienting,
    RunOptions,
)
from meshrot.run.plan import plan_tasks
from meshrot.verbs.orient.verb import Orient
from meshrot.verbs.posing import printer_for


@click.command(cls=Command)
@inputs_argument
@model_output("NAME_oriented.stl")
@flags("orienting", Orienting)
@run_flags("orient")
def orient(inputs: Sequence[str], output: str | None, orienting: Orienting, options: RunOptions) -> int:
    """Choose the best pose for printing, and put the model on the bed.

    INPUT is a file, a folder, a ZIP, a pattern, or - for standard input. Lengths are taken as
    millimetres, unless --units says otherwise.

    \b
    Examples:
      meshrot orient part.stl --preview pose.png
      meshrot orient part.stl --top 3 --dry-run
      meshrot orient parts/ -o ready/ --printer mk4 --report report.html
    """
    check_inputs(inputs, output, orienting, options)
    verb = Orient(orienting)
    if verb.options.has_printer:
        tell(printer_for(verb.options).summary)
    plan = plan_tasks(inputs, output, verb, options)
    return run_plan(plan, options, brief_lines if plan.is_batch and orienting.top == 1 else full_lines)
