"""Failure for want of equity."""

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from agents.ledger import Item


class Solvency(Process):
    """Declares insolvent those whose equity is given and has fallen below zero."""

    phase = Phase.SOLVENCY

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily and setup.scenario.channels.solvency

    def run(self) -> None:
        equity = self.model.ledger[Item.EQUITY]
        rows = np.flatnonzero((equity < 0) & self.model.system.institutions["equity"].notna().to_numpy())
        self.model.declare_default(rows, "insolvent", -equity[rows])
