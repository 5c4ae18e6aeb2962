"""What an index has fixed at so far, and the floating interest that follows from that and from a curve.

As days pass, each fixes at the forward rate of the last market's curve. So a period's interest is the same
just before its fixing and just after, and margin calls do not jump.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

import numpy as np

from markets.arrays import Dates, Floats, Ints
from markets.valuation.dates import DAY, MONEY_YEAR, advanced, days_between, following
from markets.valuation.discount import DiscountCurve
from markets.valuation.schedules import Schedules
from markets.valuation.timeline import LINES_KEPT

LONGEST_PERIOD_DAYS = 400
"""No more days than this lie between the first fixing of a floating period and its payment."""


@dataclass(frozen=True, eq=False)
class OvernightFixings:
    """What 1 lent overnight on ``origin`` has grown to on each day since, as logarithms.

    Over a holiday it may run past the market's date, since the last fixing holds until the next business day.
    """

    origin: np.datetime64
    logs: Floats
    calendar: str | None = None
    year: int = MONEY_YEAR

    @property
    def last_day(self) -> np.datetime64:
        """The day up to which the interest is known."""
        day: np.datetime64 = self.origin + (len(self.logs) - 1) * DAY
        return day

    def extended(self, fixings: Floats) -> Self:
        """The index some days later, given the rate in force on each of those days."""
        span = _days_in_force(self.last_day, len(fixings), self.calendar)
        growth = np.log1p(fixings * span / self.year) / span
        return replace(self, logs=np.concatenate([self.logs, self.logs[-1] + np.cumsum(growth)]))

    def continued(self, curve: DiscountCurve, date: np.datetime64) -> Self:
        """The index on a later ``date``, having fixed at the forward rates of ``curve``."""
        first, last = (
            int(days_between(curve.date, day)) for day in (self.last_day, following(date, self.calendar))
        )
        logs = curve.log_at(np.arange(first, last + 1))[:, 0]
        return replace(self, logs=np.concatenate([self.logs, self.logs[-1] + logs[0] - logs[1:]]))

    def growth_since(self, dates: Dates) -> Floats:
        """Growth from each date to the index's last day; 1 for a date after it."""
        days = days_between(self.origin, dates)
        growth: Floats = np.exp(self.logs[-1] - self.logs.take(days, mode="clip"))
        return growth

    def worth(self, dates: Dates, curve: DiscountCurve) -> Floats:
        """Dates × scenarios: the discount factor, or for a past date the growth since."""
        return curve.at(np.maximum(dates, self.last_day)) * self.growth_since(dates)[:, None]

    def interest(self, periods: Schedules, curve: DiscountCurve) -> Floats:
        """Periods × scenarios: what each period earns on 1, at the index's own day count."""
        return _earned(periods, self.worth(periods.dates, curve))

    def past_interest(self, periods: Schedules) -> Floats:
        """``interest``, for the periods that have ended."""
        return _earned(periods, self.growth_since(periods.dates))


@dataclass(frozen=True, eq=False)
class TermFixings:
    """A term rate on each day from ``origin``, and then the curve that set it on each day of a run.

    A whole curve is kept so that a period of any length fixes at its own forward rate.
    """

    origin: np.datetime64
    rates: Floats
    year: int
    curves: Floats = field(default_factory=lambda: np.zeros((0, LONGEST_PERIOD_DAYS)))
    """Days × the days ahead of each: logarithms of discount factors."""

    def continued(self, curve: DiscountCurve, date: np.datetime64) -> Self:
        """The index on a later ``date``, having fixed at the forward rates of ``curve`` until its eve."""
        first = int(days_between(curve.date, self.origin)) + len(self.rates) + len(self.curves)
        days = np.arange(first, int(days_between(curve.date, date)))[:, None] + np.arange(LONGEST_PERIOD_DAYS)
        return replace(self, curves=np.vstack([self.curves, curve.log_at(days.ravel()).reshape(days.shape)]))

    def interest(self, periods: Schedules, curve: DiscountCurve) -> Floats:
        """Periods × scenarios: what each period earns on 1, at the index's own day count."""
        interest = _earned(periods, curve.at(periods.dates))
        fixed, known = self._known(periods)
        interest[fixed] = known[:, None]
        return interest

    def past_interest(self, periods: Schedules) -> Floats:
        """``interest``, for the periods that have been fixed."""
        interest = np.zeros(len(periods.start))
        fixed, known = self._known(periods)
        interest[fixed] = known
        return interest

    def _known(self, periods: Schedules) -> tuple[Ints, Floats]:
        days = days_between(self.origin, periods.fixing)
        fixed = np.flatnonzero(days < len(self.rates) + len(self.curves))
        day, fixing = days[fixed], periods.fixing[fixed]
        start, end = (days_between(fixing, periods.dates[at[fixed]]) for at in (periods.start, periods.end))
        interest = self.rates[day.clip(0, len(self.rates) - 1)] * (end - start) / self.year
        in_run = day >= len(self.rates)
        row = day[in_run] - len(self.rates)
        interest[in_run] = np.expm1(self.curves[row, start[in_run]] - self.curves[row, end[in_run]])
        return fixed, interest


type Fixings = OvernightFixings | TermFixings


@lru_cache(LINES_KEPT)
def _days_in_force(first: np.datetime64, days: int, calendar: str | None) -> Ints:
    """For each of some days, how long the fixing that covers it lasts. Friday's does until Monday."""
    dates = first + np.arange(days) * DAY
    return days_between(advanced(dates, 0, calendar), advanced(dates, 1, calendar))


def _earned(periods: Schedules, worth: Floats) -> Floats:
    interest: Floats = worth[periods.start]
    interest /= worth[periods.end]
    interest -= 1
    return interest
