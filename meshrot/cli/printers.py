"""`meshrot printers`."""

from __future__ import annotations

import click

from meshrot.cli.options import json_option
from meshrot.cli.printing import say, say_json, table
from meshrot.printers.known import KNOWN


@click.command()
@json_option
def printers(json: bool) -> int:
    """List the names that --printer knows.

    The vendor, spaces and capitals may be left out, as in 'p1s' or 'a1 mini'. MESHROT_PRINTER sets a default.
    """
    rows = [["printer", "process", "size in mm"]]
    for known in KNOWN:
        sides = [known.width, known.depth or known.width, known.height]
        size = (
            " x ".join(f"{side:g}" for side in sides) if known.depth else f"{sides[0]:g} round x {sides[2]:g}"
        )
        rows.append([known.name, known.process, size + ", less one corner" * bool(known.excluded)])
        if json:
            say_json({"name": known.name, "process": known.process, "size": sides, "round": not known.depth})
    if not json:
        say(*table(rows, left=3))
    return 0
