"""What the words of a product's name say: the table's own product, another, or one that is not known."""

import re
from collections.abc import Collection
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from markets.tables.cells.raw import is_blank
from markets.tables.cells.units import CURRENCIES, UNITS
from markets.tables.layouts.headings import terms

COVERED = {
    "swaps": "plain fixed-floating swaps",
    "cds": "plain single-name or index CDS",
    "fx_forwards": "outright FX forwards",
}
_NOUNS = {
    "swaps": {"irs", "ois", "irswap"},
    "cds": {"cds", "cdx", "itraxx", "cdsi", "sncds"},
    "fx_forwards": {"outright", "fxfwd", "fxforward"},
}
_PLAIN = {
    "swaps": "interest interestrate rate rates ir ird intr fixed fix fxd float floating flt fixedfloat "
    "overnight index indexed payer receiver pay receive starting start spot sofr estr sonia euribor libor "
    "saron tona",
    "cds": "credit cr crdt default single name singlename sn index idx corporate corp sovereign sov senior "
    "snr protection europe european north american na ig hy main crossover xover xo financial financials "
    "snac stec sr snrfor cr mr mm xr d s",
    "fx_forwards": "fx foreign exchange currency curr forward forwards fwd forw deliverable spot",
}
_NEUTRAL = "plain vanilla standard otc derivative derivatives cleared bilateral to vs v for on"
_CLASSES = {
    "swaps": {"interest", "rates", "ir", "intr"},
    "cds": {"credit", "crdt"},
    "fx_forwards": set[str](),
}


def _set_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


JARGON = _set_of(
    "swaption swaptions swpt optn fra fras futr xccy ccs ccirs cirs capfloor trs cln cfd cfds ndf cms zcis "
    "straddle strangle caplet floorlet"
)
"""The names of other products that are no words of everyday speech."""
EVERYDAY = _set_of("option options future futures collar tranche tranches cap floor")
"""The names of other products that also mean other things."""
FEATURES = _set_of("inflation infl amortising amortizing accreting callable cancellable exotic")
"""What makes a trade another product, wherever it stands in its name."""
KINDS = _set_of("basis cross currency zero basket return asset bond fx equity commodity variance")
"""What makes a trade another product where it stands before its noun, as in "basis swap"."""
_ONLY_IN_LISTS = (
    "forward forw agreement coupon total repo foreign exchange curr equi comm othr "
    "call put european american bermudan barrier digital mezzanine"
)
_LEGS = dict.fromkeys(("fix", "fixed", "fxd"), "fixed") | dict.fromkeys(
    ("float", "floating", "flt"), "floating"
)

_RESPELT = {
    # An ISO 18774 short name begins with its issuer, which a derivative does not have.
    r"^NA/|forward[ -]?start(ing)?|single[ -]?currency|non[ -]?(callable|amorti[sz]ing)": " ",
    r"cross[ -]?(currency|ccy)|x-ccy|xccy": " xccy ",
    r"total[ -]return": " trs ",
    r"forward rate agreement": " fra ",
    r"non[ -]?deliverable": " ndf ",
    r"constant[ -]maturity": " cms ",
    r"\b(first|nth)[ -]to[ -]default": " basket cds ",
    r"(inflation|cpi|rpi|hicpx?)[ -]linked|\b(cpi|rpi|hicpx?)\b": " inflation ",
}
_RESPELLINGS = [(re.compile(pattern, re.IGNORECASE), word) for pattern, word in _RESPELT.items()]
HINT_OF_A_PRODUCT = "|".join([*list(_RESPELT)[1:], r"fl(oa)?t.*fl(oa)?t|fi?x.*fi?x"])
"""A pattern for the names of other products that are not among a vocabulary's words."""


class Vocabulary(NamedTuple):
    own: frozenset[str]
    """The nouns for a table's product."""
    plain: frozenset[str]
    """Every word that the name of that product may hold."""
    rivals: frozenset[str]
    """The nouns for the products of the other tables."""
    others: frozenset[str]
    """Every word that is only in the names of other products."""


@cache
def vocabulary(table: str) -> Vocabulary:
    tables = [name for name in _NOUNS if name != table]
    own = _NOUNS[table] | ({"forward", "fwd"} if table == "fx_forwards" else {"swap", "swaps"})
    plain = {*_PLAIN[table].split(), *own, *_NEUTRAL.split(), *CURRENCIES, *UNITS}
    rivals = {"swap", "swaps"}.union(*(_NOUNS[name] for name in tables)) - plain
    others = {*rivals, *JARGON, *EVERYDAY, *FEATURES, *KINDS, *_ONLY_IN_LISTS.split()}
    others = others.union(*(_CLASSES[name] for name in tables)) - plain
    return Vocabulary(*map(frozenset, (own, plain, rivals, others)))


class Product(NamedTuple):
    """What the words of a cell say."""

    covered: bool
    """It has the noun of the table's own product."""
    other: bool
    unmistakable: bool
    """It has a word that is seldom anything but another product's name."""
    unknown: bool

    @property
    def plain(self) -> bool:
        return not (self.other or self.unknown)


def product_words(text: str, names: Collection[str] = ()) -> list[str]:
    """The words of a text, less ``names``, with one word for each name of a product that has several."""
    for pattern, word in _RESPELLINGS:
        text = pattern.sub(word, text)
    return [word for word in terms(text) if word not in names]


def product_named(text: str, table: str, names: Collection[str] = ()) -> Product:
    """``names`` are the words of the table's reference names, which say nothing of the product.

    >>> [product_named(text, "swaps").plain for text in ("EUR OIS 5Y", "Basis swap", "Snowball")]
    [True, False, False]
    """
    said, known = [] if is_blank(text) else product_words(text, names), vocabulary(table)
    return Product(
        covered=bool({"vanilla", *known.own} & set(said)),
        other=bool(known.others & set(said)) or has_like_legs(said),
        unmistakable=bool((JARGON | EVERYDAY | known.rivals) - {"cap", "floor"} & set(said)),
        unknown=not all(word in known.plain or word in known.others or is_a_detail(word) for word in said),
    )


def has_like_legs(said: Collection[str]) -> bool:
    """Whether words say fixed against fixed, or floating against floating."""
    legs = [
        _LEGS.get(word) for word in said if word not in ("to", "vs", "v", "for", "rate", "pay", "receive")
    ]
    return any(one and one == other for one, other in pairwise(legs))


def is_a_detail(word: str) -> bool:
    """Whether a word is a number, a tenor or a currency pair."""
    is_a_number = word[0].isdigit() and not word.endswith(("st", "nd", "rd", "th"))
    return is_a_number or (word[:3] in CURRENCIES and word[3:] in CURRENCIES)
