"""Fixed-coupon bonds, priced from their curves and their issuers' survival curves.

With discount factors D, survival S, recovery R and a continuous extra yield y, the full price is

    Σ payment(t) · D(t) · S(t) · exp(−y·t)  +  R · Σ (S(s) − S(t)) · D(m) · exp(−y·m)

over the coupon periods from s to t that are still to end. A default is taken to come at m, the middle
of what is left of its period, and recovers a share of face value, as a CDS on the issuer assumes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from markets.arrays import Bools, Dates, Floats, Ints, divided, sum_by
from markets.errors import ConvergenceError, InputError
from markets.tables import System
from markets.valuation.currencies import by_index_and_currency
from markets.valuation.dates import YEAR, date_in, days_between, month_and_day
from markets.valuation.market import Market
from markets.valuation.terms import maturities_of
from markets.valuation.timeline import time_under_each_hazard

_COUPON_MONTHS = 6
_LOWEST_PRICE = 1e-12
"""A price of nothing has no yield, so it is read as this share of the price with no extra yield."""
_NEWTON_STEPS = 100


@dataclass(frozen=True, eq=False)
class _Periods:
    """The coupon periods of all bonds, one after another."""

    bond: Ints
    start: Dates
    end: Dates
    coupon: Floats
    principal: Floats


@dataclass(frozen=True, eq=False)
class _Alike:
    """The periods of the bonds that share their curves."""

    periods: Ints
    curve: str
    credit_curve: str
    """That on which their currency's CDS are discounted, and so their issuers' hazards fitted."""


@dataclass(frozen=True, eq=False)
class _Flows:
    """The present value in one market of each payment and each recovery, before any extra yield."""

    bond: Ints
    years: Floats
    value: Floats

    def totals(self, extra_yield: Floats) -> tuple[Floats, Floats]:
        """Each asset's value and duration at an extra yield. Both are 0 where it has no flows."""
        size = len(extra_yield)
        values = self.value * np.exp(-extra_yield[self.bond] * self.years)
        prices, timed = sum_by(self.bond, values, size), sum_by(self.bond, values * self.years, size)
        return prices, divided(timed, prices)


