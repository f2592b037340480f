"""`meshrot batch`."""

from __future__ import annotations

import click

from meshrot.cli.convert import converted_lines
from meshrot.cli.lists import Command
from meshrot.cli.options import PATH, all_but, flags, output_option, run_flags
from meshrot.cli.pose_lines import brief_lines
from meshrot.cli.printing import warn
from meshrot.cli.running import run_plan
from meshrot.files.source import source_at
from meshrot.manifest.jobs import read_manifest
from meshrot.options.table import (
    Framing,
    Grouping,
    Orienting,
    Posing,
    RunOptions,
)
from meshrot.run.results import FileResult
from meshrot.verbs.convert.verb import Converted


@click.command(cls=Command)
@click.argument("manifest", type=PATH, metavar="MANIFEST.csv")
@output_option("FOLDER", "Where outputs go. Default: beside the inputs.")
@flags(
    "defaults",
    Orienting,
    [*Framing.options.values(), *all_but(Posing, Posing.down), *Grouping.options.values()],
)
@run_flags("batch")
def batch(manifest: str, output: str | None, defaults: Orienting, options: RunOptions) -> int:
    """Give each file its own job, from a CSV manifest.

    Columns: input, and optionally output, action (rotate, orient, convert or align), angle1, angle2, angle3,
    and any option of those by its name, such as order, size, down or onto. Inputs resolve from the
    manifest's folder. The options below apply to rows that leave them blank.

    \b
    Example:
      meshrot batch jobs.csv -o done/ --verify --report report.csv
    """
    plan, warnings = read_manifest(source_at(manifest), output, defaults, options)
    warn(warnings)
    return run_plan(plan, options, _lines)


def _lines(result: FileResult) -> list[str]:
    return converted_lines(result) if isinstance(result, Converted) else brief_lines(result)
