"""Piecewise-flat hazard rates from par spreads, for all names and scenarios at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from markets.arrays import Bools, Dates, Floats, Ints
from markets.errors import ConvergenceError
from markets.valuation.dates import DAY, accrued_premium, cash_settlement, days_between
from markets.valuation.discount import DiscountCurve
from markets.valuation.legs import ACCRUAL_RATE, DiscountedLine
from markets.valuation.stretches import Stretch, StretchLegs, StretchOnDays
from markets.valuation.timeline import LINES_KEPT

MAX_HAZARD = 365.0
"""Default is then expected within a day. A quote that needs more gets this."""
_NEGLIGIBLE = 1e-14
_NEWTON_STEPS = 200
_FREE_STEPS = 4
"""Nearly every hazard is found in so many steps. Only later ones are kept inside a bracket."""


@dataclass(frozen=True, eq=False)
class ParContracts:
    """The CDS that the quotes refer to, one per pillar of a timeline."""

    lines: tuple[DiscountedLine, ...]
    """One for all scenarios, or else one for each."""
    rebate: Floats

    @classmethod
    def of(cls, curve: DiscountCurve, pillars: Ints) -> Self:
        return cls((DiscountedLine.of(curve, pillars, pillars),), rebates(curve, pillars))

    @classmethod
    def on_days(cls, curves: Sequence[DiscountCurve], pillars: Ints) -> Self:
        """With a scenario for each of some curves, which have dates of their own."""
        lines = tuple(DiscountedLine.of(curve, pillars, pillars) for curve in curves)
        return cls(lines, np.hstack([rebates(curve, pillars) for curve in curves]))

    def fit(self, spreads: Floats, recovery: Floats) -> tuple[Floats, Floats]:
        """Hazards at which protection bought at each par spread has a clean value of zero.

        ``spreads`` is pillars × names × scenarios, NaN where a name is not quoted in any scenario. A
        hazard spans the gap back to the name's previous quote, and its last one runs on. Hazards stay
        between 0 and ``MAX_HAZARD``, so the clean values are returned too: positive where a quote asks
        for a negative hazard, negative where it asks for too much.
        """
        hazards, misses = np.zeros((2, *spreads.shape))
        # Survival, protection and annuity up to each name's last fitted pillar.
        state = np.zeros((3, *spreads.shape[1:]))
        state[0] = 1
        for first, pillar, names in _gaps(~np.isnan(spreads[..., 0])):
            survival, protection, annuity = state[:, names]
            loss, spread = 1 - recovery[names, None], spreads[pillar, names]
            stretches = [Stretch.of(line, first, pillar) for line in self.lines]
            stretch = stretches[0] if len(stretches) == 1 else StretchOnDays.joined(stretches)
            found = _solve(
                stretch,
                value=loss * protection - spread * (annuity - self.rebate[pillar]),
                loss=loss * survival,
                spread=spread * survival,
                guess=spread * ACCRUAL_RATE / loss,
            )
            hazards[first:, names], misses[pillar, names] = found.hazard, found.miss
            if pillar + 1 < len(spreads):
                state[1:, names] += survival * found.whole_legs()
                state[0, names] *= np.exp(found.hazard * -stretch.years)
        return hazards, misses


def _gaps(quoted: Bools) -> list[tuple[int, int, Ints | slice]]:
    """In order, each run of pillars that ends in a quote, and the names that have no other quote in it."""
    if quoted.all():
        return [(pillar, pillar, slice(None)) for pillar in range(len(quoted))]
    gaps: list[tuple[int, int, Ints | slice]] = []
    unfitted = np.zeros(quoted.shape[1], dtype=np.intp)
    for pillar, own in enumerate(quoted):
        for first in np.bincount(unfitted[own]).nonzero()[0].tolist():
            gaps.append((first, pillar, np.flatnonzero(own & (unfitted == first))))
        unfitted[own] = pillar + 1
    return gaps


class _Solution(NamedTuple):
    hazard: Floats
    miss: Floats
    legs: StretchLegs
    """Those at the hazard before its last ``step``."""
    step: Floats

    def whole_legs(self) -> Floats:
        """Protection and annuity over the stretch, for a contract that runs on. The step is tiny."""
        legs, step = self.legs, self.step
        return np.array(
            [
                legs.protection + step * legs.protection_slope,
                legs.annuities[1] + step * legs.annuity_slopes[1],
            ]
        )


def _solve(stretch: Stretch, *, value: Floats, loss: Floats, spread: Floats, guess: Floats) -> _Solution:
    """The hazard at which ``value + loss × protection − spread × annuity`` is zero, and what is left.

    That sum levels off as the hazard grows. Divided by the name's expected life it is nearly a straight line,
    so Newton's method is applied to the quotient.
    """
    excess = (spread * stretch.accrued - value) / np.maximum(loss * stretch.riskless, _NEGLIGIBLE**0.5)
    hazard = _bounded(rough_hazard(guess, excess, stretch.years))
    low: Floats | float = -MAX_HAZARD
    high: Floats | float = 2 * MAX_HAZARD
    for taken in range(_NEWTON_STEPS):
        legs = stretch.legs(hazard)
        miss = value + loss * legs.protection - spread * legs.annuities[0]
        slope = loss * legs.protection_slope - spread * legs.annuity_slopes[0] + miss * legs.mean_time
        newton = _bounded(hazard - miss * (np.abs(miss) > _NEGLIGIBLE) / np.maximum(slope, 1e-200))
        step = newton - hazard
        # Convergence is quadratic, so a step this small leaves an error near 1e-12.
        close = np.abs(step) < 1e-6 / max(stretch.years, 1)
        if close.all():
            at_bound = (step == 0) & ((hazard == 0) | (hazard == MAX_HAZARD))
            return _Solution(newton, miss * at_bound, legs, step)
        if taken >= _FREE_STEPS:
            low, high = np.where(miss < 0, hazard, low), np.where(miss > 0, hazard, high)
            inside = close | ((low < newton) & (newton < high))
            newton = np.where(inside, newton, _bounded((low + high) / 2))
        hazard = newton
    raise ConvergenceError(f"A hazard rate did not settle in {_NEWTON_STEPS} steps.")


def rough_hazard(flat: Floats, excess: Floats, years: float) -> Floats:
    """About the hazard that exceeds ``flat`` by ``excess``, divided by the mean survival over those years.

    That mean is near 1 / (1 + x/2 + x²/12), where x is hazard × years.
    """
    risk = (flat + excess) * years / np.maximum(1 - excess * (years / 2), 0.1)
    hazard: Floats = flat + excess * (1 + risk * (1 / 2 + risk / 12))
    return hazard


def _bounded(hazard: Floats) -> Floats:
    return np.minimum(np.maximum(hazard, 0), MAX_HAZARD)


def rebates(curve: DiscountCurve, pillars: Ints) -> Floats:
    """Present value of the accrued premium that a par contract's buyer gets back: pillars × scenarios."""
    return _accrued(curve.date, tuple(pillars.tolist())) * settlement_discount(curve)


