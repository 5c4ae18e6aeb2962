"""What today's positions would have gained and lost in the past, and the value at risk of that."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.limits import require_memory
from markets.margin.approximate import approximate_changes
from markets.moves import Moves
from markets.moves.volatility import Variances, at_volatility
from markets.tables import System
from markets.valuation import Book, Market, NettingSets

# Scenarios revalued at a time, which bounds the memory that their curves take.
_BLOCK = 500
_ROWS_SORTED = 64
# Where the tail is at most one period in this many, searching groups of periods beats a sort.
_FAR_TAIL, _GROUP = 100, 8


def value_at_risk(losses: Floats, confidence: float) -> Floats:
    """The k-th largest of each row's n losses, where k = ⌊n (1 − confidence)⌋ and at least 1; never below 0.

    This is the rule of Paddrik, Rajan and Young (2019), sections 5.2 and 5.3: at 99.5% the loss is smaller
    on all but five days out of 1,000.

    >>> value_at_risk(np.arange(1.0, 1001.0)[None], 0.995)
    array([996.])
    """
    rises: Floats = value_at_risk_both_ways(losses.reshape(-1, losses.shape[-1]), confidence)[1]
    return rises.reshape(losses.shape[:-1])


def value_at_risk_both_ways(changes: Floats, confidence: float, wanted: Bools | None = None) -> Floats:
    """``value_at_risk`` of the falls in each row, and of its rises: 2 × rows.

    Those that are not ``wanted`` may be left at zero.
    """
    rank = max(1, math.floor(round(changes.shape[1] * (1 - confidence), 6)))
    tails = np.zeros((2, len(changes)))
    if changes.shape[1] >= _FAR_TAIL * rank:
        falls, rises = map(np.flatnonzero, np.ones(tails.shape, bool) if wanted is None else wanted)
        tails[0, falls] = -_ranked(changes, falls, rank, lowest=True)
        tails[1, rises] = _ranked(changes, rises, rank, lowest=False)
        return np.maximum(tails, 0.0)
    # One sort of a few rows at a time is quicker than two selections, and needs no copy of them all.
    for first in range(0, len(changes), _ROWS_SORTED):
        rows = slice(first, first + _ROWS_SORTED)
        ordered = np.sort(changes[rows])
        tails[:, rows] = -ordered[:, rank - 1], ordered[:, -rank]
    return np.maximum(tails, 0.0)


def _ranked(changes: Floats, rows: Ints, rank: int, *, lowest: bool) -> Floats:
    """The ``rank``-th highest or lowest in each of those rows, where that is far out in the tail.

    The row is cut into small groups. The few most extreme values lie in as many of the most extreme groups.
    """
    whole = changes.shape[1] - changes.shape[1] % _GROUP
    groups = changes[:, :whole].reshape(len(changes), _GROUP, whole // _GROUP)
    extremes = np.empty((len(rows), whole // _GROUP), changes.dtype)
    for first in range(0, len(rows), _ROWS_SORTED):
        # Folding a few rows in half, three times, works on long runs of numbers that are in the cache.
        folded = changes[rows[first : first + _ROWS_SORTED], :whole]
        while folded.shape[1] > extremes.shape[1]:
            half = folded.shape[1] // 2
            folded = (np.minimum if lowest else np.maximum)(folded[:, :half], folded[:, half:])
        extremes[first : first + _ROWS_SORTED] = folded
    best, each = np.empty((len(rows), rank), np.intp), np.arange(len(rows))
    for place in range(rank):
        best[:, place] = extremes.argmin(axis=1) if lowest else extremes.argmax(axis=1)
        extremes[each, best[:, place]] = np.inf if lowest else -np.inf
    chosen = groups[rows[:, None], :, best].reshape(len(rows), rank * _GROUP)
    return np.sort(np.hstack([chosen, changes[rows, whole:]]))[:, rank - 1 if lowest else -rank]


class Exposure:
    """A book under past market moves. Margin, buffers and a CCP's fund share its revaluations.

    ``history`` is called once, and only if a value at risk is needed. ``variances`` are today's, where
    shocks have made them other than the history says. An ``approximate`` one reads its changes from
    sensitivities and grids.
    """

    def __init__(
        self,
        system: System,
        sets: NettingSets,
        book: Book,
        market: Market,
        history: Callable[[], Moves],
        variances: Variances | None = None,
        *,
        approximate: bool = False,
    ) -> None:
        self.system, self.sets, self.book, self.market = system, sets, book, market
        self._history, self._variances, self._approximate = history, variances, approximate
        self._changes: dict[int, Floats] = {}
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """What has been estimated or assumed so far, with the history's notes if it was used."""
        return tuple(self._notes)

    def note(self, *notes: str) -> None:
        """Add to ``notes``."""
        self._notes |= dict.fromkeys(notes)

    def changes(self, horizon_days: int, lookback_days: int) -> Floats:
        """Changes in value to each set's ``first`` party (sets × periods, oldest first). Read-only.

        Each past period's moves are applied to today's quotes, and the book is revalued.
        """
        known = self._changes.get(horizon_days)
        if known is None or known.shape[1] < lookback_days:
            known = self._changes[horizon_days] = self._revalued(horizon_days, lookback_days)
            known.flags.writeable = False
        return known[:, -lookback_days:]

    def by_asset_class(self) -> list["Exposure"]:
        """The CDS, the swaps and the FX forwards apart, under the same moves."""
        books = self.book.by_asset_class()
        if len(books) < 2:
            return [self]
        return [self._of(book, lambda: self._moves) for book in books]

    def at_current_volatility(self, days: int, decay: float, cap: float) -> "Exposure":
        """The same book under the last ``days`` of moves, each scaled to today's volatility."""

        def history() -> Moves:
            moves = self._moves.last(days)
            return at_volatility(moves, self._variances or Variances.after(moves, decay), decay, cap)

        return self._of(self.book, history)

    def _of(self, book: Book, history: Callable[[], Moves]) -> "Exposure":
        return Exposure(self.system, self.sets, book, self.market, history, approximate=self._approximate)

    @cached_property
    def _moves(self) -> Moves:
        moves = self._history()
        self.note(*moves.notes)
        return moves

    def _revalued(self, horizon_days: int, count: int) -> Floats:
        # A block of scenarios and the net calls made from these take up to two more copies.
        require_memory(
            3 * 8 * len(self.sets) * count, f"A look-back of {count:,} days for these netting sets"
        )
        # A book with no live trades needs no history. A run that approximates has one already.
        if not (self._approximate or self.book.gross_notional(self.market).any()):
            return np.zeros((len(self.sets), count))
        moves = self._moves.over(horizon_days, count)
        if not self._approximate:
            return _in_full(self.book, self.market, moves)
        changes, left = approximate_changes(self.book, self.market, moves, len(self.sets))
        for book, market in left:
            changes += _in_full(book, market, moves)
        return cast("Floats", changes)


def _in_full(book: Book, market: Market, moves: Moves) -> Floats:
    """Changes in value (sets × moves), with every curve fitted again."""
    today = book.values(market)[:, None]
    changes = np.empty((len(today), len(moves)))
    for first in range(0, len(moves), _BLOCK):
        block = slice(first, first + _BLOCK)
        spreads, rates = market.spreads * np.exp(moves.spreads[block]), market.rates + moves.rates[block]
        fx = market.fx * np.exp(moves.fx[block])
        np.subtract(book.scenario_values(market, spreads, rates, fx), today, out=changes[:, block])
    return changes
