"""Unread columns that give a contract or a quote other terms than those on which it is valued."""

import re

from markets.tables.cells.contents import holds_numbers, mostly, plain_numbers
from markets.tables.cells.words import flag_of
from markets.tables.findings import Place
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import is_a_label, squeezed, terms
from markets.wording import some

_HEADING = re.compile(
    r"\b(day ?count\w*|dcc|dcf|basis(?! points?)|freq\w*|conventions?|calendars?|roll|stub|resets?|fixings?"
    r"|compound\w*|lag|amorti[sz]\w*|accret\w*|schedule|float\w*|benchmark|reference rate|spread|lgd"
    r"|restructuring|doc ?clause|index factor|leg 2|non standard\w*"
    r"|(final|current|outstanding|remaining) notional|notional at|index tenor|far|barrier|knock ?(in|out))\b"
)
_OWN_HEADINGS = {
    "fx": re.compile(r"tenor|term|maturity|value date|units?|per|multiplier|nominal|quotation|inver\w+"),
    "fx_forwards": re.compile(r".*\b(points|pips)"),
}
_ONLY_AS_WORDS = {"swaps": ("index", "rate index"), "rates": ("index", "kind", "type", "rate type")}
"""Headings that give terms where they hold words. pandas also calls its row numbers ``index``."""
_VALUE = re.compile(
    r"(act|actual|a|30[eu]?|bus)/?(360|365|252|act|actual)\w*|a0[0-2]\d|(semi|bi)?annual(ly)?|quarterly|monthly"
    r"|(mod|modified)?(following|preceding)|modfol\w*|mian|qurt|mnth"
    r"|([a-z]{3})?(sofr|estr|sonia|tonar?|saron|eonia|euribor|libor)\w*|sub|subordinated|sublt2|jrsubut2"
)
_OF_ANY_INDEX = r"mod(ified)?fol\w*|mf|par|swaps?|ois|irs|deposits?|depo|cash|mm|daily"
_SWAP_TERMS = r"30u?360(bondbasis)?|a001|semi(annual(ly)?)?|s|6m|mian|mod(ified)?fol\w*|mf"
_ASSUMED = {
    "swaps": (
        _SWAP_TERMS,
        "a swap has the terms of its index or, without one, pays a semi-annual 30/360 rate against flat "
        "overnight interest, on one notional. The columns index, fixed_frequency, fixed_day_count, "
        "floating_frequency, floating_day_count and spread_bp give other terms",
    ),
    "fx_forwards": ("", "every forward is one exchange of notional, at the whole rate, on its maturity"),
    "fx": ("spot|sp|1|daily|d", "every rate is for exchange today, of one unit of the pair's first currency"),
    "cds": (r"a(ct|ctual)?360|a004|quarterly|q|3m|qurt|following|imm", "every CDS is standard and senior"),
    "loans": (
        "",
        "every loan earns simple interest at rate_pct, and recovery is 1 less the loss given default",
    ),
    "rates": (
        rf"{_SWAP_TERMS}|par|swaps?|deposits?|depo|cash|mm|daily",
        "the rates are one curve of deposits and swaps, whose fixed legs are semi-annual and 30/360 "
        "unless columns named index, kind, fixed_frequency and fixed_day_count say otherwise",
    ),
}
"""By table: the values that agree with what is assumed, and what that is."""


def doubt_conventions(name: str, unread: Sheet, place: Place, *, has_index: bool) -> None:
    """One warning for all the columns whose heading or values are a convention other than the one assumed."""
    if name not in _ASSUMED:
        return
    agreeing, assumed = _ASSUMED[name]
    # An index brings terms of its own, which only valuation knows.
    agreeing = _OF_ANY_INDEX if has_index else agreeing
    # Where a forward's rate comes from its two amounts, its points are in them.
    own_headings = (
        None if place.headings.keys() & {"sold_amount", "leg_2_amount"} else _OWN_HEADINGS.get(name)
    )
    found = {}
    for heading, cells in zip(unread.headings, unread.columns, strict=True):
        said = " ".join(terms(heading))
        by_heading = (
            _HEADING.search(said)
            or (own_headings and own_headings.fullmatch(said))
            or (said in _ONLY_AS_WORDS.get(name, ()) and not holds_numbers(cells))
        )
        by_values = [text for text in cells.keywords if _VALUE.fullmatch(squeezed(text))]
        if by_heading:
            texts = cells.sample
        else:
            texts = by_values if mostly(lambda text: len(text) < 25, cells.keywords) and _tells(said) else []
        if others := [text for text in texts if not _says_nothing(text, said, agreeing)]:
            found[heading] = others[0]
    if len(found) == 1:
        ((heading, example),) = found.items()
        cure = " If it is the trade's quoted spread, rename it quoted_spread_bp." * _is_quote(name, heading)
        place.warn(f"This column was not read, though it says {example[:40]!r}: {assumed}.{cure}", heading)
    elif found:
        columns = some([f"{heading} ({example[:40]!r})" for heading, example in found.items()], 12)
        place.warn(f"The columns {columns} were not read: {assumed}.")


def _tells(heading: str) -> bool:
    """Whether values under a heading can be terms. An id or a book may be called A001."""
    return not (is_a_label(heading) or re.search(r"\b(review|report\w*)\b", heading))


def _is_quote(name: str, heading: str) -> bool:
    return name == "cds" and "spread" in terms(heading)


def _says_nothing(text: str, heading: str, agreeing: str) -> bool:
    nothing = 1 if "factor" in heading else 0
    if plain_numbers([text]) == [nothing] or (flag_of(text) is False and not text.isdigit()):
        return True
    return bool(agreeing and re.fullmatch(agreeing, squeezed(text)))
