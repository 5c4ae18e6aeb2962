"""Small systems for the tests of margin and of market moves."""

import numpy as np
import pandas as pd

from markets.margin import Exposure
from markets.moves import MarketSettings, past_moves
from markets.tables import System
from markets.valuation import Book, Market, NettingSets

START = np.datetime64("2019-12-04")
TYPES = {"B": "bank", "C": "ccp", "D": "dealer", "F": "fund", "I": "insurer", "N": "firm"}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split(), index=range(2, len(rows) + 2))


def cds(*trades):
    """Five-year trades on X, from (buyer, seller, notional) or (buyer, seller, notional, ccp)."""
    rows = [(*trade, None)[:4] for trade in trades]
    return table("buyer seller notional ccp", *rows).assign(
        reference="X", coupon_bp=100, maturity="2024-12-20"
    )


def system(ids="D1 D2", cash=np.nan, **tables):
    """An id's first letter gives its type."""
    institutions = table("id type", *((name, TYPES[name[0]]) for name in ids.split())).assign(cash=cash)
    spreads = table("reference tenor_months spread_bp", ("X", 36, 80), ("X", 60, 100), ("Y", 60, 300))
    rates = table("tenor_months rate_pct", (12, 1.5), (24, 1.6), (120, 2.0))
    return System.assemble(**{"institutions": institutions, "spreads": spreads, "rates": rates, **tables})


def exposure(system, moves=None, days=300):
    market, sets = Market.opening(system, START), NettingSets.of(system)

    def history():
        return moves or past_moves(system, market, days, MarketSettings(), seed=1)

    return Exposure(system, sets, Book.of(system, sets, market), market, history)


def posted(exposure, margin):
    """{(poster, holder): amount}, without the zeros."""
    ids, sets = exposure.system.ids, exposure.sets
    pairs = [*zip(ids[sets.first], ids[sets.second], strict=True)]
    pairs += [pair[::-1] for pair in pairs]
    return {pair: amount for pair, amount in zip(pairs, margin.ravel().tolist(), strict=True) if amount}
