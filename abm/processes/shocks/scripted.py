"""Shocks to spreads, rates, currencies and cash, and imposed defaults."""

from collections.abc import Iterable

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.scenario.shocks import (
    CcarShock,
    DefaultShock,
    FxShock,
    LiquidityShock,
    RateShock,
    Shock,
    SpreadShock,
)
from abm.setup import Setup
from abm.setup.lookups import has_bonds
from abm.setup.market_shocks import MarketShock, idle, names_struck, shocked
from abm.setup.recoveries import debtors
from abm.setup.selection import institutions_named, require_known
from agents.books.ledger import Item
from agents.liquidity.ladder import CALLED
from markets.arrays import Bools
from markets.errors import InputError, Problem
from markets.moves import ccar_2015_notes, rating_grade
from markets.wording import count, some


class Shocks(Process):
    """Applies each day's shocks in the order that the scenario lists them."""

    phase = Phase.SHOCKS

    def _prepare(self) -> None:
        model = self.model
        self._struck = model.setup.once(_targets)
        model.note(*model.setup.once(_idle_notes))

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return bool(setup.once(_targets))

    def days(self) -> Iterable[int]:
        return [shock.day for shock, _ in self._struck]

    def run(self) -> None:
        for shock, target in self._struck:
            if shock.day == self.model.day:
                self.model.log("shock", self._apply(shock, target))

    def _apply(self, shock: Shock, target: Bools) -> str:
        model, market = self.model, self.model.market
        if isinstance(shock, MarketShock):
            model.market = shocked(market, shock, model.system)
        match shock:
            case SpreadShock(factor=factor, shift_bp=shift):
                steps = [f"multiplied by {factor:g}"] if factor else []
                steps += [] if shift is None else [f"moved by {shift:+g} bp"]
                return f"Spreads of {count(int(target.sum()), 'name')} {' and '.join(steps)}."
            case RateShock():
                return f"Rates moved by {shock.in_words}."
            case FxShock():
                return f"{shock.in_words}."
            case CcarShock(scale=scale):
                model.note(*ccar_2015_notes(market))
                times = "as in" if scale == 1 else f"by {scale:g} times"
                return f"Spreads widened {times} the CCAR 2015 trading shock."
            case DefaultShock(who=who, recovery=price):
                if price is not None:
                    model.estates.set_auction_price(np.flatnonzero(debtors(model.setup).isin(who)), price)
                model.declare_default(np.flatnonzero(target), "imposed")
                model.announce_credit_events(np.flatnonzero(market.names.isin(who)), model.day)
                at = "" if price is None else f", with a recovery of {100 * price:g}%"
                return f"Default imposed on {some(who)}{at}."
            case LiquidityShock():
                return self._drain(shock, target)
        raise TypeError(f"{shock!r} belongs to another process")

    def _drain(self, shock: LiquidityShock, target: Bools) -> str:
        # A sum is in the reporting currency at today's rates, so the books must be at those first.
        self.model.currencies.revalue()
        ledger, rows = self.model.ledger, np.flatnonzero(target & self.model.defaults.alive)
        drained = (shock.share or 0) * np.maximum(ledger[Item.CASH][rows], 0) + (shock.amount or 0)
        # The cash is tied up, not lost. An overdraft ranks first in today's payment cycle.
        ledger.post("liquidity shock", rows, drained, debit=Item.OTHER_ASSETS, credit=Item.CASH)
        self.model.currencies.count_as_own(Item.OTHER_ASSETS, rows, drained)
        ledger.journal.record("liquidity shock", rows, drained, None, "cash")
        self.model.ladder.tally[CALLED][rows] += drained
        total = self.model.settings.money(drained.sum())
        return f"Cash of {total} drained from {count(len(rows), 'institution')}."


def _targets(setup: Setup) -> list[tuple[Shock, Bools]]:
    """Each of this process's shocks with the names or institutions that it strikes."""
    struck: list[tuple[Shock, Bools]] = []
    problems: list[Problem] = []
    for key, shock in setup.shocks(Shock):
        try:
            if (target := _target(setup, key, shock)) is None:
                continue
            if not target.any() and not isinstance(shock, DefaultShock):
                cure = "This shock would strike nothing. Widen its selection, or add the table that it moves."
                raise InputError(setup.scenario.problem(key, cure))
            struck.append((shock, target))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return struck


def _target(setup: Setup, key: str, shock: Shock) -> Bools | None:
    system, market = setup.system, setup.market
    match shock:
        case SpreadShock():
            return _names(setup, key, shock)
        case CcarShock():
            return np.ones(len(market.names), dtype=bool)
        case RateShock() | FxShock():
            if fault := idle(shock, system, market):
                raise InputError(setup.scenario.problem(key, fault))
            return np.ones(1, dtype=bool)
        case DefaultShock(who=who):
            require_known(
                setup,
                f"{key}.who",
                who,
                [*system.ids.tolist(), *market.names.tolist()],
                "an institution or a name",
            )
            _require_one_price(setup, key, shock)
            return np.asarray(system.ids.isin(who))
        case LiquidityShock(who=who, type=types):
            chosen = np.ones(system.size, dtype=bool) if who or types else ~setup.is_type("ccp")
            if who:
                chosen &= institutions_named(setup, f"{key}.who", who)
            if types:
                require_known(
                    setup, f"{key}.type", types, system.institutions["type"].unique(), "a type here"
                )
                chosen &= setup.is_type(*types)
            if shock.amount:
                _require_cash(setup, chosen)
            return chosen
    return None


def _require_one_price(setup: Setup, key: str, shock: DefaultShock) -> None:
    for _, other in setup.shocks(DefaultShock):
        differs = None not in (shock.recovery, other.recovery) and shock.recovery != other.recovery
        if differs and (both := [name for name in shock.who if name in other.who]):
            cure = (
                f"Another shock gives {some(both)} a different recovery. A default has one: keep one of them."
            )
            raise InputError(setup.scenario.problem(f"{key}.recovery", cure))


def _require_cash(setup: Setup, struck: Bools) -> None:
    """Refuse to take a fixed sum from cash that is neither given nor estimated: default would be sure."""
    system, sets = setup.system, setup.sets
    blank = struck & np.isnan(system.numbers("institutions", "cash"))
    blank[sets.first] = blank[sets.second] = False
    if blank.any():
        cure = (
            f"A liquidity shock takes a fixed amount from {some(system.ids[blank].tolist())}, whose cash is "
            "blank. Fill it in, or narrow the shock with who or type."
        )
        raise InputError(system.problem("institutions", int(blank.argmax()), "cash", cure))


def _idle_notes(setup: Setup) -> list[str]:
    moves_quotes = any(
        isinstance(s, MarketShock) and not isinstance(s, FxShock) for s in setup.scenario.shocks
    )
    if (
        not moves_quotes
        or has_bonds(setup)
        or (setup.daily and setup.book.gross_notional(setup.market).any())
    ):
        return []
    return ["Shocks to spreads and rates have no effect, because no trade in this run is marked to market."]


def _names(setup: Setup, key: str, shock: SpreadShock) -> Bools:
    market, indices = setup.market, setup.system.indices
    if shock.names:
        require_known(
            setup, f"{key}.names", shock.names, [*market.names, *indices["index"]], "a name or index"
        )
    if shock.rating:
        grades = rating_grade(market.rating)
        require_known(setup, f"{key}.rating", shock.rating, [*grades, *market.rating], "a rating of any name")
    if shock.asset_class:
        require_known(setup, f"{key}.class", shock.asset_class, market.asset_class, "the class of any name")
    return names_struck(market, shock, setup.system)
