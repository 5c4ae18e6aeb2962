"""How much short-term funding is called in."""

import numpy as np

from markets.arrays import Floats, Ints, sum_by
from markets.payments.debts import Debts
from markets.payments.equilibrium import TIE
from markets.payments.fixed_point import Rows, Withhold, unpaid_shares


def share_recalled(haircut: Floats, raised: Floats) -> Floats:
    """The share of a loan that its collateral no longer covers: ``ΔH / (1 - H)`` (Minca 2011, I.2.2.3)."""
    share: Floats = np.divide(raised - haircut, 1 - haircut, out=(raised >= 1) * 1.0, where=haircut < 1)
    return share


def called_in(lender: Ints, borrower: Ints, amount: Floats, gap: Floats, hoarding: float) -> Floats:
    """The least share of its short-term loans that each lender calls in, when calls lead to more calls.

    Each calls in ``hoarding`` times its cash gap, pro rata: ``gap`` (negative if it has cash to spare) plus
    the calls that reach it.
    """
    size = len(gap)
    lent, borrowed = sum_by(lender, amount, size), sum_by(borrower, amount, size)
    per_unit = hoarding / np.where(lent > 0, lent, np.inf)
    gap = np.maximum(gap, -borrowed)
    tie = TIE * (lent + borrowed)

    def rule(rows: Rows) -> Withhold:
        def withdraw(calls: Floats) -> tuple[Floats, Floats]:
            lacking = gap[rows] + calls
            slope = per_unit[rows] * (lacking > tie[rows])
            return np.minimum(lacking * slope, 1), slope

        return withdraw

    # Calls run from lender to borrower, as losses do from payer to payee.
    calls = Debts(size, lender, borrower, amount)
    return unpaid_shares(calls, rule, 1 + per_unit * (borrowed + np.abs(gap)))[0]
