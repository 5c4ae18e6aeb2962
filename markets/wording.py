"""Numbers and lists as they read in a sentence."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

ROUNDING = 1e-9
"""What is smaller than this, or than this share of the figures beside it, is left over from arithmetic."""

_SCALES = {
    "thousand": "thousands?|k|'?000s?",
    "million": "millions?|mio|mln|mn|mm|m",
    "billion": "billions?|bln|bn|b",
    "trillion": "trillions?|trn|tn",
}
_SYMBOLS = {"$": "USD", "US$": "USD", "£": "GBP", "€": "EUR", "¥": "JPY"}
_CURRENCY = r"US\$|[$£€¥]|[A-Z]{3}"


def amount(value: float) -> str:
    """A number with at least three significant digits and thousands separators, and never an exponent.

    >>> amount(1234.5), amount(0.57324), amount(0.0000123), amount(-1.86e-16)
    ('1,234', '0.573', '0.0000123', '0')
    """
    if math.isnan(value):
        return "–"
    if abs(value) < ROUNDING:
        return "0"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{Decimal(f'{value:.3g}'):f}"


def percent(share: float) -> str:
    """A share as a percentage."""
    return "–" if math.isnan(share) else f"{amount(100 * share)}%"


def share_of(part: float, whole: float = 1.0) -> str:
    """A share in whole percent, which reads as none or all only if it is.

    >>> share_of(59, 100), share_of(1, 1000), share_of(998, 1000)
    ('59%', 'under 1%', 'over 99%')
    """
    share = part / whole
    if ROUNDING < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 - ROUNDING else f"{share:z.0%}"


def times(factor: float) -> str:
    """A multiple, such as ``0.57 times``."""
    return f"{amount(float(f'{factor:.2g}') if abs(factor) < 1 else factor)} times"


@dataclass(frozen=True)
class Money:
    """Words an amount with its unit. Where the scale is unknown, the number stands alone.

    >>> Money.of("$ millions")(8545.2), Money.of("millions", "EUR")(-3), Money.of(None, "EUR")(12)
    ('$8,545 million', '-EUR 3 million', '12')
    """

    before: str = ""
    after: str = ""
    unit: str = "the tables' own unit"
    """What to call the unit in a caption, after "Amounts are in"."""

    @classmethod
    def of(cls, unit: str | None, currency: str | None = None) -> Self:
        """From a scenario's ``unit`` and its reporting ``currency``, which wins where they differ."""
        if not (unit := (unit or "").strip()):
            # A currency alone does not say whether the tables are in units or in millions.
            return cls(unit=f"{currency}, at the tables' own scale") if currency else cls()
        named, scale = _currency_and_scale(unit)
        if not (named or scale):
            symbol = unit.partition(" of ")[0]  # "σ of wealth" is said once, in the caption
            return cls(after=f" {symbol if len(symbol) == 1 else unit}", unit=unit)
        if currency and _SYMBOLS.get(named, named) != currency:
            named, unit = currency, f"{currency} {scale}s" if scale else currency
        return cls(f"{named} " if named.isalpha() else named, f" {scale}" if scale else "", unit)

    def __call__(self, value: float) -> str:
        number = amount(value)
        if math.isnan(value):
            return number
        return f"{'-' if number[0] == '-' else ''}{self.before}{number.removeprefix('-')}{self.after}"

    @property
    def label(self) -> str:
        """The unit to set beside a bare number. It is blank if the scale is unknown."""
        return self.unit if self.before or self.after else ""

    @property
    def caption(self) -> str:
        """The sentence that goes with bare numbers, as in a table."""
        return f"Amounts are in {self.unit}."


NO_UNIT = Money()
"""For amounts whose unit nobody has stated."""


def _currency_and_scale(unit: str) -> tuple[str, str]:
    """The two parts of a unit such as ``£bn`` or ``millions of EUR``. Both are blank if it is neither."""
    for scale, spellings in {**_SCALES, "": ""}.items():
        word = f"(?i:{spellings})"
        for pattern in (rf"({_CURRENCY})?[ ,]*{word}", rf"{word} (?:of )?({_CURRENCY})"):
            if found := re.fullmatch(pattern, unit):
                return found[1] or "", scale
    return "", ""


def count(number: int, noun: str) -> str:
    """A number with its noun, such as ``1 day`` or ``2 days``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(map(str, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def joined(parts: Sequence[object], most: int | None = None) -> str:
    """A list as it reads in a sentence: ``A, B and C``, or the first ``most`` and how many more."""
    # "And 1 more" would take as long to read as the name.
    if most is not None and len(parts) > most + 1:
        return some(parts, most)
    *others, last = map(str, parts)
    return f"{', '.join(others)} and {last}" if others else last


def the_ccp(id: str, *, opening: bool = False) -> str:
    """What a sentence calls a CCP. The id ``CCP`` takes an article, with a capital if it is ``opening``."""
    return f"{'The' if opening else 'the'} CCP" if id == "CCP" else id


def plural(kind: str) -> str:
    """A type of institution in the plural."""
    return "CCPs" if kind == "ccp" else f"{kind}s"