@dataclass(frozen=True, eq=False)
class Bonds:
    """The terms of some assets. Every array has an entry for each, and amounts are per 1 of face value.

    They are in the bond's own currency.
    """

    is_bond: Bools
    maturity: Dates
    """NaT for an asset that is not a bond."""
    reference: Ints
    """The issuer's position in the market's names, or −1 if it has no spread."""
    _periods: _Periods
    _alike: tuple[_Alike, ...]
    _latest: dict[Market, _Flows] = field(default_factory=dict, repr=False)
    """The flows in the market last asked about, since a day's sales price the same bonds many times."""

    @classmethod
    def of(cls, system: System, names: pd.Index, issuers: pd.Index, market: Market) -> Self:
        """The assets called ``names``, with the terms that the ``assets`` table gives them."""
        _check_terms(system, market)
        rows = pd.Index(system.assets["asset"]).get_indexer(names)
        # An asset that the table does not list is at −1, where a blank is added.
        maturity = np.append(system.dates("assets", "maturity"), np.datetime64("NaT", "D"))[rows]
        coupon = np.append(system.numbers("assets", "coupon_pct", 0), 0)[rows] / 100
        reference = np.asarray(market.names.get_indexer(issuers), dtype=np.intp)
        periods = _periods(maturity, coupon, market.date)
        alike = tuple(_by_curve(system, rows[periods.bond], market))
        return cls(~np.isnat(maturity), maturity, reference, periods, alike)

    def prices(self, market: Market, extra_yield: Floats) -> Floats:
        """Full prices, with accrued interest: 0 once matured, and 1 for assets that are not bonds.

        An issuer's default is not seen here. Its bonds are then worth what its default record says.
        """
        return np.where(self.is_bond, self._flows(market).totals(extra_yield)[0], 1.0)

    def durations(self, market: Market, extra_yield: Floats) -> Floats:
        """The share of its price that each bond loses for a unit of extra yield, at the margin."""
        return self._flows(market).totals(extra_yield)[1]

    def extra_yields(self, market: Market, prices: Floats) -> Floats:
        """The extra yields at which the bonds have these prices: 0 for the matured and for other assets."""
        flows, yields = self._flows(market), np.zeros(len(self.is_bond))
        values, durations = flows.totals(yields)
        live = values > 0
        wanted = np.maximum(prices[live], _LOWEST_PRICE * values[live])
        # The logarithm of a price is convex in the yield, so Newton's method cannot go astray on it.
        for _ in range(_NEWTON_STEPS):
            gaps = np.log(values[live] / wanted)
            yields[live] += gaps / durations[live]
            if np.abs(gaps).max(initial=0) < 1e-9:
                return yields
            values, durations = flows.totals(yields)
        raise ConvergenceError(f"No yields were found for the prices of bonds on {market.date}.")

    def cash_flows(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        """The coupons and the principal that fall due after one market's date, up to the other's."""
        periods, size = self._periods, len(self.is_bond)
        due = np.flatnonzero((periods.end > before.date) & (periods.end <= after.date))
        bond = periods.bond[due]
        return sum_by(bond, periods.coupon[due], size), sum_by(bond, periods.principal[due], size)

    def _flows(self, market: Market) -> _Flows:
        if market not in self._latest:
            self._latest.clear()
            parts = [_present_values(self._periods, alike, self.reference, market) for alike in self._alike]
            none = (np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(0))
            self._latest[market] = _Flows(*map(np.concatenate, zip(none, *parts, strict=True)))
        return self._latest[market]


def _check_terms(system: System, market: Market) -> None:
    maturity = system.dates("assets", "maturity")
    if len(matured := np.flatnonzero(maturity <= market.date)):
        cure = (
            f"This bond has matured by {market.date}, when the run starts. Drop it, or set an earlier start."
        )
        raise InputError(*(system.problem("assets", int(row), "maturity", cure) for row in matured[:20]))
    bonds = np.flatnonzero(~np.isnat(maturity))
    if len(bonds) and not len(market.rates):
        message = (
            f"A maturity makes this asset a bond, which cannot be priced without rates on or before "
            f"{market.date}. Add a rates table, or leave the maturity blank."
        )
        raise InputError(system.problem("assets", int(bonds[0]), "maturity", message))
    maturities_of(system, "assets", bonds, market)


def _by_curve(system: System, rows: Ints, market: Market) -> Iterator[_Alike]:
    """Periods, given by their bonds' rows in the ``assets`` table, sorted by the curves that price them."""
    curves = market.rate_curves
    for index, currency, alike in by_index_and_currency(system, "assets", curves.indices, market.currency):
        if len(periods := np.flatnonzero(np.isin(rows, alike))):
            followed = curves.require(system, "assets", rows[periods], currency, index)
            yield _Alike(periods, followed, curves.require(system, "assets", rows[periods], currency))


def _periods(maturity: Dates, coupon: Floats, date: np.datetime64) -> _Periods:
    """Half-years counted back from each maturity, far enough to reach ``date``."""
    bonds = np.flatnonzero(~np.isnat(maturity))
    month, day = month_and_day(maturity[bonds])
    counts = (month - month_and_day(date)[0]) // _COUPON_MONTHS + 1
    back = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    bond, day = np.repeat(bonds, counts), np.repeat(day, counts)
    end_month = np.repeat(month, counts) - _COUPON_MONTHS * back
    return _Periods(
        bond=bond,
        start=date_in(end_month - _COUPON_MONTHS, day),
        end=date_in(end_month, day),
        coupon=coupon[bond] * _COUPON_MONTHS / 12,
        principal=(back == 0).astype(np.float64),
    )


def _present_values(
    periods: _Periods, alike: _Alike, reference: Ints, market: Market
) -> tuple[Ints, Floats, Floats]:
    """The columns of ``_Flows``, for the bonds on one curve."""
    left = alike.periods[periods.end[alike.periods] > market.date]
    curve, market = market.today.curves[alike.curve], market.discounted_on(alike.credit_curve)
    bond, end = periods.bond[left], days_between(market.date, periods.end[left])
    discount = np.exp(curve.log_at(np.arange(end.max(initial=0) + 1))[:, 0])
    payments = (periods.coupon + periods.principal)[left] * discount[end]

    risky = np.flatnonzero(reference[bond] >= 0)
    if len(risky):
        name = reference[bond[risky]]
        start = np.maximum(days_between(market.date, periods.start[left[risky]]), 0)
        alive_at_start, alive_at_end = _survival(market, name, start), _survival(market, name, end[risky])
        payments[risky] *= alive_at_end
        # At least a day away, so that every price falls as its yield rises.
        middle = np.maximum((start + end[risky]) // 2, 1)
        recoveries = market.recovery[name] * (alive_at_start - alive_at_end) * discount[middle]
        bond, end = np.concatenate([bond, bond[risky]]), np.concatenate([end, middle])
        payments = np.concatenate([payments, recoveries])
    worth = np.flatnonzero(payments)
    return bond[worth], end[worth] / YEAR, payments[worth]


def _survival(market: Market, names: Ints, days: Ints) -> Floats:
    """The probability that each name is alive after the number of days beside it."""
    hazards, begins = market.hazards, np.append(0, market.pillars[:-1])
    accumulated = hazards @ time_under_each_hazard(market.pillars, begins).T
    stretch = np.searchsorted(market.pillars[:-1], days)
    cell = names * len(begins) + stretch
    alive: Floats = np.exp(-accumulated.take(cell) - hazards.take(cell) * (days - begins[stretch]) / YEAR)
    return alive
