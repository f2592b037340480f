"""`meshrot batch`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.batch.jobs import Work
from meshrot.batch.manifest import read_manifest
from meshrot.batch.plan import Plan, check_plan
from meshrot.cli.lists import Command
from meshrot.cli.options import PATH, batch_options, writing_options
from meshrot.cli.pose_lines import brief_lines
from meshrot.cli.printer_options import orient_options_from, printer_options
from meshrot.cli.printing import warn
from meshrot.cli.running import run_plan


@click.command(cls=Command)
@click.argument("manifest", type=PATH, metavar="MANIFEST.csv")
@click.option(
    "-o", "--output", type=PATH, metavar="FOLDER", help="Where outputs go. Default: beside the inputs."
)
@click.option(
    "--encoding", metavar="NAME", help="The code page of a manifest that is not Unicode, such as cp1251."
)
@printer_options
@writing_options
@batch_options
def batch(**options: Any) -> int:
    """Give each file its own job, from a CSV manifest.

    Columns: input, and optionally output, action (rotate, orient or convert), angle1, angle2, angle3, and any
    option of rotate or orient by its name, such as order, scale, down or goal. Inputs resolve from the
    manifest's folder. The options below apply to rows that leave them blank.

    \b
    Example:
      meshrot batch jobs.csv -o done/ --verify --report report.csv
    """
    jobs, warnings = read_manifest(
        options["manifest"],
        options["output"],
        options["in_place"],
        options["encoding"],
        orient_options_from(options),
    )
    warn(warnings)
    if options["report"]:
        check_plan([Work(options["manifest"])], [options["report"]])
    return run_plan(Plan(jobs, True), options, brief_lines)
