"""What CDS and swaps share: a trade is two weights on legs that many trades have in common."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from markets.arrays import Dates, Floats, Ints
from markets.errors import InputError
from markets.tables import System
from markets.valuation.dates import DAY, YEAR
from markets.valuation.discount import DiscountCurve
from markets.valuation.market import Market

_LONGEST_YEARS = 100


class Legs(Protocol):
    """The distinct legs of one product. Every array has a row per leg, per unit of weight."""

    @property
    def parts(self) -> int:
        """How many numbers it takes to value the legs in one scenario, roughly."""

    def values(self, market: Market, curve: DiscountCurve, spreads: Floats | None) -> Floats:
        """Legs × scenarios of ``curve`` and ``spreads``; with no ``spreads``, on the market's hazards."""

    def flows(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        """Coupons and default pay-outs between two markets."""

    def outstanding(self, market: Market) -> Floats:
        """The share of notional that has neither matured nor defaulted."""


@dataclass(frozen=True, eq=False)
class Terms:
    """The trades of one product, as their buyers or fixed payers see them."""

    legs: Legs
    weights: csr_array
    """Trades × legs: first the leg received, then the leg paid."""
    notional: Floats
    maturity: Dates

    def values(self, market: Market) -> Floats:
        """The full value of each trade."""
        values: Floats = self.weights @ self.legs.values(market, market.curve, None)[:, 0]
        return values

    def live_notional(self, market: Market) -> Floats:
        """Each trade's notional that has neither matured nor defaulted."""
        live: Floats = self.notional * self.legs.outstanding(market)[self.weights.indices[::2]]
        return live


def two_legs(received: tuple[Ints, Floats], paid: tuple[Ints, Floats], legs: int) -> csr_array:
    """Trades × legs, from each trade's two columns and amounts."""
    trades = len(received[0])
    columns, amounts = np.empty(2 * trades, dtype=np.int32), np.empty(2 * trades)
    columns[::2], amounts[::2] = received
    columns[1::2], amounts[1::2] = paid[0], -paid[1]
    return csr_array(
        (amounts, columns, np.arange(0, 2 * trades + 1, 2, dtype=np.int32)), shape=(trades, legs)
    )


def distinct(keys: Ints | Dates) -> tuple[Ints, Ints]:
    """The distinct keys in order, as integers, and each key's position among them."""
    positions, values = pd.factorize(keys.astype(np.intp, copy=False), sort=True)
    return np.asarray(values), positions


def maturities_of(system: System, table: str, rows: Ints, market: Market) -> Dates:
    """The maturities of some trades, once it is known that the market can discount them."""
    maturities = system.dates(table, "maturity")[rows]
    if len(rows) and not len(market.rates):
        message = f"Trades cannot be valued without par rates on or before {market.date}. Add them here."
        raise InputError(system.problem("rates", None, None, message))
    if (far := maturities > market.date + _LONGEST_YEARS * YEAR * DAY).any():
        message = f"This is more than {_LONGEST_YEARS} years after {market.date}. Give the real maturity."
        raise InputError(system.problem(table, int(rows[far][0]), "maturity", message))
    return maturities
