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
from markets.payments import Obligations
from markets.payments.equilibrium import TIE
from markets.payments.fixed_point import Withhold, unpaid_shares

LAST_ROUND = 1000
"""Defaults that a slowly draining ring causes later than this are listed in this round."""
_BOTTOMLESS = 1e100
_WIDENINGS = 4
_HEADROOM = 2.5
_MOST_INSIDE = 0.6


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
    rule: Withhold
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

    floor = np.zeros(size)
    if imposed.any():
        owed, limit = exposures.borrowed, np.where(imposed, -np.inf, limit)
        np.divide(sheets.at_risk.borrowed, owed, out=floor, where=imposed & (owed > 0))
        floor[imposed & (owed == 0)] = 1
    withhold = rules.at_least(floor, rule)
    if isinstance(rule, rules.LinearRule):
        written_down, loss = _solve_among_stressed(exposures, rule, floor, sheets.equity)
    else:
        written_down, loss = _solve(exposures, withhold, np.ones(size))
    defaulted = loss > limit

    def replay() -> Ints:
        rounds, so_far = np.where(defaulted, LAST_ROUND, -1), np.zeros(size)
        for number in range(LAST_ROUND):
            rounds[(rounds == LAST_ROUND) & (so_far > limit)] = number
            if not (rounds == LAST_ROUND).any():
                break
            so_far = withhold(so_far)[0] @ exposures.by_borrower
        return rounds

    return Cascade(sheets, exposures, written_down, loss, defaulted, replay)


def _solve(exposures: Network, withhold: Withhold, noise: Floats) -> tuple[Floats, Floats]:
    unsecured = np.zeros(len(exposures))
    debts = Obligations(exposures.borrower, exposures.lender, exposures.amount, unsecured, exposures.size)
    return unpaid_shares(debts, withhold, noise)


def _solve_among_stressed(
    exposures: Network, rule: rules.LinearRule, floor: Floats, equity: Floats
) -> tuple[Floats, Floats]:
    """Solve among those who may pass a loss on, and widen that set until nobody outside it would."""
    size, withhold = exposures.size, rules.at_least(floor, rule)
    # How far rounding in an institution's losses can move the share that its creditors lose.
    noise = 1 + rule.slope * (exposures.lent + np.abs(equity))
    share = withhold(np.zeros(size))[0]
    inside = share > 0
    rows = np.flatnonzero(inside)
    loss = exposures.by_borrower[rows].T @ share[rows]
    for _ in range(_WIDENINGS):
        inside |= _HEADROOM * loss > rule.onset
        if len(rows := np.flatnonzero(inside)) > _MOST_INSIDE * size:
            break
        debts, place = exposures.by_borrower[rows], np.cumsum(inside) - 1
        links = np.flatnonzero(inside.take(debts.indices))
        borrower = np.repeat(np.arange(len(rows)), np.diff(debts.indptr))[links]
        among = Network(len(rows), place[debts.indices[links]], borrower, debts.data[links])
        share[rows] = _solve(among, rules.at_least(floor[rows], rule.take(rows)), noise[rows])[0]
        loss = debts.T @ share[rows]
        if not np.any((loss > rule.onset) & ~inside):
            return share, loss
    return _solve(exposures, withhold, noise)
