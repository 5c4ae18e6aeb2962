"""Sales of holdings for cash, and the report of all fire sales (Minca 2011, section I.2.2.4)."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.processes.cascades.solvency import Solvency
from abm.processes.daily.settlement import Settlement, behaviour_today
from abm.setup import Setup
from abm.setup.lookups import stress_days
from agents.books.ledger import Item
from agents.books.portfolios import FIRE_SALES
from markets.arrays import Floats, sum_by
from markets.cascades import FireSaleSettings
from markets.cascades.fire_sales import clear_market, share_to_raise
from markets.errors import InputError
from markets.payments import payment_equilibrium
from markets.payments.equilibrium import TIE
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model

# Prices settle to within rounding, which must not leave a seller short.
_TO_SPARE = 1 + 1e-9


class FireSales(Process):
    """Has the living sell what they need for today's payments, foreseeing prices and who will not pay them.

    The holdings of those who fail, or who are over the leverage limit, are sold in ``Solvency``.
    """

    phase = Phase.RAISE_CASH

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self._selling = model.settings.channels.fire_sales and model.settings.fire_sales.meet_calls
        if model.settings.channels.fire_sales and not len(model.system.assets):
            model.note("There is no assets table to give market depths, so sales move no price.")

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        if not len(setup.system.holdings) and setup.scenario.fire_sales != FireSaleSettings():
            raise InputError(setup.scenario.problem("fire_sales", "These keys need a holdings table."))
        return len(setup.system.holdings) > 0

    def days(self) -> Iterable[int]:
        return stress_days(self.model.setup) if self._selling else ()

    def run(self) -> None:
        model = self.model
        due, cash = self._peer(Settlement).gather()[1], model.ledger[Item.CASH]
        if not np.any((due.owes > cash) & model.defaults.alive):
            return
        behaviour = behaviour_today(model)

        def needed(available: Floats) -> Floats:
            found = payment_equilibrium(due, cash + available, behaviour)
            gap = due.owes - cash - sum_by(due.payee, found.paid + found.margin_used, due.size)
            return np.where(gap > TIE * (due.owes + due.is_owed), gap, 0.0)

        self._sell(needed)

    def raise_cash(self, needed: Floats) -> Floats:
        """Have the living sell holdings for cash that they need outside the cycle. Returns the proceeds."""
        return self._sell(lambda _: needed) if self._selling and needed.any() else np.zeros(len(needed))

    def _sell(self, needed_with: Callable[[Floats], Floats]) -> Floats:
        """``needed_with`` gives the cash that each lacks, from what each could raise."""
        model, portfolios = self.model, self.model.portfolios
        willing = np.where(model.defaults.alive, np.inf, 0)

        def sold_at(prices: Floats) -> Floats:
            worth = portfolios.holdings.values(prices)
            while True:
                needed = needed_with(np.minimum(worth, willing))
                rows = np.flatnonzero((needed > 0) & (worth > 0) & model.defaults.alive)
                sought = np.zeros(len(worth))
                sought[rows] = model.decide(lambda cls: cls.cash_to_raise, rows, needed[rows])
                # Those who choose to raise less than they need will pay less, which others foresee.
                holding_back = rows[(sought[rows] < needed[rows]) & np.isinf(willing[rows])]
                if not len(holding_back):
                    return share_to_raise(sought * _TO_SPARE, worth)
                willing[holding_back] = np.maximum(sought[holding_back], 0)

        share = clear_market(portfolios.holdings, portfolios.prices, model.settings.fire_sales, sold_at)[1]
        if not share.any():
            return share
        portfolios.offer(share)
        proceeds = portfolios.sell(share)
        if model.detail:
            sellers = model.named(np.flatnonzero(share))
            model.log(
                "fire sale", f"Holdings are sold for {amount(proceeds.sum())} to meet calls, by {sellers}."
            )
        if solvency := model.process(Solvency):
            model.schedule(solvency, model.day)
        return proceeds

    def audit(self) -> None:
        self.model.portfolios.audit()

    def totals(self) -> dict[str, float]:
        return {"holdings_sold": float(self.model.portfolios.proceeds.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {"holdings_sold": self.model.portfolios.proceeds.copy()}

    def tables(self) -> dict[str, pd.DataFrame]:
        model, portfolios = self.model, self.model.portfolios
        return model.setup.holdings.tables(model.system.ids, portfolios.units_sold, portfolios.prices)

    def findings(self) -> Iterable[str]:
        portfolios = self.model.portfolios
        if portfolios.units_sold.any():
            lost, cheapest = self.model.ledger.losses[FIRE_SALES].sum(), int(np.argmin(portfolios.prices))
            yield (
                f"Fire sales raise {amount(portfolios.proceeds.sum())} and cost holders {amount(lost)}. "
                f"The price of {portfolios.holdings.names[cheapest]} ends lowest, "
                f"{1 - portfolios.prices[cheapest]:.1%} down."
            )
