"""Whether a remark says that its trade is another product, or only mentions one.

A clause is searched for the name of a product. The words before and after that name say whose it is.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from functools import cache
from itertools import groupby

from markets.tables.layouts.product_names import (
    EVERYDAY,
    FEATURES,
    HINT_OF_A_PRODUCT,
    JARGON,
    KINDS,
    has_like_legs,
    is_a_detail,
    product_words,
    vocabulary,
)

_CLAUSE_END = re.compile(r"[;!?()|\n]|[.,](?!\d)| [-–] |\bbut\b")
_ARTICLES = {"a", "an"}
_DENIES = re.compile("not?|non|never|isn|without")
_EQUATES = re.compile("is|as|actually|embedded")
_DEALS = re.compile("bought|sold|buys?|sells?|long|short")
_RELATES = re.compile(
    r"(hedg|offset|replac|relat|link|exercis)\w*"
    r"|covers|against|versus|vs|see|ex|former|instead|unlike|underlying"
)
_PREPOSITION = re.compile("for|of|with|to|from|by|on|in|into|at|per|via|vs?|about|like|after|was|has|and|or")
_IDIOM = re.compile(
    r"(market|large|mid|small) cap|(trading|ground|\d+\w\w) floor"
    r"|(in|the|near) future|(break|termination) option"
)
_KEEPS = re.compile(
    "(book|desk|portfolio|trader|team|office|hedge|exposure|risk|limit|delta|curve|exercise)s?|discount(ing|ed)"
)
"""After a product's name, these make it a mere label: "the swaption book"."""


class Says(IntEnum):
    """How surely a text says that its trade is another product."""

    NO = 0
    MAYBE = 1
    YES = 2


@cache
def hint_of_another(table: str) -> str:
    """A pattern that is found in every text of which ``says_another`` is not NO."""
    known = vocabulary(table)
    return "|".join(
        [*sorted((JARGON | EVERYDAY | FEATURES | KINDS | known.rivals) - known.plain), HINT_OF_A_PRODUCT]
    )


def says_another(text: str, table: str, names: Collection[str] = ()) -> Says:
    """``names`` are the words of the table's reference names.

    >>> remarks = ("Payer swaption, to hedge a loan", "Hedges the swaption book", "Came with a swaption")
    >>> [says_another(text, "swaps").name for text in remarks]
    ['YES', 'NO', 'MAYBE']
    """
    found = (
        min(_is_a_name(before, phrase, after, table), _is_its_own(before, after))
        for clause in _CLAUSE_END.split(text)
        for before, phrase, after in _phrases(product_words(clause, names), table)
    )
    return max(found, default=Says.NO)


def _phrases(said: list[str], table: str) -> Iterator[tuple[list[str], list[str], list[str]]]:
    """Each run of words that could be a product's name, with the words before it and those after it."""
    known = vocabulary(table)

    def is_of_a_name(at: int) -> bool:
        word = said[at]
        # What follows "cap on" or "CDS on" is part of the product's name.
        if word == "on":
            return at > 0 and said[at - 1] in known.own | EVERYDAY
        is_known = word in known.plain or word in known.others or is_a_detail(word)
        return is_known and not _PREPOSITION.fullmatch(word)

    for is_a_phrase, run in groupby(range(len(said)), is_of_a_name):
        if is_a_phrase:
            places = list(run)
            yield said[: places[0]], said[places[0] : places[-1] + 1], said[places[-1] + 1 :]


def _is_a_name(before: Sequence[str], phrase: Sequence[str], after: Sequence[str], table: str) -> Says:
    """Whether a phrase names another product. "Interest rate cap" does, where "market cap" does not."""
    known, said = vocabulary(table), set(phrase)
    noun = max((at for at, word in enumerate(phrase) if word in known.own), default=None)
    if said & JARGON:
        return Says.YES
    if noun is not None and (
        said & FEATURES or KINDS & known.others & {*phrase[:noun]} or has_like_legs(phrase)
    ):
        return Says.YES
    # Loans, and the swaps that hedge them, also come in tranches.
    nouns = said & (EVERYDAY | known.rivals) - (set() if table == "cds" else {"tranche", "tranches"})
    if not nouns and not said & FEATURES:
        return Says.MAYBE if noun is not None and phrase[-1] == "basis" else Says.NO
    if not before and not after:
        return Says.YES
    ends_here = not after or bool(_PREPOSITION.fullmatch(after[0]) or _DEALS.fullmatch(after[0]))
    if before and _IDIOM.fullmatch(f"{before[-1]} {phrase[0]}"):
        return Says.NO
    if nouns and len(phrase) > 1:
        return Says.YES if ends_here or "on" in said or after[0].endswith("ed") else Says.MAYBE
    verb = next((word for word in reversed(before) if word not in _ARTICLES), "")
    if ends_here and (_EQUATES.fullmatch(verb) or _DEALS.fullmatch(verb)):
        return Says.YES
    if not nouns:
        return Says.NO if {"loan", "bond", "debt"} & {*phrase, *after[:1]} else Says.MAYBE
    return Says.MAYBE if ends_here and [*phrase, *after[:1]] != ["option", "to"] else Says.NO


def _is_its_own(before: Sequence[str], after: Sequence[str]) -> Says:
    """Whether the product that is named between these words is the trade itself."""
    if (after and _KEEPS.fullmatch(after[0])) or any(map(_DENIES.fullmatch, before[-3:])):
        return Says.NO
    # What is left of an exercised swaption is a swap, and "hedge swaption" can be read both ways.
    is_sure = after[:1] != ["exercised"]
    if before in (["hedge"], ["hedging"]):
        return Says.MAYBE
    for word in reversed(before):
        # In "hedge by means of a cap", the cap is the trade.
        if word in ("via", "using", "through", "means"):
            return Says.MAYBE
        if _RELATES.fullmatch(word):
            return Says.NO
        if is_sure and _EQUATES.fullmatch(word):
            break
        is_sure = is_sure and not _PREPOSITION.fullmatch(word)
    return Says.YES if is_sure else Says.MAYBE
