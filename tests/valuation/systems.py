"""Small systems for the valuation tests."""

import numpy as np
import pandas as pd

from markets.tables import System
from markets.valuation import Book, Market, NettingSets

DATE = np.datetime64("2019-12-04")
DAY = np.timedelta64(1, "D")
RATE_TENORS = [1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360]
RATES = np.array([1.59, 1.55, 1.56, 1.56, 1.58, 1.58, 1.6, 1.71, 1.77, 2.08, 2.22])
TENORS = [12, 36, 60, 84, 120]
CURVES = {"X": [40, 70, 100, 120, 135], "Y": [500, 450, 400, 380, 370]}
INSTITUTIONS = pd.DataFrame({"id": ["A", "B", "C", "H"], "type": ["dealer", "fund", "bank", "ccp"]})


def rates_table(rates=RATES):
    return pd.DataFrame({"tenor_months": RATE_TENORS, "rate_pct": rates})


def spreads_table(curves=CURVES, recovery=0.4):
    rows = [(name, *quote) for name, curve in curves.items() for quote in zip(TENORS, curve, strict=True)]
    table = pd.DataFrame(rows, columns=["reference", "tenor_months", "spread_bp"])
    return table.dropna().assign(recovery=recovery)


def _trades(columns):
    size = max(np.size(value) for value in columns.values())
    return pd.DataFrame(columns, index=range(size))


def cds_table(**columns):
    usual = {"buyer": "A", "seller": "B", "reference": "X", "notional": 1.0, "coupon_bp": 100}
    return _trades({**usual, "maturity": "2024-12-20", **columns})


def swaps_table(**columns):
    usual = {"payer": "A", "receiver": "B", "notional": 1.0, "fixed_rate_pct": 2.0, "maturity": "2024-12-04"}
    return _trades({**usual, **columns})


def system_of(**tables):
    usual = {"institutions": INSTITUTIONS, "rates": rates_table(), "spreads": spreads_table()}
    return System.assemble(**{**usual, **tables})


def opened(date=DATE, **tables):
    """The market, netting sets and book of such a system."""
    system = system_of(**tables)
    market, sets = Market.opening(system, np.datetime64(date)), NettingSets.of(system)
    return market, sets, Book.of(system, sets, market)
