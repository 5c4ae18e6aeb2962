"""A user's own valuation rule in a run, which comes with the agent classes."""

from typing import TYPE_CHECKING

import numpy as np

from abm.setup.lookups import loan_recoveries
from markets.arrays import Floats, sum_by
from markets.cascades import BalanceSheets, ValuationRule
from markets.cascades.rules import checked_worth
from markets.errors import InputError

if TYPE_CHECKING:
    from abm.model import Model


def valuation_by_class(model: "Model") -> ValuationRule | None:
    """Under the rule ``custom``, one valuation for all: each class's own for the claims on its type.

    Claims on a type that has none are worth their face value until it fails, and then their mean recovery.
    """
    setup, scenario = model.setup, model.settings
    own = [(setup.is_type(name), cls.valuation) for name, cls in model.classes.items() if cls.valuation]
    if scenario.solvency.rule != "custom":
        if own:
            model.note("An agent class has a valuation, which is used only if solvency.rule is 'custom'.")
        return None
    if not own:
        cure = "This rule needs an agent class with a valuation. Pass one as agent_classes, from Python."
        raise InputError(scenario.problem("solvency.rule", cure))

    loans, size = setup.loans, model.system.size
    owed = sum_by(loans.borrower, loans.amount, size)
    recovered = sum_by(loans.borrower, setup.once(loan_recoveries) * loans.amount, size)
    recovery = np.minimum(recovered / np.where(owed > 0, owed, np.inf), 1)

    def valuation(equity: Floats, sheets: BalanceSheets) -> Floats:
        failed = ~model.defaults.alive | (sheets.equity - equity > sheets.solvent_up_to)
        worth = np.where(failed, recovery, 1.0)
        for rows, rule in own:
            worth[rows] = checked_worth(rule, equity, sheets)[rows]
        return worth

    return valuation
