"""Credit events on reference names."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from markets.arrays import Bools, Ints
from markets.wording import some

if TYPE_CHECKING:
    from abm.model import Model

NEVER = np.iinfo(np.intp).max


class CreditEvents(Process):
    """Triggers the CDS on names that have failed.

    An institution's default becomes public when its payment cycle ends, so CDS on it pay in the next.
    With triggers in the same cycle, a payment equilibrium need not exist.
    """

    phase = Phase.CREDIT_EVENTS

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self.day: Ints = np.full(len(model.market.names), NEVER)
        """The day of each name's credit event, past or announced."""
        self._name_of = model.setup.once(_name_of_each_institution)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return len(setup.market.names) > 0

    def days(self) -> Iterable[int]:
        return ()

    def announce(self, names: Bools | Ints, day: int) -> None:
        """Have those names' CDS pay on a day, unless they do earlier."""
        if self.day[names].size:
            self.day[names] = np.minimum(self.day[names], day)
            self.model.schedule(self, day)

    def on_default(self, rows: Ints) -> None:
        names = self._name_of[rows]
        self.announce(names[names >= 0], self.model.day + 1)

    def run(self) -> None:
        market = self.model.market
        failed = (self.day <= self.model.day) & ~market.defaulted
        if failed.any():
            self.model.market = market.with_defaults(failed)
            self.model.log("credit event", f"CDS are triggered on {some(market.names[failed].tolist())}.")

    def tables(self) -> dict[str, pd.DataFrame]:
        past = self.day <= self.model.day
        events = pd.DataFrame({"day": self.day[past], "reference": self.model.market.names[past]})
        return {"credit_events": events.sort_values(["day", "reference"], ignore_index=True)}


def _name_of_each_institution(setup: Setup) -> Ints:
    return setup.market.names.get_indexer(setup.system.ids)
