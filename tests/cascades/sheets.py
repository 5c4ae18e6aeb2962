"""Small balance sheets for the tests of solvency cascades."""

import numpy as np

from markets.cascades import BalanceSheets, SolvencySettings
from markets.networks import Network

EISENBERG_NOE = SolvencySettings(rule="eisenberg-noe")


def network(size, *loans):
    lender, borrower, amount = zip(*loans, strict=True)
    return Network.of(size, np.array(lender), np.array(borrower), np.array(amount, dtype=float))


def with_equity(claims, equity):
    net = np.asarray(equity, dtype=float) - claims.lent + claims.borrowed
    return BalanceSheets.of(claims, np.maximum(net, 0), np.maximum(-net, 0))


def paid(cascade):
    return cascade.sheets.debts * (1 - cascade.written_down)


def random_sheets(seed, size=25):
    """With repeated loans, pure lenders and borrowers, and banks that have nothing outside."""
    rng = np.random.default_rng(seed)
    lender, borrower = rng.integers(0, size - 3, 90), rng.integers(3, size, 90)
    claims = Network.of(size, lender, borrower, rng.exponential(size=90) * (lender != borrower))
    assets, liabilities = rng.exponential([[3], [1]], (2, size)) * (rng.random((2, size)) < 0.8)
    return BalanceSheets.of(claims, assets + 0.01, liabilities)
