"""Market quotes as linear conditions on the distribution of defaults."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.tranches.contracts import Legs


@dataclass(frozen=True, eq=False)
class Quotes:
    """Prices of protection, as fractions of notional.

    A contract with an upfront is quoted on the upfront, and any other on its running spread. ``bid`` and
    ``ask`` bound that figure; where they are NaN the quote itself must be met.
    """

    upfront: Floats
    running: Floats
    bid: Floats
    ask: Floats

    @property
    def on_upfront(self) -> Bools:
        """Whether the quoted figure is the upfront."""
        quoted: Bools = self.upfront != 0
        return quoted


@dataclass(frozen=True, eq=False)
class Conditions:
    """Positions whose expected value must be zero or, where ``one_sided``, at least zero."""

    dates: Floats
    payoffs: Floats
    """Dates × counts × positions."""
    one_sided: Bools
    quote: Ints
    """The quote behind each position."""

    @classmethod
    def of(cls, legs: Legs, quotes: Quotes) -> Self:
        """Buying at a firm quote is worth nothing; buying at the bid or selling at the ask loses nothing."""

        def buying_at(price: Floats) -> Floats:
            upfront = np.where(quotes.on_upfront, price, 0.0)
            return legs.to_buyer(upfront, np.where(quotes.on_upfront, quotes.running, price))

        ranged = quotes.bid < quotes.ask
        low = np.where(ranged, quotes.bid, np.where(quotes.on_upfront, quotes.upfront, quotes.running))
        payoffs = np.concatenate([buying_at(low), -buying_at(quotes.ask)[:, :, ranged]], axis=2)
        quote = np.append(np.arange(len(ranged)), np.flatnonzero(ranged))
        return cls(legs.dates, payoffs, ranged[quote], quote)
