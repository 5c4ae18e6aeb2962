"""Close-out of a defaulter's netting sets, a margin period after its default."""

from collections.abc import Iterable

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.results.topics import Topic
from abm.setup import Setup
from agents.replacement import replace_hedges
from markets.arrays import Bools, Ints
from markets.wording import count


class CloseOut(Process):
    """Applies margin, writes the rest of each claim down to recovery, and finds positions new owners."""

    phase = Phase.CLOSE_OUT

    def _prepare(self) -> None:
        model = self.model
        self._rules = model.settings.close_out
        self._waiting = np.zeros(model.system.size, dtype=bool)
        self._trades = np.bincount(model.accounts.party.ravel(), minlength=model.system.size) > 0

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily

    def days(self) -> Iterable[int]:
        return ()

    def on_default(self, rows: Ints) -> None:
        if len(rows := rows[self._trades[rows]]):
            self._waiting[rows] = True
            self.model.schedule(self, self.model.day + self._rules.days)

    def run(self) -> None:
        model, accounts, houses = self.model, self.model.accounts, self.model.clearing
        defaulters = self._waiting & (model.defaults.day + self._rules.days <= model.day)
        defaulters &= ~self._awaiting_credit_event(defaulters)
        if not defaulters.any():
            return
        self._waiting &= ~defaulters
        book_before = model.positions.book

        bilateral = np.flatnonzero(accounts.involving(defaulters) & (accounts.sets.ccp < 0))
        debts = accounts.owed_by_defaulters(bilateral)
        accounts.seize_margin(*debts)
        if model.settings.solvency.set_off:
            model.estates.set_off.cancel_accounts(bilateral)
        closing, claims = bilateral[~accounts.closed[bilateral]], accounts.owed[debts].sum()
        if houses:
            cleared = houses.agent.manage_defaults(model, houses, defaulters)
            closing, claims = np.union1d(closing, cleared.closing), claims + cleared.claims
        model.estates.write_off(*debts)
        model.positions.close(closing)
        model.log(
            "close-out",
            f"{model.named(np.flatnonzero(defaulters))} closed out: {count(len(closing), 'netting set')}, "
            f"with claims of {model.system.money(claims)} beyond margin.",
        )
        if self._rules.replace_hedges:
            rules = self._rules
            replace_hedges(
                model,
                book_before,
                closing,
                within_capacity=rules.within_capacity,
                cost_bp=rules.replacement_cost_bp,
            )
        model.estates.revalue()

    def _awaiting_credit_event(self, defaulters: Bools) -> Bools:
        """Put off for a day those with CDS on a name that has failed but not yet paid.

        Nobody would take over such a contract at yesterday's price.
        """
        model = self.model
        waiting = defaulters & model.positions.parties_to(model.defaults.credit_event_day == model.day + 1)
        if waiting.any():
            model.schedule(self, model.day + 1)
        return waiting

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        if waiting := int(self._waiting.sum()):
            due = int(self.model.defaults.day[self._waiting].max()) + self._rules.days
            last = max(due, self.model.day + 1)
            yield Topic.UNFINISHED(
                f"Close-out losses are still to come on {count(waiting, 'default')}: run to day {last}."
            )
        left_open = self.model.positions.left_open * self.model.defaults.alive
        if left_open.any():
            largest_first = np.argsort(-left_open, kind="stable")[: np.count_nonzero(left_open)]
            yield (
                f"No dealer reopens closed positions with a notional of {money(left_open.sum())}, which "
                f"leaves {self.model.named(largest_first)} unhedged."
            )
