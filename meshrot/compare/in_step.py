"""Reading two models side by side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from meshrot.arrays import Reals


class OutOfStepError(Exception):
    """The facets do not pair off in file order."""


def paired(first: Iterable[Reals], second: Iterable[Reals]) -> Iterator[tuple[Reals, Reals]]:
    """Two streams of rows in pieces of equal length."""
    others = (values for values in second if len(values))
    other: Reals | None = None
    for values in first:
        while len(values):
            if other is None or not len(other):
                other = next(others, None)
            if other is None:
                raise OutOfStepError
            count = min(len(values), len(other))
            yield values[:count], other[:count]
            values, other = values[count:], other[count:]
    if (other is not None and len(other)) or next(others, None) is not None:
        raise OutOfStepError
