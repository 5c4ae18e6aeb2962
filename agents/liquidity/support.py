"""Public loans and guarantees."""

from dataclasses import replace

import numpy as np

from agents.books.ledger import EVERYONE, Item
from agents.liquidity.ladder import SUPPORT, Need, Rung
from agents.world import World
from markets.arrays import Bools, Floats
from markets.payments import Behaviour
from markets.policies import SupportSettings


class PublicSupport(Rung):
    """Lends the named institutions the cash that they lack, once everyone else has paid what it can."""

    def __init__(self, model: World, rules: SupportSettings, named: Bools) -> None:
        self._model, self._named = model, named
        self._is_guarantee = rules.kind == "guarantee"
        self._limit = np.where(named, np.inf if rules.limit is None else rules.limit, 0.0)
        self.drawn: Floats = np.zeros(len(named))

    def reach(self) -> Floats:
        """What each institution can still draw. A loan ends with its default, and a guarantee does not."""
        eligible = self._model.defaults.alive | self._is_guarantee
        return np.where(eligible, np.maximum(self._limit - self.drawn, 0), 0.0)

    def adjust(self, behaviour: Behaviour) -> Behaviour:
        if self._is_guarantee:
            return replace(behaviour, stopped=behaviour.stopped & ~self._named)
        return behaviour

    def draw(self, gap: Floats, need: Need) -> Bools:
        model, lent = self._model, np.minimum(gap, self.reach())
        if lent.any():
            model.ledger.post("support", EVERYONE, lent, debit=Item.CASH, credit=Item.OTHER_LIABILITIES)
            self.drawn += lent
            model.ladder.tally[SUPPORT] += lent
            model.log(
                "support",
                f"Support of {model.system.money(lent.sum())} for {model.named(np.flatnonzero(lent))}.",
            )
        return lent < gap
