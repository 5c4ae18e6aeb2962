"""The receivables on which institutions depend to meet their own calls."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.processes.daily.settlement import Settlement
from abm.setup import Setup
from agents.books.ledger import Item
from markets.payments import Obligations
from markets.resilience.illiquidity import Receivables

if TYPE_CHECKING:
    from abm.model import Model


class CriticalReceivables(Process):
    """Measures the run's largest payment cycle, as it stood before anyone paid. It changes nothing."""

    phase = Phase.SETTLEMENT

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self._day, self._due = 0, Obligations.joined([], model.system.size)
        self._cash = np.zeros(model.system.size)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily

    def days(self) -> Iterable[int]:
        return ()

    def before_settlement(self) -> None:
        model = self.model
        if model.detail:
            due = self._peer(Settlement).gather()[1]
            if due.amount.sum() > self._due.amount.sum():
                self._day, self._due, self._cash = model.day, due, model.ledger[Item.CASH].copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        found, ids = Receivables.of(self._due, self._cash), self.model.system.ids
        links, critical = found.at_risk, np.flatnonzero(found.critical)
        critical = critical[np.argsort(-links.amount[critical], kind="stable")]
        payee = links.lender[critical]
        receivables = {"day": self._day, "payer": ids[links.borrower[critical]], "payee": ids[payee]}
        receivables |= {"unsecured": links.amount[critical], "spare_cash": found.spare_cash[payee]}
        summary = {"day": self._day, "receivables": len(links), "critical": len(critical)}
        return {
            "critical_receivables": pd.DataFrame(receivables),
            "liquidity_resilience": pd.DataFrame([summary | {"resilience": found.resilience}]),
        }

    def findings(self) -> Iterable[str]:
        found = Receivables.of(self._due, self._cash)
        if critical := int(found.critical.sum()):
            yield (
                f"Critical receivables on day {self._day}, each of which its payee needs to meet its own "
                f"calls: {critical:,}. Resilience to illiquidity is {found.resilience:.2f} (1 is best; "
                "under 0, one failure can spread to many)."
            )
