"""`meshrot preview`."""

from __future__ import annotations

from collections.abc import Sequence

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import flags, inputs_argument, output_option, run_flags
from meshrot.cli.printing import say, say_json, warn
from meshrot.cli.transform_options import Turning, has_transform, motion_from, transform_options
from meshrot.options.table import (
    Placing,
    RunOptions,
    Viewing,
)
from meshrot.preview.subject import View
from meshrot.verbs import preview as previewing


@click.command(cls=Command)
@inputs_argument
@output_option("FILE", "An .html page, a MeshLab .mlp, a .png or a .gif. Not needed with --open.")
@transform_options
@flags("viewing", Viewing)
@run_flags(
    "preview",
    [RunOptions.open, RunOptions.force],
    open="Open a page in the browser, or a project in MeshLab (MESHROT_MESHLAB may name it).",
)
def preview(
    inputs: Sequence[str],
    output: str | None,
    turning: Turning,
    placing: Placing,
    viewing: Viewing,
    options: RunOptions,
) -> int:
    """Show a transform in the browser, in MeshLab or as a picture.

    The suffix chooses: a page for the browser, a MeshLab project, a picture or an animation.

    \b
    Examples:
      meshrot preview part.stl --angles 30 60 90 -o view.html --open
      meshrot preview part.stl --angles 30 60 90 --order xzy --frame local --steps -o view.mlp --open
      meshrot preview part.stl -x 90 -z 45 --frame local -o view.gif
    """
    check_inputs(inputs, output, placing, options)
    motion = motion_from(turning, placing, required=False)
    view = View(viewing.steps, viewing.axes, viewing.spread, turning.pose.address if turning.pose else None)
    if output is None and not options.open:
        raise click.UsageError("Name the preview with -o, such as '-o view.html', or look at it with --open.")
    with previewing.named_preview(output, options) as target:
        shown = motion if has_transform(turning, placing) else None
        done = previewing.preview(inputs, target, shown, view, options, turning.files)
        warn(done.warnings)
        if options.json:
            for path, matrix in zip(done.sources, done.matrices, strict=True):
                say_json({"input": path, "output": target, "matrix": matrix.tolist()})
        else:
            say(f"wrote {target}")
    return 0
