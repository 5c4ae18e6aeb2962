"""The ratios themselves: how each is measured, and what restores it."""

from typing import ClassVar

import numpy as np

from agents.books.defaults import Cause
from agents.books.ledger import Item
from agents.constraints.actions import call_in_loans, repay_debts, repayable, sell_share
from agents.constraints.settings import Constraint, Levels
from agents.liquidity.facilities import Facilities
from agents.liquidity.ladder import SPONSORS
from agents.world import World
from markets.arrays import Bools, Floats, Latest, divided, sum_by
from markets.cascades.balance_sheets import net_of
from markets.cascades.fire_sales import share_to_raise
from markets.tables.schema import INSTITUTION_TYPES
from markets.yield_buffer import derivative_calls_per_bp, repo_calls_per_bp

_ROUNDING = 1e-9


class Ratio:
    """What an institution has over what that must cover. Its levels are NaN for those it does not bind."""

    name: ClassVar[str]
    words: ClassVar[str]
    cause: ClassVar[Cause]

    def __init__(self, model: World, settings: Constraint) -> None:
        self._model = model
        self.minimum: Floats = np.full(model.system.size, np.nan)
        self.buffer, self.target = self.minimum.copy(), self.minimum.copy()
        for kind in INSTITUTION_TYPES:
            usual = settings if self.name in model.classes[kind].constraints else Levels()
            levels = next((own for name, own in settings.by_type.items() if name == kind), usual)
            rows = (model.system.institutions["type"] == kind).to_numpy()
            self.minimum[rows] = np.nan if levels.minimum is None else levels.minimum
            self.buffer[rows] = levels.buffer or levels.target or np.nan
            self.target[rows] = levels.target or levels.buffer or np.nan
        self.restoring: Bools = np.zeros(model.system.size, dtype=bool)
        """Those who have fallen under the buffer, and not yet reached the target."""

    @property
    def buffer_words(self) -> str:
        """Its buffer, for a sentence."""
        return f"intended {self.words}"

    @property
    def binds(self) -> Bools:
        """Those for whom any level is set."""
        binds: Bools = ~np.isnan(self.minimum) | ~np.isnan(self.buffer)
        return binds

    def exempt(self, who: Bools) -> None:
        """Switch it off for some."""
        self.minimum[who] = self.buffer[who] = self.target[who] = np.nan

    def terms(self) -> tuple[Floats, Floats]:
        """Its numerator and denominator."""
        raise NotImplementedError

    def lacking(self, level: Floats) -> Floats:
        """What each living institution would have to add to the numerator to reach a level."""
        has, base = self.terms()
        lacking = level * base - has
        return np.where((lacking > _ROUNDING * np.abs(has)) & self._model.defaults.alive, lacking, 0.0)

    def room_to_lend(self) -> Floats:
        """How much cash each can turn into loans and stay above its buffer."""
        return np.full(len(self.buffer), np.inf)

    def restore(self, who: Bools) -> Floats:
        """Take the first steps to the target. Returns the units of each holding to sell for the rest."""
        raise NotImplementedError

    def use_proceeds(self, cash: Floats, reserve: Floats) -> None:
        """Do something with the ``cash`` that those sales have brought in, beyond a ``reserve``."""


class Leverage(Ratio):
    """Equity over assets. It is restored by repaying debt: from cash, then called loans, then sales."""

    name, words, cause = "leverage", "leverage ratio", "insolvent"

    def terms(self) -> tuple[Floats, Floats]:
        return self._model.ledger[Item.EQUITY], self._model.ledger.total_assets

    def headroom(self) -> Floats:
        """The assets that each could add before it meets its buffer, else its minimum. NaN if neither."""
        equity, assets = self.terms()
        level = np.fmax(self.buffer, self.minimum)
        room: Floats = np.maximum(equity / np.where(level > 0, level, np.nan) - assets, 0)
        return room

    def restore(self, who: Bools) -> Floats:
        model = self._model
        excess = np.minimum(np.nan_to_num(self.lacking(self.target) / self.target) * who, repayable(model))
        spare_cash = np.maximum(model.ledger[Item.CASH] - model.constraints.cash_reserve(), 0)
        excess -= repay_debts(model, np.minimum(excess, spare_cash))
        return sell_share(model, excess - call_in_loans(model, excess))

    def use_proceeds(self, cash: Floats, reserve: Floats) -> None:
        spare_cash = np.maximum(self._model.ledger[Item.CASH] - reserve, 0)
        repay_debts(self._model, np.minimum(cash, spare_cash))


