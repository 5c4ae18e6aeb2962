"""Public support for named institutions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.processes.daily.settlement import Settlement, behaviour_today
from abm.setup import Setup
from abm.setup.lookups import close_out_recoveries
from abm.setup.selection import institutions_named
from agents.books.ledger import EVERYONE, Item
from markets.arrays import Floats, sum_by
from markets.payments import Behaviour, payment_equilibrium
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model


class Support(Process):
    """Lends the named institutions the cash that they lack, once everyone else has paid what it can."""

    phase = Phase.SETTLEMENT

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self._rules = rules = model.settings.support
        self._named = institutions_named(model.setup, "support.who", rules.who)
        self._limit = np.where(self._named, np.inf if rules.limit is None else rules.limit, 0.0)
        self.drawn = np.zeros(model.system.size)
        if model.setup.opening[Item.BORROWINGS][self._named].any() or not model.setup.daily:
            model.note(
                "Support meets calls for cash. It adds no equity, and covers no loan that is written off."
            )

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return bool(setup.scenario.support.who)

    def days(self) -> Iterable[int]:
        return ()

    @property
    def undrawn(self) -> Floats:
        """What each institution can still draw. A loan ends with its default, and a guarantee does not."""
        eligible = self.model.defaults.alive | (self._rules.kind == "guarantee")
        return np.where(eligible, np.maximum(self._limit - self.drawn, 0), 0.0)

    def adjust(self, behaviour: Behaviour) -> Behaviour:
        if self._rules.kind == "guarantee":
            return replace(behaviour, stopped=behaviour.stopped & ~self._named)
        return behaviour

    def before_settlement(self) -> None:
        model, due = self.model, self._peer(Settlement).gather()[1]
        found = payment_equilibrium(due, spendable(model), behaviour_today(model))
        received = sum_by(due.payee, found.paid + found.margin_used, due.size)
        self.lend(np.maximum(due.owes - received - model.ledger[Item.CASH], 0))

    def lend(self, needed: Floats) -> Floats:
        """Lend what each needs, as far as its support goes, and return the amounts."""
        model, lent = self.model, np.minimum(needed, self.undrawn)
        if lent.any():
            model.ledger.post("support", EVERYONE, lent, debit=Item.CASH, credit=Item.OTHER_LIABILITIES)
            self.drawn += lent
            model.log("support", f"Support of {amount(lent.sum())} for {model.named(np.flatnonzero(lent))}.")
        return lent

    def totals(self) -> dict[str, float]:
        lost = self.drawn * (1 - self.model.setup.once(close_out_recoveries)) * ~self.model.defaults.alive
        return {"support": float(self.drawn.sum()), "support_lost": float(lost.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {"support": self.drawn.copy()}

    def findings(self) -> Iterable[str]:
        drawn, lost = self.totals().values()
        losing = f", of which {amount(lost)} is lost on defaults" if lost else ""
        yield (
            f"Public support of {amount(drawn)} is drawn{losing}." if drawn else "No public support is drawn."
        )


def spendable(model: "Model") -> Floats:
    """Each institution's cash, with the support that it can still draw."""
    support = model.process(Support)
    return model.ledger[Item.CASH] + (support.undrawn if support else 0.0)
