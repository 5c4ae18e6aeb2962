"""Which of a table's columns a heading names, whatever its case, spacing and stated unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from markets.limits import LIMITS
from markets.tables.cells.units import CURRENCIES, SCALES, UNITS, factor
from markets.tables.schema import Column

_TENOR = re.compile(
    r"(?:(?:par|cds|spread|rate|yield|swap|px|mid) ?)*(\d+(?:\.\d+)?) ?([a-z]+?)"
    r"(?: ?(?:par|cds|spread|rate|yield|mid))*(?: (?:in )?(%|pct|percent|bps?))?"
)
_JOINED_SCALE = re.compile(r"(?<![a-z])(eur|usd|gbp|chf|jpy)(?=(k|m|mm|mn|bn|000)\b)")
_KEPT = 2 * LIMITS["columns"]
_MOST_WORDS = 16
"""In a column's name, or in what a heading says of its unit."""
_FILLERS = ("in", "of")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d_])(?=\d)")
_SNAPSHOT = re.compile(
    "(asof|asat|cob|snapshot|report|reporting|valuation|position|business)(date|period)?"
    "|reference(date|period)|period|quarter"
)
_OTHER_DATES = (
    "trade traded deal execution executed booking booked entry entered input created updated modified last "
    "next issue issued origination start effective value review report reporting timestamp confirmed"
)
_AN_END = re.compile(r"matur|\b(due|end|final|term|to)\b|expir|terminat|pay|rede|settle|deliver")
_A_TERM = re.compile("book|collateral|margin|secur|default|fix|matur|post|pledg|recover|quot")
_LABEL = re.compile(
    r"\b(id|[gu]uid|identifier|ref|no|nr|number|ticket|batch|account|(post)?code|phone|priority"
    r"|desk|book|portfolio|strategy|trader|business|unit|team|folder|broker|source|system"
    r"|country|city|region|domicile|location|office|branch|sector)\b"
)
_TRADE_ID = re.compile(
    "(unique)?(trade|deal|transaction|contract)(id|identifier|ref|reference|no|number)|uti|usi"
)


@dataclass(frozen=True)
class Match:
    """A heading read as a column's name followed by what it says of the unit."""

    rank: int = 0
    """0 for the column's own name, then 1, 2… for its synonyms."""
    unit: str | None = None
    currency: str | None = None
    scale: str | None = None


@lru_cache(maxsize=_KEPT)
def words(heading: str) -> tuple[str, ...]:
    """A heading's words in lower case. ``%`` and currency signs count as words."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    text = re.sub(r"basis[ _]?points?", "bp", re.sub(r"per[ _]cent", "pct", text))
    text = _JOINED_SCALE.sub(r"\1 ", text)
    return tuple(re.findall(r"\d+\.\d+|[^\W_]+|[%‰$€£¥]", text))


@lru_cache(maxsize=_KEPT)
def terms(text: str) -> tuple[str, ...]:
    """As ``words``, but also split where only capitals or digits part them.

    >>> terms("IRSwap:FixedFloat Leg1")
    ('ir', 'swap', 'fixed', 'float', 'leg', '1')
    """
    return words(_HUMP.sub(" ", text))


def squeezed(heading: str) -> str:
    """A heading without case, spacing or punctuation."""
    return "".join(words(heading))


@lru_cache(maxsize=1024)
def names_of(column: Column) -> dict[str, int]:
    """The rank of each name that a column goes by, squeezed and without its unit."""
    stem = column.name.removesuffix(f"_{column.unit}")
    return {squeezed(name): rank for rank, name in reversed(list(enumerate((stem, *column.synonyms))))}


def match(heading: str, column: Column) -> Match | None:
    """How a heading names a column, or None if it does not."""
    parts, names = words(heading), names_of(column)
    if column.form == "trade_id":
        return Match(int(squeezed(heading) != "tradeid")) if is_trade_id(heading) else None
    if "".join(parts) == squeezed(column.name):
        return Match(0, column.unit)
    for length in range(min(len(parts), _MOST_WORDS), 0, -1):
        rank = names.get("".join(parts[:length]))
        if rank is not None and (found := _qualified(parts[length:], column, rank)):
            return found
    return None


def stated_unit(heading: str, column: Column) -> Match:
    """What the last words of a heading that the user mapped to a column say of its unit."""
    parts = words(heading)
    found = (
        _qualified(parts[start:], column, 0) for start in range(max(len(parts) - _MOST_WORDS, 1), len(parts))
    )
    return match(heading, column) or next(filter(None, found), Match())


def _qualified(parts: Sequence[str], column: Column, rank: int) -> Match | None:
    unit = currency = scale = None
    for word in parts:
        if column.unit == "amount" and word in CURRENCIES:
            currency = CURRENCIES[word]
        elif column.unit == "amount" and word in SCALES:
            scale = SCALES[word]
        elif word in UNITS and factor(UNITS[word], column.unit):
            unit = UNITS[word]
        elif word not in _FILLERS and not (column.kind == "institution" and word in ("id", "lei")):
            return None
    return Match(rank, unit, currency, scale)


def money_in(title: str) -> Match:
    """What a title such as "Exposures, in EUR millions" says of its table's amounts."""
    parts, said = words(re.sub(r"\bUS\$", "USD", title)), set()
    for before, word in pairwise(parts):
        # A scale after anything else may be part of a number, a date's pattern or a name.
        if word in SCALES and (before in CURRENCIES or (before == "in" and len(word) > 2)):
            said.add(Match(currency=CURRENCIES.get(before), scale=SCALES[word]))
    return said.pop() if len(said) == 1 else Match()


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but words of units, as in a row of them under the headings."""
    known = (UNITS, SCALES, CURRENCIES, _FILLERS)
    return bool(words(text)) and all(any(word in kind for kind in known) for word in words(text))


def is_snapshot(heading: str) -> bool:
    """Whether a heading names the day on which positions were reported."""
    return bool(_SNAPSHOT.fullmatch(squeezed(heading)))


def is_another_date(heading: str) -> bool:
    """Whether a heading says that its dates are not those on which contracts end."""
    said = terms(heading)
    # "Load date" says what it is the date of.
    is_named = "date" in said and not _AN_END.search(" ".join(said))
    is_listed = bool(set(_OTHER_DATES.split()) & set(said))
    return is_named or is_listed or is_snapshot(heading) or is_a_step(heading)


def is_a_step(heading: str) -> bool:
    """Whether a heading is something that was done to a record, as ``Reviewed`` or ``Extracted on``."""
    return any(re.fullmatch("[a-z]{3,}ed", word) and not _A_TERM.match(word) for word in terms(heading))


def is_a_label(heading: str) -> bool:
    """Whether a heading identifies a record, or says who keeps it or where, and so is none of its terms."""
    return bool(_LABEL.search(" ".join(terms(heading))))


def is_trade_id(heading: str) -> bool:
    return bool(_TRADE_ID.fullmatch(squeezed(heading)))


def tenor_of(heading: str) -> tuple[float, str | None] | None:
    """The months that a heading such as ``5 Yr`` or ``Spread5y`` names, and its cells' unit if it says."""
    if squeezed(heading) in ("on", "overnight"):
        heading = "1d"
    found = _TENOR.fullmatch(" ".join(words(re.sub(r"(?<=\d),(?=\d)", ".", heading))))
    ratio = factor(UNITS.get(found[2], ""), "months") if found else None
    if not found or not ratio:
        return None
    return float(found[1]) * ratio.numerator / ratio.denominator, UNITS.get(found[3])