@lru_cache(LINES_KEPT)
def _accrued(date: np.datetime64, pillars: tuple[int, ...]) -> Floats:
    return accrued_premium(date, date + np.array(pillars) * DAY)[:, None]


def settlement_discount(curve: DiscountCurve) -> Floats:
    """The discount factor, by scenario, of the day on which an upfront is paid."""
    discount: Floats = curve.at(np.array([cash_settlement(curve.date)]))[0]
    return discount


def quoted_legs(
    curve: DiscountCurve, maturities: Dates, spreads: Floats, recovery: Floats
) -> tuple[Floats, Floats, Bools]:
    """The legs of CDS on the flat hazard that makes each one's quoted spread its par spread.

    This is the market's conversion from a quoted spread to an upfront. The third array marks the quotes
    that no hazard reaches.
    """
    protection, annuity = np.zeros((2, len(spreads)))
    unreachable = np.zeros(len(spreads), dtype=bool)
    days = days_between(curve.date, maturities)
    for pillar in np.unique(days[days > 0]):
        par = ParContracts.of(curve, np.array([pillar]))
        alike = np.flatnonzero(days == pillar)
        for rows in np.array_split(alike, len(alike) // 2048 + 1):
            hazards, misses = par.fit(spreads[None, rows, None], recovery[rows])
            legs = par.lines[0].legs(hazards, np.arange(len(rows)), np.zeros_like(rows))
            protection[rows], annuity[rows] = legs[0][:, 0], legs[1][:, 0]
            unreachable[rows] = misses[0, :, 0] < 0
    return protection, annuity, unreachable
