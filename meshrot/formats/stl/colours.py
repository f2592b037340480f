"""The two conventions by which a binary STL's spare bytes hold a colour, five bits to a channel.

VisCAM and SolidView put blue in the lowest bits and set the highest if the facet has a colour. Materialise
Magics, known by "COLOR=" in the header, puts red there and sets the highest for the header's own colour.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from meshrot.errors import plural
from meshrot.formats.body import GREY, Body
from meshrot.formats.reader import Reader

_FLAG = 1 << 15

STL_HEADER = "the STL header"  # as a warning names it


def coloured_body(reader: Reader, body: Body) -> Body:
    """The file's one body, with the colours of its facets if it has any."""
    codes = _codes(reader)
    default = _header_colour(reader)
    flagged = codes >= _FLAG
    if default is None and not flagged.any():
        return body
    colours = np.full((len(codes), 4), 255, np.uint8)
    for channel, shift in enumerate((10, 5, 0) if default is None else (0, 5, 10)):
        colours[:, channel] = ((codes >> shift & 31) * 255 + 15) // 31
    if default is None:
        colours[~flagged] = GREY
    else:
        # Exporters that name a colour in the header often leave every facet's bytes at zero.
        colours[flagged if codes.any() else ~flagged, :3] = list(default)
    return replace(body, face_colours=colours)


def unconverted_data(reader: Reader) -> list[str]:
    """The header, and spare bytes that neither convention explains."""
    codes = _codes(reader)
    unexplained = 0 if _header_colour(reader) else int(np.count_nonzero(codes[codes < _FLAG]))
    found = [f"the colours (attribute bytes) of {plural(unexplained, 'facet')}"] if unexplained else []
    return [*found, STL_HEADER] if (reader.header or b"").strip(b"\0 ") else found


def _codes(reader: Reader) -> NDArray[np.uint16]:
    parts = [block.attributes.copy() for block in reader.blocks() if block.attributes is not None]
    return np.concatenate([np.empty(0, np.uint16), *parts])


def _header_colour(reader: Reader) -> bytes | None:
    colour = (reader.header or b"").partition(b"COLOR=")[2][:3]
    return colour if len(colour) == 3 else None
