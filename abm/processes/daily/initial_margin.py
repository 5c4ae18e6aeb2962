"""Calls and returns of initial margin."""

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.currencies import margin_currency_mix
from abm.setup.lookups import has_clearing
from abm.setup.market_shocks import MarketShock
from agents.books.ledger import EVERYONE
from markets.arrays import Floats, divided, padded
from markets.margin import (
    APPROXIMATED,
    Exposure,
    approximates,
    margin_method,
    margin_transfers,
    required_margin,
)
from markets.moves import Moves
from markets.moves.volatility import Variances, VolatilityWatch
from markets.payments.equilibrium import TIE


class InitialMargin(Process):
    """Brings margin to its required level, after the day's payments. An unmet call is a missed payment."""

    phase = Phase.INITIAL_MARGIN

    def _prepare(self) -> None:
        model = self.model
        self._rules = model.setup.margin_settings
        self._modelled = margin_method(model.system, self._rules) in ("var", "schedule")
        self.required = model.setup.required_margin
        self._shock_days = {shock.day for shock in model.settings.shocks if isinstance(shock, MarketShock)}
        self._volatility: VolatilityWatch | None = None
        decay = self._rules.cleared_volatility_decay
        if self._modelled and decay and has_clearing(model.setup):
            self._volatility = VolatilityWatch(model.market, model.setup.once(_variances), model.moves, decay)
        self.peak = float(model.accounts.margin.sum())

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily

    def run(self) -> None:
        model, accounts = self.model, self.model.accounts
        self.required = padded(self.required, len(accounts))
        if self._modelled and self._rules.recalculate_days:
            self._recalculate_if_due()
        # Margin is frozen from a default to its close-out; after that only a sum still owed keeps any.
        live = model.defaults.alive[accounts.party].all(axis=0)
        calls = margin_transfers(self._at_todays_rates(), accounts.margin, self._rules) * live
        calls = np.where(accounts.closed, np.minimum(accounts.owed - accounts.margin, 0), calls)
        if calls.any():
            self._transfer(calls)

    def _at_todays_rates(self) -> Floats:
        """The margin required. Where the tables give it, it follows the currencies of what it secures."""
        model = self.model
        if self._modelled or not model.currencies.moved:
            return self.required
        change = (model.currencies.index - 1) @ model.setup.once(margin_currency_mix)
        return self.required * (1 + padded(change, len(model.accounts)))

    def _recalculate_if_due(self) -> None:
        """All margin at its regular interval, and cleared margin also when volatility has jumped."""
        model, rules, watch = self.model, self._rules, self._volatility
        regular = model.day % rules.recalculate_days == 0
        if watch is not None:
            watch.see(model.market)
        if not (regular or (watch is not None and (watch.has_jumped or model.day in self._shock_days))):
            return
        sets, variances = model.accounts.sets, None if watch is None else watch.take()
        book, approximate = model.positions.book, model.setup.once(_approximates)
        exposure = Exposure(
            model.system, sets, book, model.market, self._look_back, variances, approximate=approximate
        )
        if approximate:
            model.note(APPROXIMATED)
        if regular:
            self.required = required_margin(exposure, rules)
            model.log(
                "margin", f"Initial margin is recalculated: {model.system.money(self.required.sum())} in all."
            )
            return
        cleared = sets.ccp >= 0
        at_ccps = required_margin(exposure, rules.model_copy(update={"who_posts": "cleared"}))
        self.required = np.where(cleared, at_ccps, self.required)
        total = model.system.money(at_ccps[:, cleared].sum())
        model.log("margin", f"CCPs recalculate initial margin after the market's move: {total} in all.")

    def _transfer(self, calls: Floats) -> None:
        model, accounts, behaviour = self.model, self.model.accounts, self.model.cycle.behaviour()
        called = accounts.total(np.maximum(calls, 0))
        gap = model.ladder.find_cash(accounts.total(calls), behaviour)
        unmet = divided(gap, called)
        accounts.post_margin(calls - np.maximum(calls, 0) * unmet[accounts.party])
        self.peak = max(self.peak, float(accounts.margin.sum()))
        failed = gap > TIE * (called + accounts.total(accounts.margin))
        model.ledger.journal.record(
            "initial margin", EVERYONE, gap * (failed & ~behaviour.in_grace), None, "cash"
        )
        model.ladder.fall_short(failed, gap, behaviour)

    def _look_back(self) -> Moves:
        history = self.model.setup.history()
        if self.model.settings.market.moves == "none":
            return history
        return history.then(self.model.moves, self.model.day)

    def totals(self) -> dict[str, float]:
        return {"peak_initial_margin": self.peak}


def _approximates(setup: Setup) -> bool:
    """It goes by the system before any policy, so that policies are compared by one method."""
    by_value_at_risk = margin_method(setup.system, setup.margin_settings) == "var" or has_clearing(setup)
    return by_value_at_risk and approximates(setup.given_system, setup.margin_settings)


def _variances(setup: Setup) -> Variances:
    rules = setup.margin_settings
    return Variances.after(setup.history().last(rules.cleared_days), rules.cleared_volatility_decay)
