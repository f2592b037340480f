"""Options that several commands share, other than the transform."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import click

from meshrot.errors import MeshrotError
from meshrot.files.limits import Reading, parse_size
from meshrot.mesh.transform import Writing

Function = TypeVar("Function", bound=Callable[..., Any])
Options = dict[str, Any]
PATH = click.Path(readable=False, allow_dash=True)  # checks nothing itself, but lets a shell complete names


def together(*decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """One decorator that adds several options, in this order."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def parsed(parse: Callable[[str], Any]) -> Callable[[click.Context, click.Parameter, str | None], Any]:
    """An option's callback that runs `parse` on its text, if there is any."""

    def callback(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Any:
        try:
            return None if text is None else parse(text)
        except MeshrotError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def finite(text: str) -> float:
    """A finite number, which may have been pasted with a typographic minus or a degree sign."""
    try:
        value = float(str(text).replace("\u2212", "-").removesuffix("°"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise click.BadParameter(f"{text!r} is not a finite number")
    return value


def flag(name: str, help: str) -> Callable[[Function], Function]:
    """An option that is on or off."""
    return click.option(name, is_flag=True, help=help)


json_option = flag("--json", "Print one JSON object a line.")
force_option = flag("--force", "Replace existing output files.")
tolerance_option = click.option(
    "--tolerance",
    type=finite,
    metavar="D",
    help="Largest distance between matching vertices. Default: from the files' precision.",
)
reading_options = together(
    flag("--salvage", "Keep the whole facets of a file that is cut short."),
    click.option(
        "--max-line", metavar="SIZE", callback=parsed(parse_size), help="Longest line (default 16M)."
    ),
    click.option(
        "--max-unpacked",
        metavar="SIZE",
        callback=parsed(parse_size),
        help="Largest unpacked size of .gz and 3MF (default 2G).",
    ),
)
writing_options = together(
    flag("--verify", "Read each output back and check it before it takes its name."),
    tolerance_option,
    flag("--binary", "Write binary STL."),
    flag("--ascii", "Write ASCII STL."),
    flag("--recompute-normals", "Derive all STL normals from the facets."),
    force_option,
    flag("--in-place", "Replace the inputs."),
    flag("--skip-existing", "Leave finished outputs alone, to resume a batch."),
    flag("--dry-run", "Show what would be done, and write no model."),
)
batch_options = together(
    click.option(
        "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Processes (default: one a core)."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
    click.option("--report", type=PATH, metavar="FILE", help="Write a .csv, .json or .html report."),
    reading_options,
    json_option,
)
inputs_argument = click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
preview_option = click.option(
    "--preview", type=PATH, metavar="FILE", help="Also write a .png, .gif or MeshLab .mlp of the result."
)


def output_option(default: str) -> Callable[[Function], Function]:
    """The -o of a command that writes models."""
    help = f"A file, a folder, or - for standard output. Default: {default} beside the input."
    return click.option("-o", "--output", type=PATH, metavar="OUTPUT", help=help)


def reading_from(options: Options) -> Reading:
    """What `reading_options` chose. Limits are settled here, not in a remote worker's environment."""
    reading = Reading(options["salvage"], options["max_line"], options["max_unpacked"])
    return reading._replace(max_line=reading.line_limit(), max_unpacked=reading.unpacked_limit())


def writing_from(options: Options) -> Writing:
    """What `writing_options` chose."""
    if options["binary"] and options["ascii"]:
        raise click.UsageError("--binary and --ascii exclude each other.")
    if options["in_place"] and options["skip_existing"]:
        raise click.UsageError("--skip-existing cannot tell which files --in-place has already turned.")
    if options["tolerance"] is not None and (not options["verify"] or options["tolerance"] < 0):
        raise click.UsageError("--tolerance needs --verify and a distance of 0 or more.")
    format = "binary" if options["binary"] else "ascii" if options["ascii"] else None
    shared = ("force", "in_place", "verify", "recompute_normals", "tolerance")
    return Writing(format, **{name: options[name] for name in shared})
