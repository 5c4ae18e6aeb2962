"""The stretches of time over which a CDS's forward rate and hazard are both constant.

Time is cut at every coupon date and at every node of the discount and hazard curves. The cuts depend on the
date alone, so every path and policy that reaches a date shares them.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.valuation.dates import DAY, MONEY_YEAR, YEAR, coupon_dates, days_between, following
from markets.valuation.discount import DiscountCurve

_HALF_DAY = 0.5
"""The standard model adds this to the premium accrued at default."""
LINES_KEPT = 1024
"""Enough for two years of a daily run, at a few kilobytes each."""
_MOST_MATURITIES_KEPT = 200


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of time with one forward rate each. Arrays are segments × scenarios, or × 1."""

    years: Floats
    discount: Floats
    """The discount factor at the start."""
    interest: Floats
    """The forward rate times ``years``."""
    accrued: Floats
    """Premium accrued at the start, per unit of coupon."""
    coupon: Floats
    """Present value of the premium that falls due if the name survives to the end."""

    def __getitem__(self, rows: slice | Ints) -> "Segments":
        return Segments(*(array[rows] for array in self.arrays))

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.years, self.discount, self.interest, self.accrued, self.coupon


@dataclass(frozen=True, eq=False)
class Periods:
    """What is known of some segments before they are discounted."""

    days: Ints
    """Every start, then every end, then the days on which their coupons are paid."""
    years: Floats
    accrued: Floats
    due: Floats

    @classmethod
    def of(cls, start: Ints, end: Ints, accrual_start: Ints, days_due: Ints, paid: Ints) -> Self:
        return cls(
            days=np.concatenate([start, end, paid]),
            years=(end - start)[:, None] / YEAR,
            accrued=(start + 1 - accrual_start + _HALF_DAY)[:, None] / MONEY_YEAR,
            due=days_due[:, None] / MONEY_YEAR,
        )

    def on(self, curve: DiscountCurve) -> Segments:
        opening, closing, payment = curve.log_at(self.days).reshape(3, len(self.years), curve.scenarios)
        return Segments(
            self.years, np.exp(opening), opening - closing, self.accrued, np.exp(payment) * self.due
        )


@dataclass(frozen=True, eq=False)
class Endings:
    """For each maturity, the last cut before it and the contract's own segment from there."""

    cut: Ints
    final: Periods
    merged: Bools
    """Whether it pays the coupon that is counted at that cut with its last day instead."""

    @cached_property
    def distinct_cuts(self) -> Ints:
        return np.unique(self.cut)

    def merged_coupon(self, line: Segments) -> Floats:
        """The value of that coupon, or zero: maturities × scenarios."""
        coupon: Floats = line.coupon[self.cut - 1] * self.merged[:, None]
        return coupon


@dataclass(frozen=True, eq=False)
class Timeline:
    """The cuts that all names share, in days from a date, and the periods between them."""

    date: np.datetime64
    pillars: Ints
    """Days on which a hazard ends. The last hazard runs on for ever."""
    cuts: Ints
    periods: Periods
    coupon_days: Ints
    """From the last on or before the date to the first beyond the line."""
    _endings: dict[bytes, Endings] = field(default_factory=dict)

    @staticmethod
    def of(curve: DiscountCurve, pillars: Ints, horizon: int) -> "Timeline":
        """The line from the curve's date to ``horizon`` days after it."""
        return _timeline(curve.date, tuple(curve.nodes.tolist()), tuple(pillars.tolist()), horizon)

    @cached_property
    def pillar_of(self) -> Ints:
        """For each segment, the pillar whose hazard it has."""
        return self.pillars[:-1].searchsorted(self.cuts[1:])

    @cached_property
    def years_before(self) -> Floats:
        """Segments × pillars: the years for which each hazard has applied when each segment begins."""
        return time_under_each_hazard(self.pillars, self.cuts[:-1])

    def endings(self, maturities: Ints) -> Endings:
        """How contracts leave the line, for maturities (in days) from 1 to the horizon."""
        if known := self._endings.get(key := maturities.tobytes()):
            return known
        cut = self.cuts.searchsorted(maturities) - 1
        # A contract that matures on a coupon date is still in the period before.
        period = self.coupon_days.searchsorted(maturities)
        start = self.coupon_days[period - 1]
        paid = days_between(self.date, following(self.date + maturities * DAY))
        final = Periods.of(self.cuts[cut], maturities, start, maturities + 1 - start, paid)
        endings = Endings(cut, final, (maturities == self.coupon_days[period]) & (cut > 0))
        if len(maturities) <= _MOST_MATURITIES_KEPT:
            self._endings[key] = endings
        return endings


@lru_cache(LINES_KEPT)
def _timeline(
    date: np.datetime64, nodes: tuple[int, ...], pillars: tuple[int, ...], horizon: int
) -> Timeline:
    coupon_days = days_between(date, coupon_dates(date, date + horizon * DAY))
    # A period's protection ends at the close of the day before its coupon is paid.
    days = (*(coupon_days - 1).tolist(), *nodes, *pillars)
    cuts = np.array(sorted({0, horizon, *(day for day in days if 0 < day < horizon)}))
    period = coupon_days.searchsorted(cuts[1:], side="right")
    begun, paid = coupon_days[period - 1], coupon_days[period]
    due = (paid - begun) * (cuts[1:] == paid - 1)
    periods = Periods.of(cuts[:-1], cuts[1:], begun, due, paid)
    return Timeline(date, np.array(pillars), cuts, periods, coupon_days)


def time_under_each_hazard(pillars: Ints, days: Ints) -> Floats:
    """Years that each hazard applies before each day: days × pillars."""
    starts = np.concatenate([[0], pillars[:-1]])
    ends = np.concatenate([pillars[:-1], [np.inf]])
    years: Floats = np.maximum(np.minimum(days[:, None], ends) - starts, 0) / YEAR
    return years
