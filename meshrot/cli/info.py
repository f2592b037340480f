"""`meshrot info`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.batch.jobs import JobResult
from meshrot.batch.plan import plan_jobs
from meshrot.cli.options import batch_options, flag, inputs_argument
from meshrot.cli.running import run_plan
from meshrot.files.source import display_name
from meshrot.formats.opening import format_label


@click.command()
@inputs_argument
@batch_options
@flag("--force", "Replace an existing report.")
def info(**options: Any) -> int:
    """Show format, facets, bounds, volume, area and watertightness.

    INPUT is a file, a folder, a pattern, or - for standard input.

    \b
    Examples:
      meshrot info part.stl
      meshrot info parts/ --report parts.csv
    """
    return run_plan(plan_jobs(options["inputs"], None, None), options, _lines)


def _lines(result: JobResult) -> list[str]:
    found = result.details
    rows = {"format": format_label(found["format"]), "facets": f"{found['facets']:,}"}
    if found["bounds"]:
        rows["bounds"] = " to ".join(
            f"({', '.join(f'{x:.6g}' for x in corner)})" for corner in found["bounds"]
        )
        rows["size"] = " x ".join(f"{length:.6g}" for length in found["size"])
    note = (
        " (unreliable: not watertight)"
        if not found["watertight"]
        else " (inside out)" * (found["volume"] < 0)
    )
    rows["volume"] = f"{found['volume']:.6g}{note}"
    rows["area"] = f"{found['area']:.6g}"
    rows["watertight"] = "yes" if found["watertight"] else "no"
    return [display_name(result.source), *(f"  {label:<12}{value}" for label, value in rows.items())]
