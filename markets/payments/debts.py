"""Debts as the solver reads them, and the losses that they pass on."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from markets.arrays import Bools, Floats, Ints, sum_by

_FEW_PAYERS = 0.25


@dataclass(frozen=True, eq=False)
class Debts:
    """``payer`` owes ``payee`` an ``amount``. The payee loses what is unpaid beyond its ``margin``."""

    size: int
    payer: Ints
    payee: Ints
    amount: Floats
    margin: Floats | None = None
    by_payer: sparse.csr_array | None = None
    """The same debts, if none has margin, with a row for each payer. It spares a pass over all of them."""

    def lost(self, share: Floats) -> Floats:
        """The receipts that each institution loses if each leaves ``share`` of its debts unpaid."""
        if self.by_payer is not None:
            rows = np.flatnonzero(share > 0)
            few = len(rows) < _FEW_PAYERS * self.size
            lost: Floats = self.by_payer[rows].T @ share[rows] if few else self.by_payer.T @ share
            return lost
        unpaid = share.take(self.payer)
        unpaid *= self.amount
        if self.margin is not None:
            unpaid -= self.margin
            np.maximum(unpaid, 0, out=unpaid)
        return sum_by(self.payee, unpaid, self.size)

    def among(self, inside: Bools) -> "Debts":
        """The debts between those institutions, who are numbered anew in the same order."""
        rows = np.flatnonzero(inside)
        place = np.zeros(self.size, dtype=np.intp)
        place[rows] = np.arange(len(rows))
        edges = np.flatnonzero(inside.take(self.payer) & inside.take(self.payee))
        payer, payee = place.take(self.payer.take(edges)), place.take(self.payee.take(edges))
        margin = None if self.margin is None else self.margin.take(edges)
        return Debts(len(rows), payer, payee, self.amount.take(edges), margin)


class Uncovered:
    """The debts whose margin is used up. On them, lost receipts are linear in unpaid shares."""

    def __init__(self, debts: Debts) -> None:
        self._debts, amounts = debts, debts.amount
        self._covered: Floats | None = None
        if debts.margin is not None:
            self._secured = np.flatnonzero(debts.margin > 0)
            self._payer, self._margin = debts.payer.take(self._secured), debts.margin.take(self._secured)
            with np.errstate(divide="ignore", over="ignore"):
                self._cover = self._margin / amounts.take(self._secured)
            self._covered = np.zeros(debts.size)
            # Secured debts keep their places at zero, so that exposing one rebuilds nothing.
            amounts = amounts.copy()
            amounts[self._secured] = 0
        self.matrix = sparse.coo_array((amounts, (debts.payee, debts.payer)), (debts.size, debts.size))

    def widen(self, share: Floats) -> bool:
        """Take in the debts that ``share`` exposes, and say whether there were any."""
        if self._covered is None or not len(exposed := np.flatnonzero(share.take(self._payer) > self._cover)):
            return False
        self._cover[exposed] = np.inf
        debts, edges = self._debts, self._secured[exposed]
        self.matrix.data[edges] = debts.amount[edges]
        self._covered += sum_by(debts.payee[edges], self._margin[exposed], debts.size)
        return True

    def lost(self, share: Floats) -> Floats:
        """The receipts that each institution loses on those debts."""
        unpaid: Floats = np.atleast_1d(self.matrix @ share)
        return unpaid if self._covered is None else np.maximum(unpaid - self._covered, 0)
