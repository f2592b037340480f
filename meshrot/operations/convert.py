"""Writing one file in another format."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.formats.facets import Reader
from meshrot.operations.output import Output
from meshrot.operations.results import FileResult


@dataclass(kw_only=True, eq=False)
class Converted(FileResult):
    """A file in its new format. `warnings` names whatever that format could not hold."""


def convert(reader: Reader, output: Output) -> Converted:
    """Write an open model where it lies."""
    drawn = None
    if output.settings.preview or output.settings.page:
        from meshrot.operations import pictures

        drawn = pictures.of_motion(reader, output.task, output.settings, None, output.in_place)
    return Converted(**vars(output.write(reader, np.eye(4), drawn)))
