"""How finely a text format stores its numbers, judged from how they are written."""

from __future__ import annotations

import re

from meshrot.formats.facets import SINGLE, Precision

_NUMBER = re.compile(rb"[-+]?(\d*)(?:[.,](\d*))?(?:[eEdD]([-+]?\d{1,3}))?,?")


def text_precision(words: list[bytes]) -> Precision:
    """The precision of a file from a sample of its coordinates.

    Writers keep a number of decimals (%.4f) or of significant digits (%e, %g). Short numbers such as 10 or
    2.5 are taken as exact: a cube with whole coordinates is not known merely to half a unit.
    """
    decimals, digits, exponents = [], [], 0
    for word in words:
        if match := _NUMBER.fullmatch(word):
            whole, fraction, exponent = match[1], match[2] or b"", match[3]
            if significant := len((whole + fraction).lstrip(b"0")):
                decimals.append(len(fraction) - int(exponent or 0))
                digits.append(significant)
                exponents += exponent is not None
    if not digits:
        return SINGLE
    fixed, floating = decimals.count(max(decimals)), digits.count(max(digits))
    padded = fixed == len(digits) and max(decimals) >= 2
    trimmed = fixed > max(floating, len(digits) / 2) and max(decimals) >= 3
    if not exponents and (padded or trimmed):
        return Precision(0.5 * 10.0 ** -max(decimals), SINGLE.relative)
    if max(digits) >= 6 or (max(digits) >= 4 and 2 * floating > len(digits)) or exponents == len(digits):
        return Precision(0.0, SINGLE.relative + 5 * 10.0 ** -max(3, *digits))
    return SINGLE
