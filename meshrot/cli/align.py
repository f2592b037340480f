"""`meshrot align`."""

from __future__ import annotations

import os
from typing import Any

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import batch_options, flags, inputs_argument, model_output
from meshrot.cli.printing import matrix_lines, numbers
from meshrot.cli.running import outcome_line, run_plan
from meshrot.cli.transform_options import motion_from, transform_options
from meshrot.options.table import WRITING
from meshrot.rotation.conventions import check_convention
from meshrot.run.results import FileResult
from meshrot.verbs.align import Align, Aligned, plan_alignment


@click.command(cls=Command)
@inputs_argument
@flags("onto")
@model_output("NAME_aligned.ply")
@transform_options
@flags(*WRITING, "preview")
@batch_options
def align(**options: Any) -> int:
    """Put scans onto their model, or level them, with no first guess.

    INPUT is a mesh or a point cloud, a folder or a pattern. Any turn or shift is a first guess to refine.
    --order, --frame and --radians also choose how the angles are reported. With no trustworthy fit, nothing
    is written and the exit code is 1.

    \b
    Examples:
      meshrot align scan.ply --onto part.stl --preview deviation.png
      meshrot align scan.ply --onto part.step --units m --dry-run --json
      meshrot align room.ply -o level.ply
    """
    check_inputs(options)
    order, frame = check_convention(options["order"] or "xyz", options["frame"])
    motion = motion_from(options if options["angles"] else options | {"order": None}, required=False)
    if options["onto"] == "-":
        raise click.UsageError("The reference is read once for each input, so --onto needs a file.")
    onto = os.path.abspath(options["onto"]) if options["onto"] and options["scheduler"] else options["onto"]
    verb = Align(onto, motion, (order, frame, not options["radians"]))
    plan = plan_alignment(options["inputs"], options["output"], verb, options["in_place"])
    return run_plan(plan, options, _lines)


def _lines(result: FileResult) -> list[str]:
    if not isinstance(result, Aligned):
        return [outcome_line(result)]
    found, (order, frame, degrees) = result.alignment, result.convention
    unit = " --radians" * (not degrees)
    fit = (
        "the same triangles" if found.exact else f"{found.overlap:.0%}" + ", a table was found" * found.table
    )
    return [
        outcome_line(result),
        f"  overlap:     {fit}",
        f"  residual:    {found.residual:.3g}",
        f"  angles:      {numbers(result.angles, 6)} (--order {order} --frame {frame}{unit})",
        "  matrix:",
        *matrix_lines(found.matrix.tolist(), 9, "    "),
    ]
