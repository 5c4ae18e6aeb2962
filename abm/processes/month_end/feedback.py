"""The feedback from an institution's health to the spreads quoted on it."""

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import reference_names
from agents.books.ledger import Item
from markets.arrays import Floats, Ints
from markets.credit.wealth import hazard_factor
from markets.credit.wealth_test import known_equity


class SpreadFeedback(Process):
    """Scales the hazard of each name that is an institution as its equity moves, for tomorrow's calls."""

    phase = Phase.MONTH_END

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        switched_on = setup.scenario.channels.spread_feedback and setup.scenario.credit.feedback > 0
        return setup.daily and switched_on and len(setup.once(_quoted)[0]) > 0

    def run(self) -> None:
        model, credit = self.model, self.model.settings.credit
        names, rows, pd = model.setup.once(_quoted)
        left = model.ledger[Item.EQUITY][rows] / model.setup.opening[Item.EQUITY][rows]
        factors = model.market.hazard_factors.copy()
        factors[names] = hazard_factor(pd, left, credit.feedback, credit.feedback_cap)
        if not np.array_equal(factors, model.market.hazard_factors):
            model.market = model.market.with_hazard_factors(factors)


def _quoted(setup: Setup) -> tuple[Ints, Ints, Floats]:
    """The names that are institutions with a default probability and equity, their rows, and that PD."""
    system = setup.system
    pd, equity = system.numbers("institutions", "pd"), known_equity(system, setup.opening[Item.EQUITY])
    names = setup.once(reference_names)
    rows = np.flatnonzero((names >= 0) & (pd > 0) & (pd < 1) & (equity > 0))
    return names[rows], rows, pd[rows]
