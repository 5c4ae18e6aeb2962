"""Revaluation, and one net call per netting set."""

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import booked_obligations, with_equity
from markets.arrays import Floats
from markets.payments.from_tables import unsaid_booking


class VariationMargin(Process):
    """Calls the change in each set's value, with its coupons and pay-outs. Day 1 adds ``obligations``."""

    phase = Phase.REVALUATION

    def _prepare(self) -> None:
        model = self.model
        self._market, self._book = model.market, model.positions.book
        self._values = model.setup.once(_opening_values)
        model.note(*model.setup.once(_notes))

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily

    def run(self) -> None:
        model, book = self.model, self.model.positions.book
        if book is not self._book:
            # Positions change hands at the last marks, with no gain or loss.
            self._book, self._values = book, book.values(self._market)
        values = book.values(model.market)
        calls = values - self._values + sum(model.positions.cash_flows(self._market, model.market))
        if model.income:
            carry = self._carry(calls)
            model.income.offset(model.accounts.total(np.stack([-carry, carry])))
        self._market, self._values = model.market, values
        model.note(*model.market.notes)
        accounts, groups = model.accounts, model.setup.groups
        if (unmargined := model.setup.unmargined(accounts.sets)) is not None:
            calls -= accounts.defer(values * unmargined)
        if model.day == 1:
            calls += model.setup.once(_fresh_obligations)
            if model.currencies.moved:
                calls += (model.currencies.index - 1) @ model.setup.obligations_by_currency()
            called = accounts.call_variation_margin(calls, model.setup.once(booked_obligations))
        else:
            called = accounts.call_variation_margin(calls)
        if groups and model.detail:
            accounts.called_within_group += accounts.total(called * groups.within(*accounts.party))

    def _carry(self, calls: Floats) -> Floats:
        """What the day alone would have called, had no quote moved and no name failed."""
        before, today = self._market, self.model.market
        quotes = ("spreads", "rates", "defaulted", "hazard_factors", "pillars", "fx")
        if all(
            np.array_equal(getattr(before, name), getattr(today, name), equal_nan=True) for name in quotes
        ):
            return calls
        still = before.rolled(today.date)
        coupons, _ = self._book.cash_flows(before, still)
        return self._book.values(still) - self._values + coupons

    def totals(self) -> dict[str, float]:
        return {"margin_due": float(self.model.accounts.called_from.sum())}

    def outcomes(self) -> dict[str, Floats]:
        accounts = self.model.accounts
        return {"owes": accounts.called_from.copy(), "is_owed": accounts.called_for.copy()}


def _opening_values(setup: Setup) -> Floats:
    return setup.book.values(setup.market)


def _fresh_obligations(setup: Setup) -> Floats:
    return setup.obligations_by_set(booked=False)


def _notes(setup: Setup) -> list[str]:
    return unsaid_booking(setup.system, setup.once(with_equity), read_as_booked=False)
