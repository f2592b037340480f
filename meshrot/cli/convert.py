"""`meshrot convert`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.batch.plan import plan_jobs
from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import (
    batch_options,
    flags,
    inputs_argument,
    model_output,
)
from meshrot.cli.running import outcome_line, run_plan
from meshrot.errors import MeshrotError
from meshrot.operations.convert import Convert
from meshrot.operations.options import WRITING
from meshrot.operations.task import settings_from


@click.command(cls=Command)
@inputs_argument
@model_output("NAME.FORMAT")
@flags("to", *WRITING)
@batch_options
def convert(**options: Any) -> int:
    """Write models in another format, without moving them.

    INPUT is a file, a folder, a pattern, or - for standard input. Whatever the new format cannot hold is
    named in a warning.

    \b
    Examples:
      meshrot convert part.obj -o part.3mf --verify
      meshrot convert scans/ --to stl -o printable/
    """
    check_inputs(options)
    conversion = Convert(options["to"], settings_from(options).writing.format)
    plan = plan_jobs(options["inputs"], options["output"], conversion, options["in_place"])
    named = options["output"] is not None or options["in_place"]
    if not named and all(job.source == job.target != "-" for job in plan.jobs):
        if conversion.suffix() is None:
            raise click.UsageError("Name the format with --to, or the output with -o.")
        raise MeshrotError(
            f"{options['inputs'][0]}: is {conversion.suffix()} already; name another output with -o, "
            "or use --in-place"
        )
    return run_plan(plan, options, lambda result: [outcome_line(result)])
