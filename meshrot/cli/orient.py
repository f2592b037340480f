"""`meshrot orient`."""

from __future__ import annotations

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
from meshrot.cli.pose_lines import brief_lines, full_lines
from meshrot.cli.printing import tell
from meshrot.cli.running import run_plan
from meshrot.options.table import ORIENTING, WRITING
from meshrot.run.plan import plan_tasks
from meshrot.verbs.orient.verb import Orient
from meshrot.verbs.posing import orient_options, printer_for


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
    verb = Orient(orient_options(given(options)))
    if verb.options.has_printer:
        tell(printer_for(verb.options).summary)
    plan = plan_tasks(options["inputs"], options["output"], verb, options["in_place"])
    return run_plan(plan, options, brief_lines if plan.is_batch and verb.options.top == 1 else full_lines)
