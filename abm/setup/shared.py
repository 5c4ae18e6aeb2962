"""The book before any policy, on which the set-ups of a study need work only once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from abm.scenario import Scenario
from markets.arrays import Floats
from markets.conversion import converted_to, in_reporting_currency
from markets.margin import Exposure, MarginSettings
from markets.margin.models import historical_margin
from markets.moves import Moves
from markets.tables import System
from markets.valuation import Book, Market, NettingSets

type _Risk = tuple[Floats, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Reform:
    """A book after a scenario's policies."""

    system: System
    sets: NettingSets
    book: Book
    notes: tuple[str, ...]
    cash: Floats
    """That of each institution of the book before."""
    equity_raised: float
    raised_in_cash: float


@dataclass(frozen=True, eq=False)
class OpeningBook:
    """A system in its reporting currency, with its market and its trades."""

    system: System
    market: Market
    sets: NettingSets
    book: Book
    risks: dict[str, _Risk] = field(default_factory=dict)
    """What ``Risks`` has found, on this book and on reforms of it."""
    reforms: dict[str, Reform] = field(default_factory=dict)
    """What policies have made of it. A policy's self-funded form has the same."""

    @classmethod
    def of(cls, given: System, start: np.datetime64, scenario: Scenario) -> Self:
        """Of the scenario, only ``currency`` and ``indices`` bear on it."""
        system = in_reporting_currency(given, scenario.currency, start, scenario.indices)
        currency = scenario.currency or converted_to(system)
        market = Market.opening(system, start, currency=currency, indices=scenario.indices)
        sets = NettingSets.of(system)
        return cls(system, market, sets, Book.of(system, sets, market))


class SharedBook:
    """Keeps the last opening book, for the next set-up that starts from the same tables and market."""

    def __init__(self) -> None:
        self._last: tuple[tuple[object, ...], OpeningBook] | None = None

    def of(self, given: System, start: np.datetime64, scenario: Scenario) -> OpeningBook:
        """``OpeningBook.of``, unless it is known."""
        inputs, last = (given, start, scenario.currency, scenario.indices), self._last
        if last is None or last[0] != inputs:
            last = self._last = inputs, OpeningBook.of(given, start, scenario)
        return last[1]


@dataclass(frozen=True, eq=False)
class Risks:
    """The value at risk of an opening book and of its reforms, under one history."""

    opening: OpeningBook
    history: Callable[[], Moves]
    history_inputs: tuple[object, ...]
    """All that the history depends on, besides the book's tables and market."""

    def of(self, exposure: Exposure, model: MarginSettings, reform: tuple[object, ...] = ()) -> _Risk:
        """``historical_margin``, and the notes on it. ``reform`` is all that has changed the opening book."""
        key, known = repr((self.history_inputs, model, reform)), self.opening.risks
        if key not in known:
            # An exposure keeps its revaluations. Were these kept in the caller's, the last digits of its
            # later answers would depend on which set-up had asked first.
            own = Exposure(exposure.system, exposure.sets, exposure.book, exposure.market, self.history)
            known[key] = historical_margin(own, model), own.notes
        return known[key]
