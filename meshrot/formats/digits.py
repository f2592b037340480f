"""How finely a text format stores its numbers, judged from how a sample of them is written."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from meshrot.formats.facets import DOUBLE, SINGLE, Precision

_NUMBER = re.compile(rb"[-+]?(\d{0,40})(?:[.,](\d{0,60}))?(?:[eEdD]([-+]?0*\d{1,2}))?,?")
_FLOAT32_DIGITS = 9  # the most significant digits that a float32 can need


def _parse_digits(words: Iterable[bytes]) -> Iterator[tuple[int, int, bool]]:
    """For each non-zero number: its digits as an integer, its decimal places, and if it has an exponent."""
    for word in words:
        if match := _NUMBER.fullmatch(word):
            whole = match[1]
            fraction = match[2] or b""
            exponent = match[3]
            if digits := int(b"0" + whole + fraction):
                yield digits, len(fraction) - int(exponent or 0), exponent is not None


def exceeds_float32(words: list[bytes]) -> bool:
    """Whether rounding to float32 would change a number by more than one in its last non-zero digit."""
    values, steps = [], []
    for digits, decimals, _ in _parse_digits(word for word in set(words) if len(word) > 7):
        text = str(digits)
        values.append(digits * 10.0**-decimals)
        steps.append(10.0 ** (len(text) - len(text.rstrip("0")) - decimals))
    exact = np.array(values)
    with np.errstate(over="ignore"):
        error = np.abs(exact.astype(np.float32) - exact)
    return bool((error > np.maximum(steps, exact * DOUBLE.relative)).any())


def text_precision(words: list[bytes]) -> Precision:
    """The precision of a file whose coordinates include these.

    Writers keep a number of decimals (%.4f) or of significant digits (%e, %g). Short numbers such as 10 or
    2.5 are taken as exact: a cube with whole coordinates is not known merely to half a unit.
    """
    parsed = list(_parse_digits(words))
    if not parsed:
        return SINGLE
    digits = [len(str(item[0])) for item in parsed]
    decimals = [item[1] for item in parsed]
    exponents = sum(item[2] for item in parsed)
    arithmetic = (DOUBLE if max(digits) > _FLOAT32_DIGITS and exceeds_float32(words) else SINGLE).relative
    fixed = decimals.count(max(decimals))
    floating = digits.count(max(digits))
    padded = fixed == len(digits) and max(decimals) >= 2
    trimmed = fixed > max(floating, len(digits) / 2) and max(decimals) >= 3
    if not exponents and (padded or trimmed):
        return Precision(0.5 * 10.0 ** -max(decimals), arithmetic)
    if max(digits) >= 6 or (max(digits) >= 4 and 2 * floating > len(digits)) or exponents == len(digits):
        return Precision(0.0, arithmetic + 5 * 10.0 ** -max(3, *digits))
    return SINGLE
