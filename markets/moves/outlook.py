"""The curves of a path's coming days, fitted in blocks before they are needed.

A day costs a fraction as much in a block as alone. A block belongs to one path, so no result depends on which
other paths are run, and a day's fit is used only if its quotes turn out as foreseen.
"""

from collections import deque
from collections.abc import Collection

import numpy as np

from markets.arrays import Dates
from markets.errors import ConvergenceError, InputError
from markets.moves.daily import Moves
from markets.valuation.market import DayFit, Market

_MOST_DAYS = 32
_MOST_CURVES = 1280
"""Names × days in one block, so that its arrays stay in the processor's cache."""


class Outlook:
    """``dates`` are those of the ``moves``, and ``shocked`` the places of those on which a shock follows."""

    def __init__(self, moves: Moves, dates: Dates, shocked: Collection[int]) -> None:
        self._moves, self._dates, self._shocked = moves, dates, shocked
        self._coming: deque[DayFit] = deque()
        # Replayed quotes refer to other contracts each day.
        self._can_foresee = not (moves.observed_spreads or moves.observed_indices)

    def fit(self, day_index: int, market: Market) -> None:
        """Give the market its curves, once it has had that day's move."""
        if self._can_foresee and not self._coming:
            self._coming.extend(self._foreseen(day_index, market))
        if self._coming and not market.adopt(self._coming.popleft()):
            # Something within the run moves quotes, as sales of bonds do, and is likely to do so again.
            self._coming.clear()
            self._can_foresee = False

    def _foreseen(self, first: int, market: Market) -> list[DayFit]:
        most = min(_MOST_DAYS, _MOST_CURVES // max(len(market.names), 1))
        stop = min(first + most, len(self._dates), *(day for day in self._shocked if day >= first))
        if stop - first < 2:
            return []
        later = slice(first + 1, stop)
        growth = np.exp(self._moves.spreads[later])
        growth = np.broadcast_to(growth, (len(growth), *market.spreads.shape))
        spreads = np.concatenate([market.spreads[None], growth]).cumprod(axis=0)
        rates = np.concatenate([market.rates[None], self._moves.rates[later]]).cumsum(axis=0)
        try:
            return market.fit_days(self._dates[first:stop], spreads, rates)
        except (InputError, ConvergenceError):
            # The day whose quotes cannot be fitted will say so, if the run comes to them.
            self._can_foresee = False
            return []