class Capital(Leverage):
    """Equity over risk-weighted assets. Cash has no weight, and all other assets share one."""

    name, words = "capital", "capital ratio"

    def __init__(self, model: World, settings: Constraint) -> None:
        super().__init__(model, settings)
        given, risky = model.system.numbers("institutions", "risk_weighted_assets"), self._risky_assets()
        self.weight = np.divide(given, risky, out=np.where(np.isnan(given), np.nan, 0.0), where=risky > 0)

    def _risky_assets(self) -> Floats:
        return self._model.ledger.total_assets - self._model.ledger[Item.CASH]

    def terms(self) -> tuple[Floats, Floats]:
        return self._model.ledger[Item.EQUITY], self.weight * self._risky_assets()

    def room_to_lend(self) -> Floats:
        return np.nan_to_num(self.headroom() / np.where(self.weight > 0, self.weight, np.nan), nan=np.inf)

    def restore(self, who: Bools) -> Floats:
        per_unit = np.where(who & (self.weight > 0), self.target * self.weight, np.inf)
        excess = self.lacking(self.target) / per_unit
        return sell_share(self._model, excess - call_in_loans(self._model, excess))


class Liquidity(Ratio):
    """Cash and what free collateral would raise, over short-term funding. It is restored by raising cash."""

    name, words, cause = "liquidity", "liquidity ratio", "illiquid"

    def terms(self) -> tuple[Floats, Floats]:
        model, loans = self._model, self._model.loans
        funding = sum_by(loans.terms.borrower, loans.owed * loans.terms.short_term, model.system.size)
        return np.maximum(model.ledger[Item.CASH], 0) + model.repos.free_collateral(), funding

    def room_to_lend(self) -> Floats:
        liquid, funding = self.terms()
        room = liquid - np.fmax(self.buffer, self.minimum) * funding
        return np.where(np.isnan(room), np.inf, room)

    def restore(self, who: Bools) -> Floats:
        model, holdings = self._model, self._model.portfolios.holdings
        lacking = self.lacking(self.target) * who
        # Selling what can be borrowed against would add little to liquid assets.
        illiquid = model.repos.free * np.isnan(model.repos.asset_haircuts)[holdings.asset]
        return sell_share(model, lacking - call_in_loans(model, lacking), illiquid)


class YieldBuffer(Liquidity):
    """The rise in yields that cash and free collateral would bear. Sponsors restore it, or else sales do."""

    name, words = "yield_buffer", "cushion against a rise in yields"

    def __init__(self, model: World, settings: Constraint) -> None:
        super().__init__(model, settings)
        self._on_swaps = Latest[Floats]()

    def _repo_calls_per_bp(self) -> Floats:
        model, repos = self._model, self._model.repos
        if model.pricing is None:
            return np.zeros(model.system.size)
        duration = model.pricing.durations()[repos.asset]
        return repo_calls_per_bp(repos.borrower, model.loans.owed[repos.loan], duration, model.system.size)

    def terms(self) -> tuple[Floats, Floats]:
        model = self._model
        state = model.positions.book, model.market, model.accounts.party
        on_swaps = self._on_swaps.of(lambda: derivative_calls_per_bp(*state, model.system.size), *state)
        return super().terms()[0], np.maximum(self._repo_calls_per_bp() + on_swaps, 0)

    def restore(self, who: Bools) -> Floats:
        model, repos, portfolios = self._model, self._model.repos, self._model.portfolios
        lacking = self.lacking(self.target) * who
        if isinstance(sponsors := model.ladder.rungs.get(SPONSORS), Facilities):
            lacking = np.maximum(net_of(lacking, sponsors.on_its_way), 0)
            lacking = net_of(lacking, sponsors.give_notice(lacking, immediate_too=True))
            sponsors.deliver()
        # Selling pledged bonds frees their haircut, and leaves less to be called on.
        pledged = repos.by_holding(repos.pledged)
        freed = portfolios.holdings.worth(pledged, portfolios.prices)
        freed -= sum_by(repos.borrower, model.loans.owed[repos.loan], len(freed))
        gain = np.maximum(freed, 0) + np.nan_to_num(self.target) * self._repo_calls_per_bp()
        units: Floats = pledged * share_to_raise(lacking, gain)[portfolios.holdings.holder]
        # Free units are sold before pledged ones, and their proceeds must repay the same repos.
        in_place_of = divided(np.minimum(units, repos.free), pledged)
        self._to_repay = model.loans.uncalled[repos.loan] * in_place_of[repos.holding]
        return units

    def use_proceeds(self, cash: Floats, reserve: Floats) -> None:
        model, repos = self._model, self._model.repos
        share = share_to_raise(cash, sum_by(repos.borrower, self._to_repay, len(cash)))
        model.loans.repay(
            repos.loan, np.minimum(self._to_repay * share[repos.borrower], model.loans.uncalled[repos.loan])
        )
        repos.release()
