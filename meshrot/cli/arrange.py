"""`meshrot arrange`."""

from __future__ import annotations

from collections import Counter
from typing import Any

import click

from meshrot.cli.lists import Command, Typed, numbers
from meshrot.cli.mistakes import check_inputs
from meshrot.cli.options import PATH, flag, inputs_argument, reading_from, reading_options
from meshrot.cli.printer_options import BED, orient_options_from, pose_options
from meshrot.cli.printing import say, say_json, tell, warn
from meshrot.cli.progress import progress
from meshrot.errors import plural
from meshrot.files import typed
from meshrot.mesh.transform import Writing
from meshrot.operations.arrange_results import GAP_MM, Arrangement, Plate
from meshrot.operations.task import Settings


@click.command(cls=Command)
@inputs_argument
@click.option(
    "-o",
    "--output",
    type=PATH,
    default="plates",
    show_default=True,
    metavar="FOLDER",
    help="Where plates go.",
)
@click.option(
    "--bed",
    type=BED,
    required=True,
    metavar="WxDxH",
    help="The printer's volume in mm. 256 is a cube; WxD has any height.",
)
@click.option(
    "--gap",
    type=Typed(typed.length),
    default=f"{GAP_MM:g}",
    show_default=True,
    metavar="MM",
    help="The least distance between parts.",
)
@click.option("--copies", type=Typed(typed.whole), default="1", metavar="N", help="Lay out N of everything.")
@flag("--counts-from-names", "Take clip_x4.stl four times.")
@flag("--keep-pose", "Do not orient: leave each part the way up that it is.")
@pose_options
@click.option("--down", type=numbers(3), metavar="X Y Z", help="The direction that must face the bed.")
@flag("--verify", "Read each plate back and check it before it takes its name.")
@flag("--force", "Replace the plates of an earlier run, and the report and preview.")
@flag("--dry-run", "Show the layout, and write no plate.")
@click.option("--preview", type=PATH, metavar="FILE", help="Also show the plates: .png or .html.")
@click.option("--report", type=PATH, metavar="FILE", help="Write a .csv, .json or .html report.")
@click.option("-j", "--jobs", type=click.IntRange(1), metavar="N", help="Processes (default: one a core).")
@click.option(
    "--encoding", metavar="NAME", help="The code page of a list that is not Unicode, such as cp1251."
)
@reading_options
@flag("--json", "Print the result as one JSON object.")
def arrange(**options: Any) -> int:
    """Orient parts and nest them on plates, ready to slice.

    INPUT is a file, a folder or a pattern; or one CSV list with the columns input and count, and any option
    of orient. Parts are nested by their real outlines, and each plate is written as a 3MF.

    \b
    Examples:
      meshrot arrange parts/ --bed 250x210x220 -o plates/ --preview plates.png
      meshrot arrange clip.stl --copies 40 --keep-pose --bed 180 --gap 2
      meshrot arrange kit.csv --bed 256 --report review.html
    """
    from meshrot.batch.arranging import Request, run_arrange

    check_inputs(options)
    writing = Writing(force=options["force"], verify=options["verify"])
    request = Request(
        sources=options["inputs"],
        folder=options["output"],
        options=orient_options_from(options),
        settings=Settings(
            writing, reading_from(options), dry_run=options["dry_run"], preview=options["preview"]
        ),
        workers=options["jobs"],
        **{
            key: options[key]
            for key in ("gap", "keep_pose", "copies", "counts_from_names", "report", "encoding")
        },
    )
    result = run_arrange(request, progress)
    warn(result.warnings)
    if options["json"]:
        say_json(result.as_json())
    else:
        for plate in result.plates:
            say(*_plate_lines(plate, result.dry_run))
    tell(_summary(result))
    for out in result.left_out:
        tell(f"error: {out.error}")
    return 0 if result else 1


def _plate_lines(plate: Plate, dry_run: bool) -> list[str]:
    line = f"{plate.target}: {plural(len(plate.parts), 'part')}, {plate.fill:.0%} of the bed"
    line += ", not written (dry run)" if dry_run else ", verified" if plate.verification else ""
    counts = Counter(part.name for part in plate.parts)
    lines = [line, " "]
    for name, count in counts.items():
        entry = f" {name}" + f" ({count:,})" * (count > 1) + ","
        if len(lines[-1]) + len(entry) > 100 and lines[-1].strip():
            lines.append(" ")
        lines[-1] += entry
    return [*lines[:-1], lines[-1].removesuffix(",")]


def _summary(result: Arrangement) -> str:
    placed = sum(len(plate.parts) for plate in result.plates)
    line = f"{plural(placed, 'part')} on {plural(len(result.plates), 'plate')}" if placed else "no plates"
    missing = sum(out.count for out in result.left_out)
    return line + f", {missing:,} left out" * bool(missing)
