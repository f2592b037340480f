"""`meshrot arrange`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import click

from meshrot.cli.lists import Command
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import all_but, flags, inputs_argument, output_option, run_flags
from meshrot.cli.printing import say, say_json, tell, warn
from meshrot.cli.progress import progress
from meshrot.errors import plural
from meshrot.options.table import (
    Arranging,
    Orienting,
    RunOptions,
)
from meshrot.verbs.arrange.results import Plate


@click.command(cls=Command)
@inputs_argument
@output_option("FOLDER", "Where plates go.", default="plates")
@flags("arranging", Arranging)
@flags(
    "posing",
    Orienting,
    all_but(Orienting, Orienting.top, Orienting.pick),
    bed="The printer's volume in mm, without --printer. 256 is a cube; WxD has any height.",
)
@run_flags(
    "arrange",
    to="The plates' format, if not 3mf: stl, obj, ply, off, glb or gltf.",
    verify="Read each plate back and check it before it takes its name.",
    force="Replace the plates of an earlier run, and the report and preview.",
    dry_run="Show the layout, and write no plate.",
    preview="Also show the plates: .png or .html.",
    open="Open the page of the plates in the browser. It needs no name then.",
    json="Print the result as one JSON object.",
)
def arrange(
    inputs: Sequence[str], output: str, arranging: Arranging, posing: Orienting, options: RunOptions
) -> int:
    """Orient parts and nest them on plates, ready to slice.

    INPUT is a file, a folder, a ZIP or a pattern; or one CSV list with the columns input and count, and any
    option of orient. Parts are nested by their real outlines, and each plate is written as a 3MF.

    \b
    Examples:
      meshrot arrange parts/ --printer mk4 -o plates/ --preview plates.png
      meshrot arrange clip.stl --copies 40 --keep-pose --bed 180 --margin 5
      meshrot arrange kit.csv --printer my_project.3mf --report review.html
    """
    from meshrot.manifest.parts import read_parts
    from meshrot.reports.opening import opened_afterwards
    from meshrot.reports.plates import plate_reports
    from meshrot.verbs.arrange.verb import PlateOrder, run_arrange

    check_inputs(inputs, output, posing, options)
    with opened_afterwards(options, warn, page_only=True) as options:
        order = PlateOrder(inputs, output, posing, arranging, options)
        result = run_arrange(order, read_parts, plate_reports(order), progress).result
    if result.printer:
        tell(result.printer)
    warn(result.warnings)
    if options.json:
        say_json(result.as_json())
    else:
        for plate in result.plates:
            say(*_plate_lines(plate, result.dry_run))
    tell(result.summary)
    for out in result.left_out:
        tell(f"error: {out.error}")
    return 0 if result else 1


def _plate_lines(plate: Plate, dry_run: bool) -> list[str]:
    line = f"{plate.label}: {plural(len(plate.parts), 'part')}, {plate.fill:.0%} of the bed"
    if dry_run:
        line += ", not written (dry run)"
    elif plate.verification:
        line += ", verified"
    counts = Counter(part.name for part in plate.parts)
    lines = [line, " "]
    for name, count in counts.items():
        entry = f" {name} ({count:,})," if count > 1 else f" {name},"
        if len(lines[-1]) + len(entry) > 100 and lines[-1].strip():
            lines.append(" ")
        lines[-1] += entry
    return [*lines[:-1], lines[-1].removesuffix(",")]
