"""What a policy changes, in words. A key that has none is given as the scenario writes it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from abm.scenario.overrides import parse_value
from abm.setup.assumptions import CHANNELS, RULES, WHO_POSTS
from markets.tables.schema import INSTITUTION_TYPES
from markets.wording import Money, count, joined, percent, plural

_PRODUCTS = {"cds": "CDS", "swaps": "swaps", "fx_forwards": "FX forwards"}

# Each key's words, or its words for each value. One that ends in a dot is followed by a name.
_WORDS: dict[str, str | Mapping[Any, str]] = {
    "margin.scale": "initial margin times {0.value:g}",
    "margin.confidence": "initial margin covers {0.share} of moves",
    "margin.horizon_days": "initial margin covers moves over {0.days}",
    "margin.who_posts": {who: f"on uncleared trades, {posts}" for who, posts in WHO_POSTS.items()},
    "buffers.scale": "everyone's cash times {0.value:g}",
    "buffers.scale_by_type.": "the cash of {0.subject} times {0.value:g}",
    "ccp.fund_scale": "guarantee funds times {0.value:g}",
    "ccp.cover": "guarantee funds cover the largest {0.value:,}",
    "clearing.products": {name: f"only {words} are cleared" for name, words in _PRODUCTS.items()}
    | {"none": "nothing is cleared", "all": "all products are cleared"},
    "clearing.clients": {True: "clients clear too", False: "clients do not clear"},
    "clearing.members": "the largest {0.value:,} are clearing members",
    "clearing.members_by_product.": "the largest {0.value:,} clear {0.subject}",
    "clearing.share": "{0.share} of eligible trades are cleared",
    "clearing.ccps": {"joint": "one CCP for all products", "dedicated": "a CCP for each product"},
    "trades.compression": {
        "bilateral": "trades that offset within a pair are cancelled",
        "multilateral": "trades that offset within a pair or around a ring are cancelled",
    },
    "trades.ban_naked_cds": {True: "naked CDS are banned"},
    "capital.floor": "banks, dealers and insurers hold equity of at least {0.share} of assets",
    "support.who": "public support for {0.listed}",
    "repo.minimum_haircut": "repo haircuts of at least {0.share}",
    "funds.opening_buffer_bp": "funds start able to bear a rise in yields of {0.value:g} bp",
    "funds.notice_days": "sponsors pay in after {0.days}",
    "central_bank.purchases_per_day": "the central bank buys up to {0.sum} a day",
    "central_bank.from_day": "the central bank acts from day {0.value}",
    "central_bank.lends_to": "the central bank lends to {0.listed}",
    "central_bank.haircut": "the central bank's haircut is {0.share}",
    "ladders.": "{0.subject} turn in order to {0.sources}",
    "fire_sales.depth_scale": "market depth times {0.value:g}",
    "interbank.depth": "markets are {0.value:,g} times as deep as banks' holdings",
    "interbank.cash_share": "banks hold {0.share} of their external assets in cash",
    "economy.market_depth": "markets are {0.value:,g} times as deep as all holdings",
    "close_out.days": "close-out takes {0.days}",
    "preset": RULES,
    "channels.": {True: "the model counts {0.subject}", False: "the model leaves out {0.subject}"},
}


def changes_in_words(settings: Iterable[tuple[str, str]], money: Money) -> str:
    """A policy's keys, each with its value as a comparison's ``definitions`` has it.

    >>> changes_in_words([("margin.scale", "1.5"), ("margin.threshold", "50")], Money())
    'initial margin times 1.5; margin.threshold = 50'
    """
    return "; ".join(_change(key, text, money) for key, text in settings)


def _change(key: str, text: str, money: Money) -> str:
    table, _, name = key.rpartition(".")
    if words := _WORDS.get(key) or _WORDS.get(f"{table}."):
        setting = _Setting(name, parse_value(text), money)
        with suppress(KeyError, TypeError, ValueError):  # a value for which there are no words
            return (words if isinstance(words, str) else words[setting.value]).format(setting)
    return f"{key} = {text}"


@dataclass(frozen=True)
class _Setting:
    """The last part of a key and its value, in each of the ways that they can read."""

    name: str
    value: Any
    money: Money

    @property
    def subject(self) -> str:
        if self.name in INSTITUTION_TYPES:
            return plural(self.name)
        return (_PRODUCTS | CHANNELS).get(self.name, self.name.replace("_", " "))

    @property
    def share(self) -> str:
        return percent(self.value)

    @property
    def sum(self) -> str:
        return self.money(self.value)

    @property
    def days(self) -> str:
        return count(self.value, "day")

    @property
    def listed(self) -> str:
        names = [self.value] if isinstance(self.value, str) else self.value
        return joined([plural(name) if name in INSTITUTION_TYPES else name for name in names], 4)

    @property
    def sources(self) -> str:
        return joined([source.replace("central_bank", "the central bank") for source in self.value])
