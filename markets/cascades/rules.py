"""Valuation rules: what claims on an institution lose, given what it has lost on its own claims."""

from collections.abc import Callable

import numpy as np

from markets.arrays import Floats
from markets.cascades.balance_sheets import BalanceSheets
from markets.errors import InputError
from markets.payments.equilibrium import TIE
from markets.payments.fixed_point import Withhold

type ValuationRule = Callable[[Floats, BalanceSheets], Floats]
"""From each institution's equity to the share of face value, 0 to 1, that claims on it are worth.

The share must not rise as equity falls.
"""


def clearing(sheets: BalanceSheets, *, alpha: float, beta: float, senior: bool) -> Withhold:
    """Rogers and Veraart (2013), and with ``alpha = beta = 1`` Eisenberg and Noe (2001).

    One that cannot pay in full pays ``alpha * external assets + beta * receipts``, pro rata.
    """
    sharing = sheets.claims.borrowed if senior else sheets.debts
    per_unit = 1 / np.where(sharing > 0, sharing, np.inf)
    limit = solvent_up_to(sheets)
    costs = (1 - alpha) * np.maximum(sheets.external_assets, 0) + (1 - beta) * sheets.claims.lent
    at_no_loss, slope = (costs - sheets.equity) * per_unit, beta * per_unit

    def withhold(loss: Floats) -> tuple[Floats, Floats]:
        short = loss > limit
        return np.clip(at_no_loss + slope * loss, 0, 1) * short, slope * short

    return withhold


def debtrank(sheets: BalanceSheets) -> Withhold:
    """Linear DebtRank (Bardoscia and others, 2015): claims lose the share of its equity that a debtor has."""
    solvent = sheets.starting_equity > 0
    slope = 1 / np.where(solvent, sheets.starting_equity, np.inf)
    at_no_loss = np.where(solvent, (sheets.starting_equity - sheets.equity) * slope, 1.0)

    def withhold(loss: Floats) -> tuple[Floats, Floats]:
        stress = at_no_loss + slope * loss
        return np.clip(stress, 0, 1), slope * (stress >= 0)

    return withhold


def custom(sheets: BalanceSheets, rule: ValuationRule) -> Withhold:
    """A user's rule, checked at every call."""
    flat = np.zeros(sheets.claims.size)
    name = getattr(rule, "__name__", rule)
    last = [flat, flat]

    def withhold(loss: Floats) -> tuple[Floats, Floats]:
        worth = np.asarray(rule(sheets.equity - loss, sheets), dtype=np.float64)
        if worth.shape != flat.shape or not np.all((worth >= 0) & (worth <= 1)):
            raise InputError(
                f"The valuation rule {name!r} must return one share from 0 to 1 per institution."
            )
        if np.all(loss >= last[0]) and np.any(1 - worth < last[1] - 1e-9):
            raise InputError(f"The valuation rule {name!r} must not value claims higher at lower equity.")
        last[:] = loss, 1 - worth
        return 1 - worth, flat

    return withhold


def solvent_up_to(sheets: BalanceSheets) -> Floats:
    """The largest loss on its claims at which each institution can still pay in full."""
    return sheets.equity + TIE * (sheets.claims.lent + sheets.claims.borrowed)
