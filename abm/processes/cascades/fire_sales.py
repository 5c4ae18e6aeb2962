"""Sales of holdings for cash, and the report of all fire sales (Minca 2011, section I.2.2.4)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import stress_days
from agents.books.portfolios import FIRE_SALES
from agents.liquidity.ladder import SALES
from agents.liquidity.sales import Sales
from markets.arrays import Floats
from markets.cascades import FireSaleSettings
from markets.errors import InputError


class FireSales(Process):
    """Has the living sell what they need for today's payments, foreseeing prices and who will not pay them.

    The holdings of those who fail, or who are over the leverage limit, are sold in the solvency cascade.
    """

    phase = Phase.RAISE_CASH

    def _prepare(self) -> None:
        model = self.model
        self._selling = model.settings.channels.fire_sales and model.settings.fire_sales.meet_calls
        if self._selling:
            model.ladder.rungs[SALES] = Sales(model, model.settings.fire_sales, self._test_solvency)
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
        self.model.ladder.climb(self.model.cycle.need(), as_far_as=SALES)

    def _test_solvency(self) -> None:
        self.model.request(Phase.SOLVENCY, self.model.day)

    def totals(self) -> dict[str, float]:
        return {"holdings_sold": float(self.model.portfolios.proceeds.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {"holdings_sold": self.model.portfolios.proceeds.copy()}

    def tables(self) -> dict[str, pd.DataFrame]:
        model, portfolios = self.model, self.model.portfolios
        return model.setup.holdings.tables(model.system.ids, portfolios.units_sold, portfolios.prices)

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        portfolios = self.model.portfolios
        if not portfolios.units_sold.any():
            return
        raised, lost = portfolios.proceeds.sum(), self.model.ledger.losses[FIRE_SALES].sum()
        if lost <= 1e-6 * raised:
            yield f"Fire sales raise {money(raised)}, and move no price."
            return
        prices = np.where(portfolios.in_default, np.inf, portfolios.prices)
        cheapest = int(np.argmin(prices))
        for_now = ", before prices recover" * bool(self.model.settings.fire_sales.temporary_share)
        said = f"Fire sales raise {money(raised)} and cost holders {money(lost)}{for_now}."
        name = portfolios.holdings.names[cheapest]
        currencies = self.model.currencies
        with_currency = ", counting its currency" * bool(
            currencies.index[currencies.of_assets[cheapest]] != 1
        )
        lowest = f" The price of {name} ends lowest, {1 - prices[cheapest]:.1%} down{with_currency}."
        yield said + lowest * bool(prices[cheapest] < 1)
