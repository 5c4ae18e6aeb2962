"""Numbers and lists as they read in a sentence."""

import math
from collections.abc import Sequence


def amount(value: float) -> str:
    """A number with at least three significant digits and thousands separators."""
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def count(number: int, noun: str) -> str:
    """A number with its noun, such as ``1 day`` or ``2 days``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(map(str, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
