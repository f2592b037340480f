"""`meshrot orient`."""

from __future__ import annotations

import re
from typing import Any

import click

from meshrot.batch.jobs import JobResult, OrientOptions
from meshrot.batch.plan import plan_jobs
from meshrot.cli.options import (
    Options,
    batch_options,
    finite,
    flag,
    inputs_argument,
    output_option,
    parsed,
    preview_option,
    together,
    writing_options,
)
from meshrot.cli.printing import matrix_lines, numbers, table
from meshrot.cli.running import outcome_line, run_plan
from meshrot.errors import MeshrotError
from meshrot.orientation import GOALS, check_options

_MEASURES = {
    "contact_area": ("contact area", "mm²"),
    "overhang_area": ("overhang area", "mm²"),
    "support_volume": ("support volume", "mm³"),
    "height": ("height", "mm"),
    "stands": ("stands", ""),
}


def _parse_bed(text: str) -> tuple[float, float, float]:
    try:
        width, depth, height = map(finite, re.split("[x\u00d7]", text.lower().removesuffix("mm")))
    except (ValueError, click.BadParameter):
        raise MeshrotError(f"{text!r} is not width x depth x height in mm, such as 250x210x220") from None
    return width, depth, height


printer_options = together(
    click.option(
        "--goal", type=click.Choice(GOALS), default="balanced", show_default=True, help="What to favour."
    ),
    click.option(
        "--overhang-angle",
        type=finite,
        default=45,
        show_default=True,
        metavar="DEG",
        help="The steepest overhang that prints unsupported, from vertical.",
    ),
    click.option(
        "--bed", metavar="WxDxH", callback=parsed(_parse_bed), help="Fit this volume (mm), and centre."
    ),
    flag("--as-one", "Keep the items of a 3MF build together."),
)


def orient_options_from(options: Options) -> OrientOptions:
    """What `printer_options`, and any of --down, --top and --pick, chose."""
    names = ("goal", "overhang_angle", "bed", "as_one", "down", "top", "pick")
    chosen = OrientOptions(**{name: options[name] for name in names if name in options})
    check_options(chosen.goal, chosen.overhang_angle, chosen.down, chosen.bed)
    return chosen


@click.command()
@inputs_argument
@output_option("NAME_oriented.stl")
@printer_options
@click.option("--down", type=finite, nargs=3, metavar="X Y Z", help="The direction that must face the bed.")
@click.option("--top", type=click.IntRange(1), default=1, metavar="N", help="List the best N poses.")
@click.option("--pick", type=click.IntRange(1), default=1, metavar="K", help="Take the K-th best pose.")
@writing_options
@preview_option
@batch_options
def orient(**options: Any) -> int:
    """Choose the best pose for printing, and put the model on the bed.

    INPUT is a file, a folder, a pattern, or - for standard input. Lengths are taken as millimetres.

    \b
    Examples:
      meshrot orient part.stl --preview pose.png
      meshrot orient part.stl --top 3 --dry-run
      meshrot orient parts/ -o ready/ --bed 250x210x220 --report report.html
    """
    plan = plan_jobs(options["inputs"], options["output"], orient_options_from(options), options["in_place"])
    return run_plan(plan, options, brief_lines if plan.is_batch and options["top"] == 1 else _full_lines)


def brief_lines(result: JobResult) -> list[str]:
    """A file's outcome, and its measures if it was oriented."""
    if "after" not in result.details:
        return [outcome_line(result)]
    before, after = result.details["before"], result.details["after"]
    changes = [
        f"{label.split()[0]} {_value(before[key])} -> {_value(after[key])} {unit}"
        for key, (label, unit) in _MEASURES.items()
        if unit
    ]
    return [outcome_line(result), "  " + ", ".join(changes)]


def _full_lines(result: JobResult) -> list[str]:
    lines = [outcome_line(result)]
    if result.matrix is not None:
        lines += _pose_lines({**result.details, "matrix": result.matrix.tolist()}, "  ")
    for item in result.details.get("items", ()):
        lines += [f"  item {item['item']} {item['name']}".rstrip(), *_pose_lines(item, "    ")]
    return lines


def _pose_lines(pose: dict[str, Any], indent: str) -> list[str]:
    rows = [["", "before", "after"]]
    for key, (label, unit) in _MEASURES.items():
        rows.append(
            [f"{label} ({unit})" if unit else label, _value(pose["before"][key]), _value(pose["after"][key])]
        )
    lines = [
        pose["reason"],
        *table(rows, left=1),
        f"turn: --angles {numbers(pose['angles'], 4)} --order xyz --frame global",
        "matrix:",
        *matrix_lines(pose["matrix"], 6, "  "),
    ]
    if len(pose["alternatives"]) > 1:
        rows = [
            [
                "--pick",
                *(f"{label.split()[0]} {unit}".strip() for label, unit in _MEASURES.values()),
                "angles",
            ]
        ]
        for other in pose["alternatives"]:
            rows.append(
                [str(other["rank"]), *(_value(other[key]) for key in _MEASURES), numbers(other["angles"], 1)]
            )
        lines += table(rows)
    return [indent + line for line in lines]


def _value(value: float | bool) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else f"{value:,.1f}"
