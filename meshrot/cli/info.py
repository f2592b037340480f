"""`meshrot info`."""

from __future__ import annotations

from collections.abc import Sequence

import click

from meshrot.cli.lists import Command
from meshrot.cli.options import flags, inputs_argument, run_flags
from meshrot.cli.printing import number
from meshrot.cli.running import run_plan
from meshrot.files.source import display_name
from meshrot.formats.table import format_label
from meshrot.options.table import (
    Framing,
    RunOptions,
)
from meshrot.run.plan import plan_tasks
from meshrot.run.results import FileResult
from meshrot.verbs.info import Info, Measure


@click.command(cls=Command)
@inputs_argument
@flags("framing", Framing)
@run_flags(
    "info",
    [RunOptions.workers, RunOptions.scheduler, RunOptions.report, RunOptions.force],
    force="Replace an existing report.",
)
def info(inputs: Sequence[str], framing: Framing, options: RunOptions) -> int:
    """Show format, facets, bounds, volume, area and watertightness.

    INPUT is a file, a folder, a ZIP, a pattern, or - for standard input.

    \b
    Examples:
      meshrot info part.stl
      meshrot info chair.glb --units m --up y
      meshrot info parts/ --report parts.csv
    """
    return run_plan(plan_tasks(inputs, None, Measure(framing), options), options, _lines)


def _lines(found: FileResult) -> list[str]:
    assert isinstance(found, Info)
    rows = {"format": format_label(found.format or ""), "facets": f"{found.facets:,}"}
    rows |= {
        name: f"{count:,}" for name, count in (("points", found.points), ("lines", found.lines)) if count
    }
    if found.bounds is not None and found.size is not None:
        reach = abs(found.bounds).max()
        rows["bounds"] = " to ".join(
            f"({', '.join(_length(x, reach) for x in corner)})" for corner in found.bounds
        )
        rows["size"] = " x ".join(f"{_clean(length, reach):.6g}" for length in found.size)
    volume = _clean(found.volume, found.area**1.5)
    note = " (inside out)" if volume < 0 else ""
    if not found.watertight:
        note = " (unreliable: not watertight)"
    if found.facets or found.bounds is None:
        rows["volume"] = f"{volume:.6g}{note}"
        rows["area"] = f"{found.area:.6g}"
        rows["watertight"] = "yes" if found.watertight else "no"
    return [display_name(found.source), *(f"  {label:<12}{value}" for label, value in rows.items())]


def _clean(value: float, whole: float) -> float:
    """0 for what is only the rounding of far larger numbers."""
    return 0.0 if abs(value) < 1e-12 * whole else value


def _length(value: float, reach: float) -> str:
    """Six digits, or as many more as show the thousandths of a surveyed model far from the origin."""
    return f"{_clean(value, reach):.6g}" if not 1e4 <= abs(value) < 1e12 else number(value, 3)
