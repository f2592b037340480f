"""`meshrot preview`."""

from __future__ import annotations

from typing import Any

import click

from meshrot.batch.inputs import find_inputs
from meshrot.batch.jobs import Job
from meshrot.batch.plan import check_plan
from meshrot.cli.options import (
    PATH,
    flag,
    force_option,
    inputs_argument,
    json_option,
    reading_from,
    reading_options,
)
from meshrot.cli.printing import say, say_json, warn
from meshrot.cli.transform_options import TransformCommand, has_transform, motion_from, transform_options
from meshrot.formats.opening import open_model
from meshrot.mesh.load import load_triangles
from meshrot.preview.output import check_preview, write_preview
from meshrot.preview.subject import View, make_subject


@click.command(cls=TransformCommand)
@inputs_argument
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="FILE", help="A MeshLab .mlp, a .png or a .gif."
)
@transform_options
@flag("--steps", "Show the model after each turn.")
@flag("--axes", "Add the global axes and the model's own. Pictures always have them.")
@flag("--spread", "Set a project's layers side by side.")
@flag("--open", "Open the project in MeshLab (MESHROT_MESHLAB may name the program).")
@force_option
@reading_options
@json_option
def preview(**options: Any) -> int:
    """Show a transform as a MeshLab project, a picture or an animation.

    \b
    Examples:
      meshrot preview part.stl --angles 30 60 90 --order xzy --frame local --steps -o view.mlp --open
      meshrot preview part.stl -x 90 -z 45 --frame local -o view.gif
    """
    target, motion = options["output"], motion_from(options, required=False)
    paths = [path for path, _ in find_inputs(options["inputs"])]
    check_preview(target, len(paths), options["force"])
    check_plan([Job(path) for path in paths], [target])
    if options["open"] and not target.lower().endswith(".mlp"):
        raise click.UsageError("--open needs a MeshLab project: name the output .mlp.")
    subjects = []
    for path in paths:
        with open_model(path, reading_from(options)) as reader:
            subjects.append(
                make_subject(reader, path, load_triangles(reader), motion if has_transform(options) else None)
            )
        warn(reader.warnings)
    write_preview(
        target, subjects, options["force"], View(options["steps"], options["axes"], options["spread"])
    )
    if options["json"]:
        for path, subject in zip(paths, subjects, strict=True):
            say_json({"input": path, "output": target, "matrix": subject.matrix.tolist()})
    else:
        say(f"wrote {target}")
    if options["open"]:
        from meshrot.preview.launch import open_in_meshlab

        open_in_meshlab(target)
    return 0
