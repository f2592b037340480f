"""Numbers and lists as the explanations write them."""

from __future__ import annotations


def figure(value: float) -> str:
    """`value` to three digits, or whole from 100 up. What only rounding keeps from 0 is 0."""
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 6) + 0.0:.3g}"


def listed(phrases: list[str]) -> str:
    """`phrases` as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
