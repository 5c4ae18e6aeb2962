"""Discount factors from quoted rates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from markets.arrays import Bools, Dates, Floats, Ints
from markets.errors import InputError
from markets.valuation.dates import (
    DAY,
    MONEY_YEAR,
    YEAR,
    business_days,
    date_in,
    days_between,
    following,
    modified_following,
    month_and_day,
    thirty_360,
)

_LONGEST_DEPOSIT = 12
_NEWTON_STEPS = 60


@dataclass(frozen=True, eq=False)
class DiscountCurve:
    """Log-linear discount factors, for one or many scenarios. The last forward rate runs on for ever."""

    date: np.datetime64
    nodes: Ints
    """Days after ``date``, from 0."""
    logs: Floats
    """Logarithm of the discount factor: nodes × scenarios."""

    @property
    def scenarios(self) -> int:
        return int(self.logs.shape[1])

    def part(self, scenarios: slice | Ints) -> Self:
        """The curves of some scenarios."""
        return replace(self, logs=self.logs[:, scenarios])

    def log_at(self, days: Ints) -> Floats:
        """Logarithms of discount factors: days × scenarios."""
        return _interpolated(self.nodes, self.logs, days)

    def at(self, dates: Dates) -> Floats:
        """Discount factors: dates × scenarios. They are 1 up to the curve's date."""
        return np.exp(self.log_at(np.maximum(days_between(self.date, dates), 0)))


def _interpolated(nodes: Ints, values: Floats, days: Ints) -> Floats:
    left = nodes[1:-1].searchsorted(days)
    slopes = (values[1:] - values[:-1]) / (nodes[1:] - nodes[:-1])[:, None]
    result: Floats = slopes.take(left, axis=0)
    result *= (days - nodes.take(left))[:, None]
    result += values.take(left, axis=0)
    return result


@dataclass(frozen=True, eq=False)
class FixedLegs:
    """How the instrument behind each quote pays its rate. Deposits are ACT/360 whatever this says."""

    months: Ints
    """Between payments."""
    year: Floats
    """What the actual days of a swap's period are divided by, or NaN for 30/360."""
    is_zero: Bools
    """A zero rate, compounded continuously over ACT/365."""
    is_yield: Bools
    """The coupon of a government bond that is worth par."""

    def __getitem__(self, quotes: Bools) -> "FixedLegs":
        return FixedLegs(self.months[quotes], self.year[quotes], self.is_zero[quotes], self.is_yield[quotes])

    @property
    def is_par(self) -> Bools:
        """A deposit or swap rate."""
        return ~(self.is_zero | self.is_yield)

    def on_money_basis(self, rates: Floats, year: int = MONEY_YEAR) -> Floats:
        """Short rates as an index with so many days in its year takes them."""
        return np.where(self.is_par, rates, rates * year / YEAR)

    def fractions(self, schedule: Dates, start: Dates) -> Floats:
        """The years in each period of a schedule that runs backwards, after ``start``: quotes × periods."""
        dates = np.maximum(schedule, start[:, None])
        starts, ends = dates[:, 1:], dates[:, :-1]
        days = days_between(starts, ends)
        of_swap = np.where(np.isnan(self.year)[:, None], thirty_360(starts, ends), days / self.year[:, None])
        of_bond = self.months[:, None] / 12 * days / days_between(schedule[:, 1:], schedule[:, :-1])
        return np.where(self.is_yield[:, None], of_bond, of_swap)


