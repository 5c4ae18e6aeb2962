"""Borrowing against free holdings: from banks and dealers, or from the central bank."""

import numpy as np

from agents.books.ledger import EVERYONE, Item
from agents.liquidity.facilities import record_refusals
from agents.liquidity.ladder import CENTRAL_BANK, REPO, Need, Rung
from agents.liquidity.settings import CentralBankSettings
from agents.world import World
from markets.arrays import Bools, Floats, sum_by
from markets.cascades.fire_sales import share_to_raise
from markets.matching import match


class _AgainstHoldings(Rung):
    def __init__(self, model: World) -> None:
        self._model = model

    def _haircuts(self) -> Floats:
        """For each asset, or NaN where it is not accepted."""
        return self._model.repos.asset_haircuts

    def _per_unit(self) -> Floats:
        portfolios = self._model.portfolios
        lent: Floats = np.nan_to_num(1 - self._haircuts()) * portfolios.prices * ~portfolios.in_default
        return lent

    def _lendable(self) -> Floats:
        """What the free units of each holding would raise."""
        return self._model.repos.free * self._per_unit()[self._model.portfolios.holdings.asset]

    def reach(self) -> Floats:
        model = self._model
        return model.portfolios.holdings.worth(model.repos.free, self._per_unit()) * model.defaults.alive

    def _share_asked(self, gap: Floats) -> Floats:
        """The share of each holding's free units that its holder offers."""
        return share_to_raise(gap, self.reach())[self._model.portfolios.holdings.holder]


class NewRepo(_AgainstHoldings):
    """Banks and dealers lend their spare cash pro rata. If it is too little, all borrowers are cut alike."""

    def __init__(self, model: World, rates: Floats) -> None:
        super().__init__(model)
        self._rates = rates
        self.received = np.zeros(model.system.size)

    def draw(self, gap: Floats, need: Need) -> Bools:
        model, holder = self._model, self._model.portfolios.holdings.holder
        asked = self._lendable() * self._share_asked(gap)
        lends = model.whose_class(lambda cls: cls.lends_against_collateral)
        spare = model.ladder.spare_cash() * lends
        asks, offers = np.append(asked, np.zeros(len(gap))), np.append(np.zeros(len(asked)), spare)
        found = match(np.zeros(len(asks), np.intp), asks, offers)
        lent = sum_by(holder[found.asker], found.amount, len(gap))
        if lent.any():
            model.repos.open(found.taker - len(asked), found.asker, found.amount, self._rates)
            self.received += lent
            model.ladder.tally[REPO] += lent
            model.log(
                REPO, f"New repo of {model.system.money(lent.sum())} for {model.named(np.flatnonzero(lent))}."
            )
        if spare.sum() < asked.sum():
            refused = np.maximum(sum_by(holder, asked, len(gap)) - lent, 0)
            record_refusals(model, np.arange(len(gap)), None, refused)
        return lent < gap * (1 - 1e-6)


class CentralBankLending(_AgainstHoldings):
    """Lends without limit against free holdings. It never calls for more, and takes them at a default."""

    def __init__(self, model: World, rules: CentralBankSettings, eligible: Bools, rate: float) -> None:
        super().__init__(model)
        self._rules, self._eligible, self._rate = rules, eligible, rate
        self.drawn: Floats = np.zeros(len(eligible))
        self.received = np.zeros(len(eligible))

    def _haircuts(self) -> Floats:
        rules, haircuts = self._rules, super()._haircuts()
        if not rules.is_open(self._model.day):
            return np.full(len(haircuts), np.nan)
        return haircuts if rules.haircut is None else np.full(len(haircuts), rules.haircut)

    def reach(self) -> Floats:
        return super().reach() * self._eligible

    def draw(self, gap: Floats, need: Need) -> Bools:
        model, lendable = self._model, self._lendable()
        lent = np.minimum(gap, self.reach())
        if lent.any():
            pledged = model.repos.free * (lendable > 0) * self._share_asked(lent)
            model.portfolios.locked = model.portfolios.locked + pledged
            model.ledger.post(CENTRAL_BANK, EVERYONE, lent, debit=Item.CASH, credit=Item.OTHER_LIABILITIES)
            self.drawn += lent
            self.received += lent
            model.ladder.tally[CENTRAL_BANK] += lent
            model.log(
                "central bank",
                f"Loans of {model.system.money(lent.sum())} to {model.named(np.flatnonzero(lent))}.",
            )
        return lent < gap

    def repay(self, amounts: Floats) -> Floats:
        model, portfolios = self._model, self._model.portfolios
        share = share_to_raise(amounts, self.drawn)
        repaid = share * self.drawn
        model.ledger.post(CENTRAL_BANK, EVERYONE, repaid, debit=Item.OTHER_LIABILITIES, credit=Item.CASH)
        portfolios.locked = portfolios.locked * (1 - share[portfolios.holdings.holder])
        self.drawn = self.drawn - repaid
        return repaid

    def accrue(self, years: float) -> None:
        """Add interest to the loans."""
        interest = self.drawn * self._rate * years * self._model.defaults.alive
        if interest.any():
            self._model.ledger.post(
                "interest", EVERYONE, interest, debit=Item.EQUITY, credit=Item.OTHER_LIABILITIES
            )
            self.drawn += interest

    def take_collateral(self) -> None:
        """Take from defaulters as much as they owe, at today's prices and off the market."""
        model, portfolios = self._model, self._model.portfolios
        holdings, dead = portfolios.holdings, ~model.defaults.alive
        if (held := portfolios.locked * dead[holdings.holder]).any():
            share = share_to_raise(self.drawn * dead, holdings.worth(held, portfolios.prices))
            portfolios.locked = portfolios.locked - held
            taken = portfolios.exchange(CENTRAL_BANK, held * share[holdings.holder], Item.OTHER_LIABILITIES)
            self.drawn = np.maximum(self.drawn - taken, 0)
