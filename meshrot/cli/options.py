"""Options that several commands share, other than the transform."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

from meshrot.cli.lists import Typed
from meshrot.cli.plain import PlainPath
from meshrot.files import typed
from meshrot.files.limits import Reading, parse_size
from meshrot.mesh.transform import Writing

Function = TypeVar("Function", bound=Callable[..., Any])
Options = dict[str, Any]
PATH = PlainPath()


def together(*decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """One decorator that adds several options, in this order."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def flag(name: str, help: str) -> Callable[[Function], Function]:
    """An option that is on or off."""
    return click.option(name, is_flag=True, help=help)


json_option = flag("--json", "Print one JSON object a line.")
force_option = flag("--force", "Replace existing output files.")
tolerance_option = click.option(
    "--tolerance",
    type=Typed(typed.length),
    metavar="D",
    help="How far a vertex may be off. Default: from the files' precision.",
)
reading_options = together(
    flag("--salvage", "Keep the whole facets of a file that is cut short."),
    click.option("--max-line", metavar="SIZE", type=Typed(parse_size), help="Longest line (default 16M)."),
    click.option(
        "--max-unpacked",
        metavar="SIZE",
        type=Typed(parse_size),
        help="Largest unpacked size of .gz and 3MF (default 2G).",
    ),
    click.option(
        "--fineness",
        type=Typed(typed.length),
        metavar="MM",
        help="How closely the facets of a STEP file follow its surfaces (default 0.01).",
    ),
)
writing_options = together(
    flag("--verify", "Read each output back and check it before it takes its name."),
    tolerance_option,
    flag("--binary", "Write binary STL."),
    flag("--ascii", "Write ASCII STL."),
    flag("--recompute-normals", "Derive all STL normals from the facets."),
    force_option,
    flag("--in-place", "Replace the inputs. An unfinished run resumes; --force starts it afresh."),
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
    "--preview", type=PATH, metavar="FILE", help="Also show the result: .html, .png, .gif or MeshLab .mlp."
)


def output_option(default: str) -> Callable[[Function], Function]:
    """The -o of a command that writes models."""
    help = f"A file, a folder, or - for standard output. Default: {default} beside the input."
    return click.option("-o", "--output", type=PATH, metavar="OUTPUT", help=help)


def reading_from(options: Options) -> Reading:
    """What `reading_options` chose. Limits are settled here, not in a remote worker's environment."""
    if options["fineness"] is not None and options["fineness"] <= 0:
        raise click.UsageError("--fineness must be more than 0.")
    reading = Reading(options["salvage"], options["max_line"], options["max_unpacked"], options["fineness"])
    return reading._replace(max_line=reading.line_limit(), max_unpacked=reading.unpacked_limit())


def writing_from(options: Options) -> Writing:
    """What `writing_options` chose."""
    if options["binary"] and options["ascii"]:
        raise click.UsageError("--binary and --ascii exclude each other.")
    if options["in_place"] and options["skip_existing"]:
        raise click.UsageError(
            "--skip-existing cannot tell which files --in-place has turned; leave it out, "
            "and an unfinished run resumes by itself."
        )
    if options["tolerance"] is not None and options["tolerance"] < 0:
        raise click.UsageError("--tolerance must be a distance of 0 or more.")
    format = "binary" if options["binary"] else "ascii" if options["ascii"] else None
    shared = ("force", "in_place", "verify", "recompute_normals", "tolerance")
    return Writing(format, **{name: options[name] for name in shared})
