"""One solvency cascade, under any rule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.cascades import rules
from markets.cascades.balance_sheets import BalanceSheets, net_of
from markets.cascades.settings import SolvencySettings
from markets.cascades.threshold import threshold_cascade
from markets.networks import Network
from markets.payments.debts import Debts
from markets.payments.equilibrium import TIE
from markets.payments.fixed_point import Rule, unpaid_shares

LAST_ROUND = 1000
"""Defaults that a slowly draining ring causes later than this are listed in this round."""
_BOTTOMLESS = 1e100


@dataclass(frozen=True, eq=False)
class Cascade:
    """Where a cascade ends, with one entry per institution."""

    sheets: BalanceSheets
    exposures: Network
    """The amounts that ``written_down`` applies to."""
    written_down: Floats
    """The share of the exposures to it that its creditors lose."""
    loss: Floats
    """What it loses on its own claims."""
    defaulted: Bools
    _rounds: Callable[[], Ints]

    @cached_property
    def rounds(self) -> Ints:
        """The round of its default, or -1. Each round values claims at the equity that the last one left."""
        return self._rounds()

    @property
    def equity(self) -> Floats:
        """Its equity at the end, which can be negative."""
        return net_of(self.sheets.equity, self.loss)


def solvency_cascade(
    sheets: BalanceSheets,
    settings: SolvencySettings,
    *,
    imposed: Bools | None = None,
    exempt: Bools | None = None,
    valuation: rules.ValuationRule | None = None,
) -> Cascade:
    """The least losses that are consistent with the rule: ``valuation`` if given, else that of ``settings``.

    Claims on an ``imposed`` default lose at least what ``sheets.at_risk`` says. The ``exempt`` do not fail
    for want of equity. Raises ``ConvergenceError`` rather than return an unconverged answer.

    >>> ring = Network.of(2, np.array([0, 1]), np.array([1, 0]), np.array([2.0, 2.0]))
    >>> sheets = BalanceSheets.of(ring, np.array([1.0, 1.0]), np.array([2.0, 0.0]))
    >>> solvency_cascade(sheets, SolvencySettings(rule="eisenberg-noe")).loss.tolist()
    [0.0, 0.5]
    """
    if exempt is not None:
        equity, starting = (
            np.where(exempt, _BOTTOMLESS, own) for own in (sheets.equity, sheets.starting_equity)
        )
        shielded = replace(sheets, equity=equity, starting_equity=starting)
        return replace(
            solvency_cascade(shielded, settings, imposed=imposed, valuation=valuation), sheets=sheets
        )
    size = sheets.claims.size
    imposed = np.zeros(size, dtype=bool) if imposed is None else imposed
    exposures, limit = sheets.claims, sheets.solvent_up_to
    rule: Rule
    if valuation is not None:
        rule = rules.custom(sheets, valuation)
    elif settings.rule == "threshold":
        rounds, loss = threshold_cascade(sheets.at_risk, sheets.equity, imposed)
        return Cascade(
            sheets, sheets.at_risk, np.where(rounds >= 0, 1.0, 0), loss, rounds >= 0, lambda: rounds
        )
    elif settings.rule == "debtrank":
        # Full stress is default, so here a loss of exactly the equity counts.
        limit = np.where(sheets.equity > 0, sheets.equity * (1 - TIE), -np.inf)
        exposures, rule = sheets.at_risk, rules.debtrank(sheets)
    else:
        senior = settings.outside_debt == "senior"
        rule = rules.clearing(sheets, alpha=settings.alpha, beta=settings.beta, senior=senior)

    # How far rounding in an institution's losses can move the share that its creditors lose.
    slope = rule.slope if isinstance(rule, rules.LinearRule) else 0
    noise = 1 + slope * (exposures.lent + np.abs(sheets.equity))
    if imposed.any():
        owed, limit = exposures.borrowed, np.where(imposed, -np.inf, limit)
        floor = np.divide(sheets.at_risk.borrowed, owed, out=np.ones(size), where=owed > 0)
        rule = rules.at_least(floor * imposed, rule)
    debts = Debts(
        size, exposures.borrower, exposures.lender, exposures.amount, by_payer=exposures.by_borrower
    )
    written_down, loss = unpaid_shares(debts, rule, noise, shrink=valuation is None)
    defaulted = loss > limit

    def replay() -> Ints:
        rounds, so_far = np.where(defaulted, LAST_ROUND, -1), np.zeros(size)
        withhold = rule(slice(None))
        for number in range(LAST_ROUND):
            rounds[(rounds == LAST_ROUND) & (so_far > limit)] = number
            if not (rounds == LAST_ROUND).any():
                break
            so_far = withhold(so_far)[0] @ exposures.by_borrower
        return rounds

    return Cascade(sheets, exposures, written_down, loss, defaulted, replay)
