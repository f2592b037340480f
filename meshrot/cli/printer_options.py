"""The options that say how a part is to be printed, which `orient`, `batch` and `arrange` share."""

from __future__ import annotations

from dataclasses import fields

import click

from meshrot.cli.lists import Typed, numbers
from meshrot.cli.options import Options, flag, together
from meshrot.files import typed
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.posing import check_orient_options
from meshrot.orientation import GOALS, PROCESSES

BED = Typed(typed.bed, words=3)

pose_options = together(
    click.option(
        "--process",
        type=click.Choice(PROCESSES, case_sensitive=False),
        default="filament",
        show_default=True,
        help="The kind of printer.",
    ),
    click.option(
        "--goal", type=click.Choice(GOALS), default="balanced", show_default=True, help="What to favour."
    ),
    click.option(
        "--overhang-angle",
        type=Typed(typed.degrees),
        default="45",
        show_default=True,
        metavar="DEG",
        help="The steepest overhang that prints unsupported, from vertical.",
    ),
    click.option(
        "--show",
        type=numbers(3),
        metavar="X Y Z",
        help="Keep the bed and support off the side that faces this way.",
    ),
    click.option(
        "--load",
        type=numbers(3),
        metavar="X Y Z",
        help="This direction bears tension: lay it within the layers.",
    ),
    flag("--square", "Also spin the part so that its sides follow the bed's axes."),
    flag("--split", "Treat the separate bodies of a file as separate parts."),
    flag("--as-one", "Keep the items of a 3MF build together."),
)
printer_options = together(
    click.option(
        "--bed",
        type=BED,
        metavar="WxDxH",
        help="Fit this volume (mm), and centre. 256 is a cube; WxD has any height.",
    ),
    pose_options,
)


def orient_options_from(options: Options) -> OrientOptions:
    """What these options, and any of --down, --top and --pick, chose."""
    names = (field.name for field in fields(OrientOptions))
    return check_orient_options(OrientOptions(**{name: options[name] for name in names if name in options}))
