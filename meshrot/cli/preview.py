"""`meshrot preview`."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import (
    Options,
    flag,
    flags,
    inputs_argument,
    json_option,
    output_option,
)
from meshrot.cli.printing import say, say_json, warn
from meshrot.cli.transform_options import has_transform, matrix_files, motion_from, transform_options
from meshrot.mesh.motion import Motion
from meshrot.options.settings import settings_from
from meshrot.options.table import READING, VIEWING
from meshrot.preview.subject import View
from meshrot.verbs import preview as previewing


@click.command(cls=Command)
@inputs_argument
@output_option("FILE", "An .html page, a MeshLab .mlp, a .png or a .gif. Not needed with --open.")
@transform_options
@flags(*VIEWING)
@flag("--open", "Open a page in the browser, or a project in MeshLab (MESHROT_MESHLAB may name it).")
@flags("force")
@flags(*READING)
@json_option
def preview(**options: Any) -> int:
    """Show a transform in the browser, in MeshLab or as a picture.

    The suffix chooses: a page for the browser, a MeshLab project, a picture or an animation.

    \b
    Examples:
      meshrot preview part.stl --angles 30 60 90 -o view.html --open
      meshrot preview part.stl --angles 30 60 90 --order xzy --frame local --steps -o view.mlp --open
      meshrot preview part.stl -x 90 -z 45 --frame local -o view.gif
    """
    check_inputs(options)
    target, motion = options["output"], motion_from(options, required=False)
    if target is None and not options["open"]:
        raise click.UsageError("Name the preview with -o, such as '-o view.html', or look at it with --open.")
    if not options["open"]:
        _write(target, motion, options)
        return 0
    from meshrot.preview import launch

    if target and not target.lower().endswith((".html", ".mlp")):
        raise click.UsageError("--open needs a page or a MeshLab project: name the output .html or .mlp.")
    with nullcontext(target) if target else launch.scratch_preview() as path:
        _write(path, motion, options)
        launch.open_preview(path)
    return 0


def _write(target: str, motion: Motion, options: Options) -> None:
    pose_file = None if options["pose"] == "-" else options["pose"]
    done = previewing.preview(
        options["inputs"],
        target,
        motion if has_transform(options) else None,
        View(options["steps"], options["axes"], options["spread"], pose_file),
        settings_from(options),
        matrix_files(options),
    )
    warn(done.warnings)
    if options["json"]:
        for path, matrix in zip(done.sources, done.matrices, strict=True):
            say_json({"input": path, "output": target, "matrix": matrix.tolist()})
    else:
        say(f"wrote {target}")
