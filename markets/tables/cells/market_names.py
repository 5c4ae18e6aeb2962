"""Currencies, currency pairs and interest-rate indices, each brought to one spelling."""

import re
import unicodedata
from functools import lru_cache

from markets.tables.cells.units import CURRENCIES, SHARED_SIGNS

_CURRENCY_NAMES = {
    "USD": "usdollar unitedstatesdollar usdollars",
    "GBP": "sterling poundsterling poundssterling britishpound stg",
    "JPY": "yen japaneseyen",
    "CHF": "swissfranc",
    "CAD": "canadiandollar",
    "AUD": "australiandollar",
    "CNY": "rmb renminbi yuan",
}
_NAMED = {name: code for code, names in _CURRENCY_NAMES.items() for name in names.split()}
# Any other currency comes after these, and before the yen.
_QUOTING_ORDER = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
_QUOTE_SCREEN = re.compile(r"(=X?| CURNCY| SPOT| FWD)$")

_FAMILIES = {
    "SOFR": ("USD", ""),
    "ESTR": ("EUR", "ESTER EUROSTR EUROSHORTTERM"),
    "SONIA": ("GBP", "SONA WMBASONIA IUDSOIA"),
    "TONA": ("JPY", "TONAR"),
    "SARON": ("CHF", ""),
    "EURIBOR": ("EUR", "EURI EIBOR"),
}
"""The currency and the other names of the benchmarks that come spelt in many ways."""
_FAMILY_OF = {name: own for own, (_, others) in _FAMILIES.items() for name in (own, *others.split())}
_DECORATION = re.compile("COMPOUND(ED|ING)?|OIS|INDEX|RATE|CURVE|SWAPS?|REUTERS|TELERATE|BLOOMBERG")
_TENOR = re.compile(r"(?<!\d)0*(\d+) ?(?:(M)(?:O|OS|THS?|ONTHS?)?|(Y)(?:RS?|EARS?)?|(W)(?:KS?|EEKS?)?)\b")


def currency_code(text: str) -> str | None:
    """The ISO code that a text spells, if it can be one. A sign that several currencies share is none.

    >>> [currency_code(text) for text in ("eur", "£", "US Dollar", "ISK", "$", "12")]
    ['EUR', 'GBP', 'USD', 'ISK', None, None]
    """
    # Quote screens write pence so.
    if text == "GBp":
        return None
    word = re.sub(r"[\s.]+", "", unicodedata.normalize("NFKC", text)).lower()
    code = _NAMED.get(word) or CURRENCIES.get(word) or word.upper()
    return code if code not in SHARED_SIGNS and re.fullmatch("[A-Z]{3}", code) else None


def pair_name(text: str) -> str | None:
    """The six letters of the currency pair that a text spells, if it does.

    >>> [pair_name(text) for text in ("EUR/USD", "gbp-jpy", "EURCHF Curncy", "USD per EUR", "EUR")]
    ['EURUSD', 'GBPJPY', 'EURCHF', 'EURUSD', None]
    """
    said = _QUOTE_SCREEN.sub("", unicodedata.normalize("NFKC", text).upper().strip())
    if found := re.fullmatch(r"([A-Z]{3})[ _]PER[ _]([A-Z]{3})", said):
        return found[2] + found[1]
    found = re.fullmatch(r"([A-Z]{3})[\s/\\_.:–-]*([A-Z]{3})", said)
    return found[1] + found[2] if found else None


def quoted_as(one: str, other: str) -> str:
    """The pair of two currencies, in the order in which the market quotes it.

    >>> quoted_as("USD", "EUR"), quoted_as("JPY", "SEK")
    ('EURUSD', 'SEKJPY')
    """

    def rank(code: str) -> tuple[bool, int, str]:
        usual = _QUOTING_ORDER.index(code) if code in _QUOTING_ORDER else len(_QUOTING_ORDER)
        return code == "JPY", usual, code

    return "".join(sorted((one, other), key=rank))


@lru_cache(maxsize=1024)
def index_name(text: str) -> str:
    """An interest-rate index in capitals, without punctuation, and with any tenor last.

    Whether the index is known is for valuation to say, since a scenario can add one.

    >>> [index_name(text) for text in ("€STR", "USD-SOFR-COMPOUND", "6-month Euribor", "USD-LIBOR 3M")]
    ['ESTR', 'SOFR', 'EURIBOR6M', 'USDLIBOR3M']
    """
    said = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", text).upper().replace("€", "E"))
    # The European Central Bank heads its series with a sentence, and then the rate's ISIN.
    said = "ESTR" if "EU000A2X2A25 WT" in said else said
    said = re.sub(r"^(\d+[MYW])(?=[A-Z]{4})", r"\1 ", said.strip())
    found = _TENOR.search(said)
    tenor = found[1] + (found[2] or found[3] or found[4]) if found else ""
    parts = _TENOR.sub(" ", said, count=1).split()
    stem = "".join(part for part in parts if not _DECORATION.fullmatch(part))
    # Bloomberg's EUR006M.
    if stem == "EUR" and found and found[0].startswith("0"):
        stem = "EURIBOR"
    for name, family in _FAMILY_OF.items():
        currency = _FAMILIES[family][0]
        if re.fullmatch(f"({currency})?{name}({currency})?(1D|ON|OVERNIGHT)?(OIS)?(COMPOUND)?", stem):
            return family + tenor
    return "".join(parts) + tenor or text


def benchmark_currency(index: str) -> str | None:
    """The currency of an index, as ``index_name`` spells it, if it is one of the main benchmarks."""
    family = _FAMILIES.get(re.sub(r"\d+[MYW]$", "", index))
    return family[0] if family else None
