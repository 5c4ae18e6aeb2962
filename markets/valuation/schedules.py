"""The periods of many swaps that pay equally often, laid out so that each period is valued once.

Dates count back from maturity in equal steps, so every leg lies on one of a few hundred chains of dates.
Periods are summed along each chain. A leg is then its first period plus a difference of two sums, however
long it is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from markets.arrays import Bools, Dates, Floats, Ints
from markets.valuation.dates import advanced, date_in, modified_following, month_and_day, year_fractions
from markets.valuation.rate_indices import IndexSettings

_SPARSEST = 32


@dataclass(frozen=True, eq=False)
class Schedules:
    """Periods come in two runs: those along the chains (steps × chains), then each schedule's first."""

    dates: Dates
    start: Ints
    """Each period's start, as a position in ``dates``, as are ``end`` and ``payment``."""
    end: Ints
    payment: Ints
    chains: tuple[int, int]
    first: Ints
    """For each schedule, the period on its chain that ends when its first period does."""
    last: Ints
    terms: IndexSettings

    @classmethod
    def of(cls, origin: int, start: Dates, maturity: Dates, months: int, terms: IndexSettings) -> Self:
        """Schedules with so many ``months`` to a period, none of which starts before the month ``origin``."""
        month, day = month_and_day(maturity)
        last, phase = np.divmod(np.maximum(month - origin, 0), months)
        chains, chain = distinct(phase * 32 + day)
        steps = np.arange(last.max(initial=0) + 1)[:, None]
        unadjusted = date_in(origin + chains // 32 + months * steps, chains % 32)
        first = ((month_and_day(start)[0] - origin - phase) // months).clip(0, last)
        first = np.minimum(first + (unadjusted[first, chain] <= start), last)

        rolls = modified_following(unadjusted, terms.calendar)
        first_end = rolls[first, chain]
        first_start = np.minimum(modified_following(start, terms.calendar), first_end)
        # The first step of a chain only marks where the second begins, so its period is empty.
        starts = np.concatenate([rolls[:1].ravel(), rolls[:-1].ravel(), first_start])
        ends = np.concatenate([rolls.ravel(), first_end])
        columns = [starts, ends]
        if terms.payment_lag_days:
            columns.append(advanced(ends, terms.payment_lag_days, terms.calendar))
        days, position = distinct(np.concatenate(columns))
        positions = np.split(position, len(columns))
        return cls(
            dates=days.astype("datetime64[D]"),
            start=positions[0],
            end=positions[1],
            payment=positions[-1],
            chains=(len(steps), len(chains)),
            first=first * len(chains) + chain,
            last=last * len(chains) + chain,
            terms=terms,
        )

    @property
    def _regular(self) -> int:
        return self.chains[0] * self.chains[1]

    def accruals(self, day_count: str) -> Floats:
        """The years in each period."""
        return year_fractions(day_count, self.dates[self.start], self.dates[self.end])

    @cached_property
    def fixing(self) -> Dates:
        """The day on which a term rate is fixed for each period."""
        return advanced(self.dates, -self.terms.spot_lag_days, self.terms.calendar)[self.start]

    def unpaid(self, date: np.datetime64) -> Bools:
        """The periods that are still to be paid at the close of ``date``."""
        return (self.dates > date)[self.payment]

    def running(self, date: np.datetime64) -> Bools:
        """The schedules that have a payment to come."""
        start, end = self.start[self._regular :], self.end[self.last]
        running: Bools = self.unpaid(date)[self.last] & (end > start)
        return running

    def totals(self, periods: Floats) -> Floats:
        """An amount for each period, along the first axis, summed for each schedule."""
        regular = periods[: self._regular]
        sums = regular.reshape(*self.chains, *periods.shape[1:]).cumsum(axis=0).reshape(regular.shape)
        totals: Floats = sums[self.last]
        totals -= sums[self.first]
        totals += periods[self._regular :]
        return totals

    def in_use(self) -> Bools:
        """The periods that are not empty and belong to a schedule."""
        entering = np.bincount(self.first, minlength=self._regular)
        leaving = np.bincount(self.last, minlength=self._regular)
        change = (entering - leaving).reshape(self.chains)
        on_chain = (change.cumsum(axis=0) - change).ravel() > 0
        return np.append(on_chain, np.ones(len(self.first), dtype=bool)) & (self.end > self.start)


def distinct(keys: Ints | Dates) -> tuple[Ints, Ints]:
    """The distinct keys in order, as integers, and each key's position among them."""
    keys = keys.astype(np.intp, copy=False)
    lowest, highest = (int(keys.min()), int(keys.max())) if len(keys) else (0, 0)
    if highest - lowest > _SPARSEST * len(keys):
        positions, values = pd.factorize(keys, sort=True)
        return np.asarray(values), positions
    # Where the keys lie close together, a table of all that they could be is quicker than hashing them.
    offsets, present = keys - lowest, np.zeros(highest - lowest + 1, dtype=bool)
    present[offsets] = True
    used, position = np.flatnonzero(present), np.empty(len(present), np.intp)
    position[used] = np.arange(len(used))
    return used + lowest, position.take(offsets)
