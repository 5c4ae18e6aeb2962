"""A table of fixed-floating swaps as weights on the legs of each distinct schedule.

Payment dates count back from maturity in steps of six months, so every swap lies on one of at most
186 chains of dates. Periods are valued once and summed along each chain. A schedule is then its first
period plus a difference of two sums, however long it is.
"""

from dataclasses import dataclass

import numpy as np

from markets.arrays import Dates, Floats, Ints
from markets.tables import System
from markets.valuation.dates import date_in, following, modified_following, month_and_day, thirty_360
from markets.valuation.discount import DiscountCurve
from markets.valuation.market import Market
from markets.valuation.terms import Terms, distinct, maturities_of, two_legs


@dataclass(frozen=True, eq=False)
class SwapLegs:
    """The floating legs of all schedules, then their fixed legs at a rate of 1."""

    dates: Dates
    start: Ints
    """Each period's start in ``dates``: those along the chains (steps × chains), then the first periods."""
    end: Ints
    accrual: Floats
    chains: tuple[int, int]
    opening: Ints
    """Each schedule's first period."""
    first: Ints
    """The period on its chain that ends when its first period does."""
    last: Ints

    @property
    def parts(self) -> int:
        return 4 * len(self.start)

    def values(self, market: Market, curve: DiscountCurve, spreads: Floats | None) -> Floats:
        # Compounded overnight interest from a to b is worth D(a) − D(b); for a past a, D is the growth since.
        worth = curve.at(self.dates) * market.overnight_growth(self.dates)[:, None]
        unpaid = (self.dates > market.date)[self.end, None]
        closing = worth[self.end] * unpaid
        return self._totals(worth[self.start] * unpaid - closing, self.accrual[:, None] * closing)

    def flows(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        paid = ((self.dates > before.date) & (self.dates <= after.date))[self.end]
        growth = after.overnight_growth(self.dates)
        coupons = self._totals((growth[self.start] / growth[self.end] - 1) * paid, self.accrual * paid)
        return coupons, np.zeros_like(coupons)

    def outstanding(self, market: Market) -> Floats:
        start, end = self.dates[self.start[self.opening]], self.dates[self.end[self.last]]
        return np.tile((end > market.date) & (end > start), 2).astype(np.float64)

    def _totals(self, *legs: Floats) -> Floats:
        totals = []
        for periods in legs:
            regular = periods[: self.chains[0] * self.chains[1]]
            sums = regular.reshape(*self.chains, *periods.shape[1:]).cumsum(axis=0).reshape(regular.shape)
            totals.append(sums[self.last] - sums[self.first] + periods[self.opening])
        return np.concatenate(totals)


def swap_terms(system: System, rows: Ints, market: Market) -> Terms:
    """Some rows of the ``swaps`` table. A swap with no start begins on the market's date."""
    maturity = maturities_of(system, "swaps", rows, market)
    start = system.dates("swaps", "start")[rows]
    start = np.where(np.isnat(start), following(market.date), start)
    # Periods that ended before today do not matter, so the chains begin a year ago.
    origin = month_and_day(market.date)[0] - 12
    (starts, start_at), (ends, end_at) = distinct(np.maximum(start, date_in(origin, 1))), distinct(maturity)
    width = max(len(ends), 1)
    schedules, schedule = distinct(start_at * width + end_at)
    legs = _legs(
        origin,
        starts.astype("datetime64[D]")[schedules // width],
        ends.astype("datetime64[D]")[schedules % width],
    )
    notional = system.numbers("swaps", "notional")[rows]
    weights = two_legs(
        received=(schedule, notional),
        paid=(schedule + len(schedules), notional * system.numbers("swaps", "fixed_rate_pct")[rows] / 100),
        legs=2 * len(schedules),
    )
    return Terms(legs, weights, notional, maturity)


def _legs(origin: Ints, start: Dates, maturity: Dates) -> SwapLegs:
    month, day = month_and_day(maturity)
    last, phase = np.divmod(np.maximum(month - origin, 0), 6)
    chains, chain = distinct(phase * 32 + day)
    steps = np.arange(last.max(initial=0) + 1)[:, None]
    unadjusted = date_in(origin + chains // 32 + 6 * steps, chains % 32)
    first = ((month_and_day(start)[0] - origin - phase) // 6).clip(0, last)
    first = np.minimum(first + (unadjusted[first, chain] <= start), last)

    payments = modified_following(unadjusted)
    first_end = payments[first, chain]
    first_start = np.minimum(modified_following(start), first_end)
    # The first step of a chain only marks where the second begins, so its period is empty.
    starts = np.concatenate([payments[:1].ravel(), payments[:-1].ravel(), first_start])
    ends = np.concatenate([payments.ravel(), first_end])
    days, position = distinct(np.concatenate([starts, ends]))
    return SwapLegs(
        dates=days.astype("datetime64[D]"),
        start=position[: len(starts)],
        end=position[len(starts) :],
        accrual=thirty_360(starts, ends),
        chains=(len(steps), len(chains)),
        opening=payments.size + np.arange(len(start)),
        first=first * len(chains) + chain,
        last=last * len(chains) + chain,
    )
