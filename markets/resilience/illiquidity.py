"""Resilience to illiquidity (Minca 2011, sections V.3 and V.5).

It is the mathematics of insolvency, with receivables for loans and spare cash for equity.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.cascades.threshold import threshold_cascade
from markets.networks import Network
from markets.payments import Obligations
from markets.payments.equilibrium import TIE, net_and_gross
from markets.resilience.measure import contagious, empirical_resilience


@dataclass(frozen=True, eq=False)
class Receivables:
    """One cycle's receivables beyond the margin held, with payees as lenders.

    >>> chain = Obligations(np.array([0, 1]), np.array([1, 2]), np.array([10.0, 10.0]), np.zeros(2), 3)
    >>> due = Receivables.of(chain, np.array([5.0, 4, 0]))
    >>> due.critical.tolist(), due.resilience, due.cascade().tolist()
    ([True, False], 0.5, [0, 1, -1])
    """

    at_risk: Network
    spare_cash: Floats
    """What each has left if everyone pays. It is negative for the fundamentally illiquid."""

    @classmethod
    def of(cls, due: Obligations, cash: Floats) -> Self:
        """From the payments that fall due together."""
        stress, gross = net_and_gross(due, cash)
        # Exactly enough is enough, as in the payment equilibrium.
        spare = TIE * gross - stress + np.finfo(np.float64).tiny
        return cls(Network.of(due.size, due.payee, due.payer, due.amount - due.margin), spare)

    @cached_property
    def _cushion(self) -> Floats:
        return np.where(self.spare_cash < 0, np.inf, self.spare_cash)

    @property
    def critical(self) -> Bools:
        """The receivables without which an institution that is otherwise liquid cannot pay (V.5.1)."""
        return contagious(self.at_risk, self._cushion)

    @property
    def resilience(self) -> float:
        """Equation V.10. Below zero, a few failures can make a large part of the market illiquid."""
        return empirical_resilience(self.at_risk, self._cushion)

    def cascade(self) -> Ints:
        """The round in which each turns illiquid, or -1, when the illiquid pay nothing (V.3.4)."""
        return threshold_cascade(self.at_risk, self.spare_cash, self.spare_cash < 0)[0]
