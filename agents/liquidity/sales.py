"""Selling holdings for cash."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agents.liquidity.ladder import SALES, Need, Rung
from agents.world import World
from markets.arrays import Bools, Floats, Latest, sum_by
from markets.cascades import FireSaleSettings
from markets.cascades.fire_sales import clear_market, share_to_raise

# Prices settle to within rounding, which must not leave a seller short.
_TO_SPARE = 1 + 1e-9


class _ForSale:
    """What each holder can sell: first all that brings in its whole price, then what is tied to repos."""

    def __init__(self, model: World) -> None:
        repos, holdings = model.repos, model.portfolios.holdings
        self._repos, self._tied_by_repo = repos, repos.tied
        tied = repos.by_holding(self._tied_by_repo)
        loose = np.maximum(holdings.units - model.portfolios.locked - tied, 0)
        self._loose, self._tied = replace(holdings, units=loose), replace(holdings, units=tied)
        self._repaid = sum_by(repos.borrower, self._tied_by_repo * repos.backing, holdings.size)
        self._highest_backing = np.zeros(len(holdings.names))
        np.maximum.at(self._highest_backing, repos.asset, repos.backing)

    def worth(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        """The cash that each institution would keep from each of the two, and what they fetch in all."""
        loose, tied, repos = self._loose.values(prices), self._tied.values(prices), self._repos
        if np.all(prices >= self._highest_backing):
            return loose, np.maximum(tied - self._repaid, 0), loose + tied
        freed = self._tied_by_repo * np.maximum(prices[repos.asset] - repos.backing, 0)
        return loose, sum_by(repos.borrower, freed, len(loose)), loose + tied

    def supply(self, loose_share: Floats, tied_share: Floats) -> Floats:
        """The units of each asset for sale when each holder sells those shares."""
        return self._loose.supply(loose_share) + self._tied.supply(tied_share)

    def units(self, loose_share: Floats, tied_share: Floats) -> Floats:
        """The same for each holding."""
        holder = self._loose.holder
        return self._loose.units * loose_share[holder] + self._tied.units * tied_share[holder]


class Sales(Rung):
    """The living sell what they need, foreseeing the prices that all their sales will bring about."""

    def __init__(self, model: World, settings: FireSaleSettings, after_sale: Callable[[], None]) -> None:
        self._model, self._settings, self._after_sale = model, settings, after_sale
        self._for_sale, self._dues = Latest[_ForSale](), np.zeros(0)

    def _stock(self) -> _ForSale:
        model, portfolios = self._model, self._model.portfolios
        if len(model.repos) and not np.array_equal(model.loans.due, self._dues):
            self._dues = model.loans.due.copy()
        state = portfolios.holdings.units, portfolios.locked, model.repos.pledged, model.repos.backing
        return self._for_sale.of(lambda: _ForSale(model), *state, model.loans.owed, self._dues)

    def reach(self) -> Floats:
        if not len(self._model.repos):
            portfolios = self._model.portfolios
            for_sale = portfolios.holdings.units - portfolios.locked
            return portfolios.holdings.worth(for_sale, portfolios.prices) * self._model.defaults.alive
        loose_worth, tied_worth, _ = self._stock().worth(self._model.portfolios.prices)
        return (loose_worth + tied_worth) * self._model.defaults.alive

    def draw(self, gap: Floats, need: Need) -> Bools:
        model, portfolios, stock = self._model, self._model.portfolios, self._stock()
        # Lower prices can leave others short too, and they sell at the same time if this is their next rung.
        sellers = model.defaults.alive & ((gap > 0) | model.ladder.would_sell_next())
        willing = np.where(model.defaults.alive & model.ladder.has(SALES), np.inf, 0)
        other_means = model.ladder.reach(without=SALES)
        loose_share, tied_share, raised, needed = np.zeros((4, len(gap)))

        def supply_at(prices: Floats) -> Floats:
            nonlocal loose_share, tied_share, raised, needed
            loose_worth, tied_worth, fetched = stock.worth(prices)
            worth = loose_worth + tied_worth
            while True:
                needed = np.maximum(
                    need.lacking(np.minimum(worth, willing) + other_means, sellers & (fetched > 0)), 0
                )
                rows = np.flatnonzero((needed > 0) & (fetched > 0) & sellers)
                sought = np.zeros(len(worth))
                sought[rows] = model.decide(lambda cls: cls.cash_to_raise, rows, needed[rows])
                # Those who choose to raise less than they need will pay less, which others foresee.
                holding_back = rows[(sought[rows] < needed[rows]) & np.isinf(willing[rows])]
                if not len(holding_back):
                    break
                willing[holding_back] = np.maximum(sought[holding_back], 0)
            loose_share = share_to_raise(sought * _TO_SPARE, loose_worth)
            tied_share = share_to_raise(sought * _TO_SPARE - loose_worth, tied_worth)
            raised = np.clip(sought, 0, worth)
            return stock.supply(loose_share, tied_share)

        clear_market(portfolios.holdings, portfolios.prices, self._settings, supply_at)
        if not (units := stock.units(loose_share, tied_share)).any():
            return np.ones(len(gap), dtype=bool)
        model.ladder.tally[SALES] += raised
        sell_on_market(model, units, "to meet calls")
        if len(model.repos):
            need.refresh()
        self._after_sale()
        return (raised < needed) | ~sellers


def sell_on_market(model: World, units: Floats, purpose: str) -> Floats:
    """Sell those units of each holding, all at the prices that follow. Returns the cash that sellers keep."""
    portfolios = model.portfolios
    portfolios.offer(units)
    worth = portfolios.holdings.worth(units, portfolios.prices)
    if model.detail:
        sellers = model.named(np.unique(portfolios.holdings.holder[units > 0]))
        model.log(
            "fire sale", f"Holdings are sold for {model.system.money(worth.sum())} {purpose}, by {sellers}."
        )
    return model.repos.sell(units)
