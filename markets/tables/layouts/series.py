"""The tenor or the tranche in the name of a series, as publishers and vendors write it."""

import re
from typing import NamedTuple

from markets.tables.cells.market_names import pair_name
from markets.tables.cells.units import CURRENCIES, UNITS, factor, is_time
from markets.tables.layouts.headings import words

_OVERNIGHT = re.compile(r"DFF|EFFR|FEDFUNDS|SOFR|[E€]STR|SONIA|(.*/)?RIFSPFF_N\.\w+")
_PUBLISHED = (
    # FRED's Treasury yields and swap rates, as DGS6MO and DSWP10.
    re.compile(r"([DW]?GS|[DWM]SWP)(?P<number>\d\d?)(?P<unit>MO?|YR|)"),
    # The Federal Reserve's: RIFLGFCM06_N.B and RIFLDIY10_N.B in H.15, and its fitted par yields.
    re.compile(r"(.*/)?RIFL(GFC|DI)(?P<unit>[MY])(?P<number>\d\d)_N\.\w+"),
    re.compile(r"SVENP(?P<unit>Y)(?P<number>\d\d)"),
)
_GOVERNMENT = re.compile(r"[DW]?GS\d.*|(.*/)?RIFLGFC.*|SVENPY\d\d")
_FRED_COUNTRIES = {
    "US": "USD",
    "EU": "EUR",
    "UK": "GBP",
    "JP": "JPY",
    "SZ": "CHF",
    "CA": "CAD",
    "AL": "AUD",
    "NZ": "NZD",
    "SD": "SEK",
    "NO": "NOK",
    "DN": "DKK",
    "CH": "CNY",
    "HK": "HKD",
    "SI": "SGD",
    "KO": "KRW",
    "MX": "MXN",
}
_WITHIN = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?([a-z]+)(?![a-z])", re.IGNORECASE)
_TRANCHE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?%? ?(?:[-–_/ ]|to) ?(\d+(?:\.\d+)?)(?![\d.]| ?y) ?%?")
_QUOTE_WORDS = {
    "upfront_pct": r"upfront|up front|\buf\b|\bpoints\b|\bpts\b",
    "running_bp": r"spread|running|coupon",
}


def _months(number: str, unit: str) -> float | None:
    ratio = factor(UNITS.get(unit.lower(), ""), "months")
    return None if ratio is None else float(number) * ratio.numerator / ratio.denominator


def published_tenor(heading: str) -> float | None:
    """The months of one of FRED's or the Federal Reserve's series of par rates.

    >>> published_tenor("DGS6MO"), published_tenor("RIFLGFCY10_N.B"), published_tenor("DFII10")
    (6.0, 120.0, None)
    """
    if _OVERNIGHT.fullmatch(heading.upper()):
        return _months("1", "d")
    found = next(filter(None, (pattern.fullmatch(heading.upper()) for pattern in _PUBLISHED)), None)
    return _months(found["number"], found["unit"] or "y") if found else None


def is_published(heading: str) -> bool:
    """Whether a heading is a series as FRED, the Federal Reserve, the US Treasury or Markit writes it."""
    return bool(
        published_tenor(heading) or re.fullmatch(r"[\d.]+ (Mo|Month|Yr)|Spread\d+[my]|DEX[A-Z]{4}", heading)
    )


def is_government_yield(heading: str) -> bool:
    """Whether a heading is one of FRED's or the Federal Reserve's series of Treasury yields."""
    return bool(_GOVERNMENT.fullmatch(heading.upper()))


def quoted_pair(heading: str, base: str | None = None) -> str | None:
    """The currency pair in a heading. A lone currency is quoted against ``base``.

    >>> quoted_pair("EUR/USD"), quoted_pair("DEXJPUS"), quoted_pair("GBP", "EUR"), quoted_pair("Source")
    ('EURUSD', 'USDJPY', 'EURGBP', None)
    """
    # A row of units adds a sign to each heading.
    heading = heading.rstrip(" $€£¥")
    if found := re.fullmatch(r"DEX(..)(..)", heading.upper()):
        quote, first = map(_FRED_COUNTRIES.get, found.groups())
        return first + quote if first and quote else None
    if pair := pair_name(heading):
        return pair if {pair[:3], pair[3:]} & set(CURRENCIES.values()) and pair[:3] != pair[3:] else None
    is_a_code = re.fullmatch("[A-Z]{3}", heading) or (heading.lower() in CURRENCIES and len(heading) == 3)
    return base + heading.upper() if base and is_a_code and heading.upper() != base else None


def bare_tenor(heading: str, corner: str) -> float | None:
    """The months of a heading that is only a number, in a row that begins with its unit.

    >>> bare_tenor("0.5", "years:"), bare_tenor("0.5", "Date")
    (6.0, None)
    """
    unit = next((word for word in words(corner) if is_time(UNITS.get(word))), None)
    return (
        _months(heading.replace(",", "."), unit) if unit and re.fullmatch(r"\d+([.,]\d+)?", heading) else None
    )


def named_tenor(heading: str, *, last: bool = False) -> tuple[str, float] | None:
    """The name and the months in a heading that holds just one tenor among other words, or its ``last``.

    >>> named_tenor("ALDER CDS USD SR 5Y D14 Corp"), named_tenor("EUR_SWAP_18M"), named_tenor("T10Y2Y")
    (('ALDER', 60.0), ('EUR_SWAP', 18.0), None)
    """
    tenors = [(found, months) for found in _WITHIN.finditer(heading) if (months := _months(*found.groups()))]
    if not tenors or (len(tenors) > 1 and not last):
        return None
    found, months = tenors[-1]
    name = heading[: found.start()].strip(" _-.:(") or heading[found.end() :].strip(" _-.:)")
    return re.sub(r"[ _]CDS([ _].*)?$", "", name, flags=re.IGNORECASE), months


class Tranche(NamedTuple):
    attach_pct: float
    detach_pct: float
    quote: str | None
    """The column that the heading's words say its cells are values of."""


def tranche_of(heading: str) -> Tranche | None:
    """The tranche in a heading such as ``T_0_3_Upfront`` or ``3-7% (bp)``.

    >>> tranche_of("T_7_15_Spread")
    Tranche(attach_pct=7.0, detach_pct=15.0, quote='running_bp')
    """
    text = heading.lower().replace(",", ".")
    found = list(_TRANCHE.finditer(text))
    if not found or not float(found[-1][1]) < float(found[-1][2]) <= 100:
        return None
    said = re.sub(r"[\W_]+", " ", text)
    quotes = [quote for quote, pattern in _QUOTE_WORDS.items() if re.search(pattern, said)]
    if not quotes and re.search(r"\bbps?\b", said):
        quotes = ["running_bp"]
    is_mid = not re.search(r"\b(bid|ask|offer|delta|corr\w*)\b", said)
    return Tranche(float(found[-1][1]), float(found[-1][2]), quotes[0] if quotes and is_mid else None)
