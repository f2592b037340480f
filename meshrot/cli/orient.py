"""`meshrot orient`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.batch.plan import plan_jobs
from meshrot.cli.lists import Command, numbers
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import batch_options, inputs_argument, output_option, preview_option, writing_options
from meshrot.cli.pose_lines import brief_lines, full_lines
from meshrot.cli.printer_options import orient_options_from, printer_options
from meshrot.cli.running import run_plan


@click.command(cls=Command)
@inputs_argument
@output_option("NAME_oriented.stl")
@printer_options
@click.option("--down", type=numbers(3), metavar="X Y Z", help="The direction that must face the bed.")
@click.option("--top", type=click.IntRange(1), default=1, metavar="N", help="List the best N poses.")
@click.option("--pick", type=click.IntRange(1), default=1, metavar="K", help="Take the K-th best pose.")
@writing_options
@preview_option
@batch_options
def orient(**options: Any) -> int:
    """Choose the best pose for printing, and put the model on the bed.

    INPUT is a file, a folder, a pattern, or - for standard input. Lengths are taken as millimetres.

    \b
    Examples:
      meshrot orient part.stl --preview pose.png
      meshrot orient part.stl --top 3 --dry-run
      meshrot orient parts/ -o ready/ --bed 250x210x220 --report report.html
    """
    check_inputs(options)
    plan = plan_jobs(options["inputs"], options["output"], orient_options_from(options), options["in_place"])
    return run_plan(plan, options, brief_lines if plan.is_batch and options["top"] == 1 else full_lines)
