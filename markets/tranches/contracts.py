"""The legs of index swaps, tranches and k-th-to-default swaps (Minca 2011, II.1 to II.4)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from markets.arrays import Floats
from markets.errors import InputError
from markets.tranches.intensity import on_grid

KINDS = ("tranche", "index", "kth")
PERIOD = 0.25

type Discount = Callable[[Floats], Floats]
"""Discount factors at times in years."""


@dataclass(frozen=True, eq=False)
class Contracts:
    """Swaps on one equally weighted portfolio. Points are fractions; a kind ignores what it does not use."""

    kind: NDArray[np.str_]
    maturity: Floats
    attach: Floats
    detach: Floats
    rank: Floats
    """The k of a k-th-to-default swap."""

    @classmethod
    def tranches(cls, maturity: Floats, attach: Floats, detach: Floats) -> Self:
        """Tranches alone."""
        return cls(
            np.full(len(maturity), "tranche"), maturity, attach, detach, np.full(len(maturity), np.nan)
        )


@dataclass(frozen=True, eq=False)
class Legs:
    """Both legs per unit of each contract's notional, as sums over dates of functions of the default count.

    Payments are quarterly, counted back from maturity. A period's losses are paid at its end, with the
    premium on what is then outstanding.
    """

    dates: Floats
    loss: Floats
    """Cumulative pay-out: contracts × counts."""
    outstanding: Floats
    """Notional that pays premium: contracts × counts."""
    loss_weights: Floats
    """Worth today of a unit of cumulative pay-out: contracts × dates."""
    premium_weights: Floats
    """Discounted length of the period: contracts × dates."""

    @classmethod
    def of(cls, contracts: Contracts, names: int, recovery: float, discount: Discount) -> Self:
        """The legs in a portfolio of ``names`` that each recover ``recovery``."""
        if not 0 <= recovery < 1:
            raise InputError(f"recovery is a fraction from 0 to below 1, such as 0.4, not {recovery:g}.")
        maturities, which = np.unique(on_grid(contracts.maturity), return_inverse=True)
        schedules = [on_grid(end - np.arange(0, end - 1e-9, PERIOD))[::-1] for end in maturities]
        dates = np.unique(np.concatenate(schedules))
        factors = discount(dates)
        loss_weights, premium_weights = np.zeros((2, len(schedules), len(dates)))
        for row, schedule in enumerate(schedules):
            paid = np.searchsorted(dates, schedule)
            loss_weights[row, paid] = -np.diff(factors[paid], append=0)
            premium_weights[row, paid] = factors[paid] * np.diff(schedule, prepend=0)
        return cls(dates, *_payoffs(contracts, names, recovery), loss_weights[which], premium_weights[which])

    def values(self, distribution: Floats) -> tuple[Floats, Floats]:
        """The protection leg and the annuity, given the distribution of defaults on each of ``dates``."""
        protection = (self.loss_weights * (self.loss @ distribution.T)).sum(axis=1)
        return protection, (self.premium_weights * (self.outstanding @ distribution.T)).sum(axis=1)

    def to_buyer(self, upfront: Floats, running: Floats) -> Floats:
        """What each date and count adds to each contract's value to its buyer: dates × counts × contracts."""
        flows: Floats = self.loss_weights.T[:, None] * self.loss.T
        flows -= running * self.premium_weights.T[:, None] * self.outstanding.T
        flows[0] -= upfront
        return flows


def _payoffs(contracts: Contracts, names: int, recovery: float) -> tuple[Floats, Floats]:
    counts = np.arange(names + 1)
    pool = (1 - recovery) * counts / names
    tranche = ((pool - contracts.attach[:, None]) / (contracts.detach - contracts.attach)[:, None]).clip(0, 1)
    triggered = counts >= contracts.rank[:, None]
    kinds = [contracts.kind[:, None] == kind for kind in KINDS]
    loss = np.select(kinds, [tranche, pool, (1 - recovery) * triggered])
    return loss, np.select(kinds, [1 - tranche, 1 - counts / names, 1.0 - triggered])
