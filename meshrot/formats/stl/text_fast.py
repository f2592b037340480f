"""The fast path for regular text STL: whole facets, standard keywords and plain numbers.

It makes no Python object for a keyword. Array operations split the bytes into two streams. One is the text
with its numbers cut out, which must equal the standard facet repeated; the other is the numbers alone,
written as a JSON list for orjson. Anything else is declined, and the tolerant parser takes it.
"""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.facets import in_range
from meshrot.formats.spelling import parse_list

# Each word leaves one space behind it, so a number leaves just its space.
_SKELETON = b"facet normal    outer loop vertex    vertex    vertex    endloop endfacet "
_FOLD = bytes(range(256)).lower().translate(bytes.maketrans(b"\t\n\r", b"   "))
_SPACE, _COMMA, _PLUS, _NINE = b" ,+9"


def parse_regular(text: bytes) -> tuple[Floats, int] | None:
    """The (n, 4, 3) values and the number of lines of a text that ends in LF, or None if it is irregular."""
    codes = np.frombuffer(text, np.uint8)
    lines = int(np.count_nonzero(codes == ord("\n")))
    controls = np.count_nonzero(codes < _SPACE) - lines
    if controls and controls != np.count_nonzero((codes == ord("\t")) | (codes == ord("\r"))):
        return None
    if b"," in text:
        return None

    number = codes - np.uint8(_PLUS) <= _NINE - _PLUS  # + , - . / and the digits
    number[1:] |= number[:-1] & (codes[1:] | np.uint8(0x20) == ord("e"))
    kept = codes > _SPACE
    kept[1:] |= kept[:-1].copy()
    kept &= ~number
    skeleton = (codes * kept.view(np.uint8)).tobytes().translate(_FOLD, b"\0")
    facets = len(skeleton) // len(_SKELETON)
    if not facets or skeleton != _SKELETON * facets:
        return None

    listed = np.empty(len(codes) + 1, np.uint8)
    np.multiply(codes, number.view(np.uint8), out=listed[1:])
    listed[2:] += (number[:-1] > number[1:]).view(np.uint8) * np.uint8(_COMMA - _SPACE)
    listed[1:] += (~number).view(np.uint8) * np.uint8(_SPACE)
    listed[0] = ord("[")
    listed[-2:] = (ord("0"), ord("]"))  # a spare item after the last comma
    numbers = parse_list(listed.data)
    # A number stuck to a keyword leaves the skeleton intact, but adds to this count.
    if numbers is None or len(numbers) != 12 * facets + 1 or not in_range(numbers):
        return None
    return numbers[:-1].reshape(-1, 4, 3), lines
