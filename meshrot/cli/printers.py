"""`meshrot printers`."""

from __future__ import annotations

import click

from meshrot.cli.options import flags
from meshrot.cli.printing import say, say_json, table
from meshrot.options.table import RunOptions
from meshrot.printers.known import KNOWN


@click.command()
@flags("options", RunOptions, [RunOptions.json])
def printers(options: RunOptions) -> int:
    """List the names that --printer knows.

    The vendor, spaces and capitals may be left out, as in 'p1s' or 'a1 mini'. MESHROT_PRINTER sets a default.
    """
    rows = [["printer", "process", "size in mm"]]
    for known in KNOWN:
        sides = [known.width, known.depth or known.width, known.height]
        size = (
            " x ".join(f"{side:g}" for side in sides) if known.depth else f"{sides[0]:g} round x {sides[2]:g}"
        )
        if known.excluded:
            size += ", less one corner"
        rows.append([known.name, known.process, size])
        if options.json:
            say_json({"name": known.name, "process": known.process, "size": sides, "round": not known.depth})
    if not options.json:
        say(*table(rows, left=3))
    return 0
