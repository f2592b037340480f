"""Slips among the inputs that would otherwise be found only after some files had been written."""

from __future__ import annotations

import os

import click

from meshrot.cli.lists import is_number
from meshrot.cli.options import (
    Options,
)
from meshrot.errors import listed_error
from meshrot.files.archive import archive_of
from meshrot.run.sources import is_collection


def check_inputs(options: Options) -> None:
    """Refuse a stray number, an output typed as an input and, in place, any input that is not there."""
    inputs = options["inputs"]
    missing = [word for word in inputs if word != "-" and not os.path.lexists(archive_of(word) or word)]
    if strays := [word for word in missing if is_number(word)]:
        hint = " --scale takes one factor, or three." * (options.get("scale") is not None)
        raise click.UsageError(
            f"No option takes {' '.join(map(repr, strays))}, and there is no such file.{hint}"
        )
    missing = [word for word in missing if not is_collection(word)]
    names_no_output = "output" in options and options["output"] is None and not options.get("in_place")
    if names_no_output and len(inputs) == 2 and missing == [inputs[1]]:
        import shlex

        better = shlex.join([inputs[0], "-o", inputs[1]]) if "".join(inputs).isprintable() else "IN -o OUT"
        raise click.UsageError(f"There is no input {inputs[1]!r}. If that is the output, write: {better}")
    if missing and len(inputs) > 1 and options.get("in_place"):
        raise listed_error(
            "inputs are missing, so nothing was written", [f"{m}: no such file" for m in missing]
        )
