"""Revaluation, and one net call per netting set."""

from typing import TYPE_CHECKING

import numpy as np

from abm.calendar import Phase
from abm.process import Dues, Process
from abm.setup import Setup
from agents.books.accounts import owed_by_side
from markets.arrays import Floats, sum_by
from markets.payments import Obligations

if TYPE_CHECKING:
    from abm.model import Model


class VariationMargin(Process):
    """Calls the change in each set's value, with its coupons and pay-outs. Day 1 adds ``obligations``."""

    phase = Phase.REVALUATION

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self._market, self._book, self._values = model.market, model.book, model.setup.once(_opening_values)
        self.owes, self.is_owed = np.zeros(model.system.size), np.zeros(model.system.size)
        self.calls = np.zeros(len(model.accounts))
        """Today's call on each set, due to its first party."""

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily

    def run(self) -> None:
        model, accounts, book = self.model, self.model.accounts, self.model.book
        if book is not self._book:
            # Positions change hands at the last marks, with no gain or loss.
            self._book, self._values = book, book.values(self._market)
        values = book.values(model.market)
        coupons, payouts = book.cash_flows(self._market, model.market)
        calls = values - self._values + coupons + payouts
        if model.day == 1:
            calls += _given_obligations(model.setup)
        self._market, self._values, self.calls = model.market, values, calls
        model.note(*model.market.notes)

        accounts.call("variation margin", calls)
        called = owed_by_side(calls)
        self.owes += accounts.total(called)
        self.is_owed += accounts.total(called[::-1])

    def dues(self) -> Dues:
        return self.dues_on(self.model.accounts.balance)

    def dues_on(self, balance: Floats) -> Dues:
        """What would fall due if the accounts stood at ``balance``."""
        accounts, owing = self.model.accounts, owed_by_side(balance)
        # Nobody pays a defaulter until close-out has fixed the net sum.
        payable = self.model.defaults.alive[accounts.counterparty] | accounts.closed
        keys = np.flatnonzero((owing > 0) & payable)
        columns = (accounts.party, accounts.counterparty, owing, accounts.margin)
        payer, payee, owed, margin = (column.ravel()[keys] for column in columns)
        obligations = Obligations(payer, payee, owed, margin, self.model.system.size)  # type: ignore[arg-type]
        return Dues("variation margin", obligations, keys, 2 * len(accounts))

    def settle(self, dues: Dues, paid: Floats, margin_used: Floats) -> None:
        sides, sets = np.divmod(dues.keys, len(self.model.accounts))
        self.model.accounts.pay(sides, sets, paid, margin_used)

    def totals(self) -> dict[str, float]:
        return {"margin_due": float(self.owes.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {"owes": self.owes.copy(), "is_owed": self.is_owed.copy()}


def _opening_values(setup: Setup) -> Floats:
    return setup.book.values(setup.market)


def _given_obligations(setup: Setup) -> Floats:
    system = setup.system
    sets, sign = setup.sets.locate(system.rows("obligations", "payee"), system.rows("obligations", "payer"))
    return sum_by(sets, sign * system.numbers("obligations", "amount"), len(setup.sets))
