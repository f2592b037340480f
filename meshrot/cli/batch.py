"""`meshrot batch`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.cli.lists import Command
from meshrot.cli.options import (
    PATH,
    batch_options,
    flags,
    given,
    output_option,
)
from meshrot.cli.pose_lines import brief_lines
from meshrot.cli.printing import warn
from meshrot.cli.running import run_plan
from meshrot.manifest.rows import read_manifest
from meshrot.options.table import GROUPING, POSING, PRINTING_ON, WRITING, checked
from meshrot.verbs.posing import orient_options, printer_files


@click.command(cls=Command)
@click.argument("manifest", type=PATH, metavar="MANIFEST.csv")
@output_option("FOLDER", "Where outputs go. Default: beside the inputs.")
@flags("encoding", *POSING[1:], *PRINTING_ON, *GROUPING, *WRITING)
@batch_options
def batch(**options: Any) -> int:
    """Give each file its own job, from a CSV manifest.

    Columns: input, and optionally output, action (rotate, orient, convert or align), angle1, angle2, angle3,
    and any option of those by its name, such as order, size, down or onto. Inputs resolve from the
    manifest's folder. The options below apply to rows that leave them blank.

    \b
    Example:
      meshrot batch jobs.csv -o done/ --verify --report report.csv
    """
    values = checked(given(options))
    defaults = orient_options(values)
    plan, warnings = read_manifest(options["manifest"], options["output"], values)
    warn(warnings)
    return run_plan(plan.with_files(printer_files(defaults), ()), options, brief_lines)