@dataclass(frozen=True, eq=False)
class ParInstruments:
    """The deposits, swaps and bonds that quotes refer to, as flows some days after the curve's date."""

    days: Ints
    principal: Floats
    """Tenors × days: each instrument lends 1 at its start and gets it back at its end."""
    accruals: Floats
    fixed: FixedLegs

    @classmethod
    def of(cls, date: np.datetime64, tenors: Floats, fixed: FixedLegs) -> Self:
        """The instruments traded on ``date``, for tenors in months.

        Deposits and swaps start on the spot date and pay on business days. The others start at once.
        """
        if not len(tenors):
            return cls(np.zeros(0, dtype=np.intp), np.zeros((0, 0)), np.zeros((0, 0)), fixed)
        start: Dates = np.where(fixed.is_par, business_days(date, 2)[-1], date)
        month, day = month_and_day(start[:, None])
        months, odd_days = months_and_days(tenors)
        # Payments are counted back from the end. Dates before the start collapse onto it.
        back = fixed.months[:, None] * np.arange((months // fixed.months).max() + 2)
        schedule = date_in(month + months[:, None] - back, day) + odd_days[:, None] * DAY
        schedule = np.where(fixed.is_par[:, None], modified_following(schedule), schedule)
        next_day: Dates = np.add(start, DAY)
        soonest = np.where(fixed.is_par, following(next_day), next_day)
        schedule[:, 0] = np.maximum(schedule[:, 0], soonest)
        dates, fractions = np.maximum(schedule, start[:, None]), fixed.fractions(schedule, start)

        pays_once = fixed.is_zero | (fixed.is_par & (tenors <= _LONGEST_DEPOSIT))
        whole_term = days_between(start, dates[:, 0]) / np.where(fixed.is_zero, YEAR, MONEY_YEAR)
        dates[pays_once, 1:], dates[:, -1] = start[pays_once, None], start
        fractions[pays_once] = 0
        fractions[pays_once, 0] = whole_term[pays_once]

        days, columns = np.unique(days_between(date, dates), return_inverse=True)
        rows = np.arange(len(tenors))
        principal, accruals = np.zeros((2, len(tenors), len(days)))
        principal[rows, columns[:, -1]] = -1
        principal[rows, columns[:, 0]] = 1
        accruals[rows[:, None], columns[:, :-1]] = fractions
        if (np.diff(columns[:, 0]) <= 0).any():
            raise InputError(f"Two tenors of the rates table end on the same day from {date}. Drop one.")
        return cls(days, principal, accruals, fixed)

    @cached_property
    def ends(self) -> Ints:
        """The day of each instrument's last payment."""
        return self.days[self.principal.argmax(axis=1)]

    @cached_property
    def _nodes(self) -> Ints:
        return np.concatenate([[0], self.ends])

    @cached_property
    def _weights(self) -> Floats:
        """``node_weights``, and then a column of ones that adds up the flows themselves."""
        return np.hstack([node_weights(self._nodes, self.days), np.ones((len(self.days), 1))])

    def as_simple(self, rates: Floats) -> Floats:
        """The rates, with each zero rate as the simple interest that comes to the same."""
        if not self.fixed.is_zero.any():
            return rates
        growth = np.expm1(rates * self.ends / YEAR * self.fixed.is_zero)
        return np.where(self.fixed.is_zero, growth * YEAR / self.ends, rates)

    def fit(self, date: np.datetime64, rates: Floats) -> DiscountCurve:
        """The curves on which the instruments at ``rates`` (scenarios × tenors) are worth nothing.

        All of them solve ``D(start) = D(end) + rate × Σ accrual × D(payment)``. With no instruments, nothing
        is discounted.
        """
        if not len(self.days):
            return DiscountCurve(date, np.array([0, YEAR]), np.zeros((2, len(rates))))
        nodes = self._nodes
        if self.fixed.is_zero.all():
            return _with_origin(date, nodes, -rates * nodes[1:] / YEAR)
        weights, with_ones = self._weights[:, :-1], self._weights
        flows = self.principal + self.as_simple(rates)[:, :, None] * self.accruals

        def equations(logs: Floats) -> tuple[Floats, Floats]:
            sums = (flows * np.exp(logs @ weights.T)[:, None, :]) @ with_ones
            return sums[..., -1], sums[..., :-1]

        return solved(date, nodes, rates, equations)


def node_weights(nodes: Ints, days: Ints) -> Floats:
    """Days × the nodes after the first: each day's logarithm as a sum of those at the nodes."""
    return _interpolated(nodes, np.eye(len(nodes)), days)[:, 1:]


def solved(
    date: np.datetime64,
    nodes: Ints,
    rates: Floats,
    equations: Callable[[Floats], tuple[Floats, Floats]],
    quotes: str = "the par rates",
) -> DiscountCurve:
    """The curves that meet ``rates``, by Newton's method on every node at once.

    From the logarithms at the nodes, ``equations`` gives each instrument's value and its slope in each.
    """
    logs = -rates * nodes[1:] / YEAR
    for _ in range(_NEWTON_STEPS):
        values, slopes = equations(logs)
        try:
            step = np.linalg.solve(slopes, values[..., None])[..., 0]
        except np.linalg.LinAlgError:
            break
        logs = logs - np.minimum(np.maximum(step, -1), 1)
        # Convergence is quadratic, so what is left after such a step is rounding.
        if np.abs(step).max() < 1e-8:
            return _with_origin(date, nodes, logs)
    raise InputError(
        f"No positive discount factors fit {quotes} on {date}, which run from {rates.min():.2%} to "
        f"{rates.max():.2%}. Check that the rates table is in percent, and the size of any rate shock."
    )


def _with_origin(date: np.datetime64, nodes: Ints, logs: Floats) -> DiscountCurve:
    return DiscountCurve(date, nodes, np.concatenate([np.zeros((1, len(logs))), logs.T]))


def months_and_days(tenors: Floats) -> tuple[Ints, Ints]:
    """Tenors in months as whole months and odd days."""
    months = np.floor(tenors + 1e-9).astype(np.intp)
    return months, np.rint((tenors - months) * YEAR / 12).astype(np.intp)
