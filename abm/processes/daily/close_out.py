"""Close-out of a defaulter's netting sets, a margin period after its default."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from abm.calendar import Phase
from abm.process import Process
from abm.processes.ccp.auction import Moved, auctions
from abm.processes.ccp.client_clearing import ClientClearing
from abm.processes.ccp.member_calls import Assessments
from abm.processes.ccp.waterfall import DefaultFund
from abm.setup import Setup
from abm.setup.lookups import close_out_recoveries
from markets.arrays import Bools, Ints
from markets.wording import amount, count

if TYPE_CHECKING:
    from abm.model import Model


class CloseOut(Process):
    """Applies margin, writes the rest of each claim down to recovery, and finds positions new owners."""

    phase = Phase.CLOSE_OUT

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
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
        model, accounts = self.model, self.model.accounts
        due = self._waiting & (model.defaults.day + self._rules.days <= model.day)
        self._waiting &= ~due
        touched = due[accounts.party].any(axis=0)
        heirs = np.full(len(accounts), -1)
        if clients := model.process(ClientClearing):
            touched, heirs = clients.close_out(touched)
        if assessments := model.process(Assessments):
            assessments.add_to_debts(touched)
        sides, sets = np.nonzero(touched & ~model.defaults.alive[accounts.party] & (accounts.owed > 0))
        accounts.seize_margin(sides, sets)
        claims = accounts.owed[sides, sets].sum()
        if fund := model.process(DefaultFund):
            touched = touched | fund.close_out(touched, due)
        closing = touched & ~accounts.closed
        moved = [self._replace_hedges(closing)] if self._rules.replace_hedges else []
        moved += auctions(model, closing, heirs) if fund else []
        recovery = model.setup.once(close_out_recoveries)
        accounts.write_off("close-out", sides, sets, recovery[accounts.party[sides, sets]])

        accounts.closed |= closing
        kept = np.flatnonzero(~closing)
        to, source, share = map(np.concatenate, zip((kept, kept, np.ones(len(kept))), *moved, strict=True))
        model.book = model.book.moved(sparse.csr_array((share, (to, source)), (len(accounts),) * 2))
        model.log(
            "close-out",
            f"{model.named(np.flatnonzero(due))} closed out: {count(int(closing.sum()), 'netting set')}, "
            f"with claims of {amount(claims)} beyond margin.",
        )

    def _replace_hedges(self, closing: Bools) -> Moved:
        """Each surviving hedger reopens its closed positions with the living dealer that it prefers."""
        model, accounts, alive = self.model, self.model.accounts, self.model.defaults.alive
        hedges = alive & model.setup.is_type(
            *(name for name, cls in model.classes.items() if cls.replaces_hedges)
        )
        lost_sides, lost_sets = np.nonzero(closing & hedges[accounts.party])
        dealers = alive & model.setup.is_type("dealer")
        sides, sets = np.nonzero(hedges[accounts.party] & dealers[accounts.counterparty])
        hedgers, notional = accounts.party[sides, sets], model.book.gross_notional(model.market)[sets]
        score = model.decide(
            lambda cls: cls.dealer_preference, hedgers, accounts.counterparty[sides, sets], notional
        )
        ranked = np.lexsort((sets, -score, hedgers))
        choosers, firsts = np.unique(hedgers[ranked], return_index=True)
        choice = np.full(model.system.size, -1)
        choice[choosers] = ranked[firsts]
        chosen = choice[accounts.party[lost_sides, lost_sets]]
        found = chosen >= 0
        chosen = chosen[found]
        return sets[chosen], lost_sets[found], np.where(sides[chosen] == lost_sides[found], 1.0, -1.0)

    def findings(self) -> Iterable[str]:
        if waiting := int(self._waiting.sum()):
            last = int(self.model.defaults.day[self._waiting].max()) + self._rules.days
            yield f"Close-out losses are still to come on {count(waiting, 'default')}: run to day {last}."
