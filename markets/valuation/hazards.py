"""Piecewise-flat hazard rates from par spreads, for all names and scenarios at once."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from markets.arrays import Bools, Dates, Floats, Ints
from markets.errors import ConvergenceError
from markets.valuation.dates import DAY, accrued_premium, cash_settlement, days_between
from markets.valuation.discount import DiscountCurve
from markets.valuation.legs import ACCRUAL_RATE, DiscountedLine, decay_means
from markets.valuation.timeline import LINES_KEPT, Timeline

MAX_HAZARD = 365.0
"""Default is then expected within a day. A quote that needs more gets this."""
_NEGLIGIBLE = 1e-14
_NEWTON_STEPS = 200
_FREE_STEPS = 4
"""Nearly every hazard is found in so many steps. Only later ones are kept inside a bracket."""


@dataclass(frozen=True, eq=False)
class ParContracts:
    """The CDS that the quotes refer to, one per pillar of a timeline."""

    discounted: DiscountedLine
    rebate: Floats

    @classmethod
    def of(cls, curve: DiscountCurve, pillars: Ints) -> Self:
        return cls(DiscountedLine.of(curve, pillars, pillars), rebates(curve, pillars))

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
            stretch = _Stretch(self.discounted, first, pillar)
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


@lru_cache(8 * LINES_KEPT)
def _sum_weights(line: Timeline, first: int, pillar: int) -> tuple[slice, Floats, Floats]:
    """The segments of a ``_Stretch``, the times of their ends, and the weights that turn terms into sums.

    The terms are each segment's discounted survival, the same weighted by time and by its square, and the
    coupons. The sums are of that survival, of accrued premium and of the coupons, each plain and against
    time. Those of premium come twice: for the contract that ends here, and for one that runs on.
    """
    endings = line.endings(line.pillars)
    rows = slice(int(endings.cut[first - 1]) + 1 if first else 0, int(endings.cut[pillar]) + 1)
    years, running = line.periods.years[rows, 0], line.periods.accrued[rows, 0]
    times = np.concatenate([[0], years.cumsum(), [years.sum()]])
    size, start, rate = len(years), times[:-2], ACCRUAL_RATE
    accrued = np.array([np.append(running[:-1], endings.final.accrued[pillar]), running])
    # The coupons are those of the line, and after them the ending contract's own last one.
    paid = np.ones((2, size + 1))
    paid[0, max(size - 1 - int(endings.merged[pillar]), 0) : size] = paid[1, size] = 0

    weights = np.zeros((10, 4 * size + 1))
    plain, timed, squared, coupons = np.split(weights, [size, 2 * size, 3 * size], axis=1)
    plain[:6] = years * np.vstack([np.ones(size), start, accrued, accrued * start])
    timed[1], timed[2:4], timed[4:6] = 1, rate, accrued + rate * start
    timed *= years**2
    squared[4:6] = rate * years**3
    coupons[6:8], coupons[8:] = paid, paid * times[1:]
    return rows, times[:, None, None], weights


class _Legs(NamedTuple):
    """The legs of a stretch at some hazards, and their slopes. Annuities are of 2 × names × scenarios."""

    protection: Floats
    protection_slope: Floats
    annuities: Floats
    """Of the contract that ends with the stretch, and of one that runs on."""
    annuity_slopes: Floats
    mean_time: Floats
    """That of discounted survival, which falls by this share for each unit of hazard."""


class _Stretch:
    """The legs from the start of one pillar's span to the end of another's, under one hazard.

    This is ``segment_legs`` summed, arranged so that a matrix product does most of the work.
    """

    def __init__(self, discounted: DiscountedLine, first: int, pillar: int) -> None:
        rows, self._times, self._weights = _sum_weights(discounted.line, first, pillar)
        self.years = float(self._times[-1, 0, 0])
        line, final = discounted.segments, discounted.final
        self._years, self._accrued = line.years[rows, None], line.accrued[rows.start]
        self._discount, self._interest = line.discount[rows, None], line.interest[rows, None]
        self._coupon = np.concatenate([line.coupon[rows], final.coupon[pillar : pillar + 1]])[:, None]

    def first_guess(self, value: Floats, loss: Floats, spread: Floats, guess: Floats) -> Floats:
        """Where to start ``_solve``: the answer if premium were paid as it accrues."""
        # Premium that accrued before the stretch is paid within it, whatever the hazard.
        value = value - spread * (self._accrued * self._discount[0])
        riskless = loss * (self._years * self._discount).sum(0)
        return rough_hazard(guess, -value / np.maximum(riskless, _NEGLIGIBLE**0.5), self.years)

    def __call__(self, hazard: Floats) -> _Legs:
        size = len(self._years)
        exponent = hazard * self._years + self._interest
        plain, timed = decay_means(exponent)
        # This only gives a slope, so it need not be precise where the exponent is near zero.
        squared = plain + (2 * timed - 1) / (exponent + 1e-300)
        survival = np.exp(self._times * -hazard)
        present = survival[:size] * self._discount
        terms = np.empty((4 * size + 1, *hazard.shape))
        for place, mean in enumerate((plain, timed, squared)):
            np.multiply(mean, present, out=terms[place * size : (place + 1) * size])
        np.multiply(survival[1:], self._coupon, out=terms[3 * size :])
        sums = (self._weights @ terms.reshape(len(terms), -1)).reshape(5, 2, *hazard.shape)
        (life, life_time), accrued, accrued_time, coupon, coupon_time = sums
        annuities, slopes = coupon + hazard * accrued, accrued - hazard * accrued_time - coupon_time
        return _Legs(hazard * life, life - hazard * life_time, annuities, slopes, life_time / life)


class _Solution(NamedTuple):
    hazard: Floats
    miss: Floats
    legs: _Legs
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


def _solve(stretch: _Stretch, *, value: Floats, loss: Floats, spread: Floats, guess: Floats) -> _Solution:
    """The hazard at which ``value + loss × protection − spread × annuity`` is zero, and what is left.

    That sum levels off as the hazard grows. Divided by the name's expected life it is nearly a straight line,
    so Newton's method is applied to the quotient.
    """
    hazard = _bounded(stretch.first_guess(value, loss, spread, guess))
    low: Floats | float = -MAX_HAZARD
    high: Floats | float = 2 * MAX_HAZARD
    for taken in range(_NEWTON_STEPS):
        legs = stretch(hazard)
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
            legs = par.discounted.legs(hazards, np.arange(len(rows)), np.zeros_like(rows))
            protection[rows], annuity[rows] = legs[0][:, 0], legs[1][:, 0]
            unreachable[rows] = misses[0, :, 0] < 0
    return protection, annuity, unreachable
