"""Slips among the inputs that would otherwise be found only after some files had been written."""

from __future__ import annotations

from collections.abc import Sequence

import click

from meshrot.cli.lists import is_number
from meshrot.errors import listed_error
from meshrot.files.source import source_at
from meshrot.options.table import RunOptions, Sizing
from meshrot.run.sources import is_collection


def check_inputs(inputs: Sequence[str], output: str | None, sizing: Sizing, options: RunOptions) -> None:
    """Refuse a stray number, an output typed as an input and, in place, any input that is not there."""
    missing = [word for word in inputs if not source_at(word).is_there()]
    strays = [word for word in missing if is_number(word)]
    if strays:
        hint = " --scale takes one factor, or three." if "scale" in sizing.given else ""
        raise click.UsageError(
            f"No option takes {' '.join(map(repr, strays))}, and there is no such file.{hint}"
        )
    missing = [word for word in missing if not is_collection(word)]
    if output is None and not options.in_place and len(inputs) == 2 and missing == [inputs[1]]:
        import shlex

        better = shlex.join([inputs[0], "-o", inputs[1]]) if "".join(inputs).isprintable() else "IN -o OUT"
        raise click.UsageError(f"There is no input {inputs[1]!r}. If that is the output, write: {better}")
    if missing and len(inputs) > 1 and options.in_place:
        raise listed_error(
            "inputs are missing, so nothing was written", [f"{word}: no such file" for word in missing]
        )
