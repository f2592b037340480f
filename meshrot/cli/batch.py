"""`meshrot batch`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from meshrot.batch.jobs import Job, OrientOptions
from meshrot.batch.manifest import read_manifest
from meshrot.batch.plan import Plan, check_plan
from meshrot.cli.options import PATH, batch_options, writing_options
from meshrot.cli.orient import brief_lines, orient_options_from, printer_options
from meshrot.cli.printing import warn
from meshrot.cli.running import run_plan


@click.command()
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

    Columns: input, and optionally output, action (rotate or orient), angle1, angle2, angle3, order and frame.
    Inputs resolve from the manifest's folder.

    \b
    Example:
      meshrot batch jobs.csv -o done/ --verify --report report.csv
    """
    orienting = orient_options_from(options)
    jobs, warnings = read_manifest(
        options["manifest"], options["output"], options["in_place"], options["encoding"]
    )
    warn(warnings)
    if options["report"]:
        check_plan([Job(options["manifest"])], [options["report"]])
    jobs = [replace(job, action=orienting) if isinstance(job.action, OrientOptions) else job for job in jobs]
    return run_plan(Plan(jobs, True), options, brief_lines)
