"""A CDS's legs over a stretch of time with one hazard, and their slopes, for the fit of that hazard.

This is ``segment_legs`` summed, arranged so that a matrix product does most of the work.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from markets.arrays import Floats, Ints
from markets.valuation.legs import ACCRUAL_RATE, DiscountedLine, decay_means
from markets.valuation.timeline import LINES_KEPT, Timeline

_MEANS, _SUMS = 3, 10


class StretchLegs(NamedTuple):
    """The legs of a stretch at some hazards, and their slopes. Annuities are of 2 × names × scenarios."""

    protection: Floats
    protection_slope: Floats
    annuities: Floats
    """Of the contract that ends with the stretch, and of one that runs on."""
    annuity_slopes: Floats
    mean_time: Floats
    """That of discounted survival, which falls by this share for each unit of hazard."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """From the start of one pillar's span to the end of another's. Arrays are segments × 1 × scenarios."""

    lengths: Floats
    discount: Floats
    interest: Floats
    coupon: Floats
    """Those of the line, and then the last one of the contract that ends here."""
    times: Floats
    """Of each segment's start, and then of the end twice."""
    weights: Floats
    accrued: Floats
    """For each scenario, the value of the premium that accrued before the stretch and is paid within it."""
    riskless: Floats
    """For each scenario, about the value of 1 a year throughout."""

    @classmethod
    def of(cls, discounted: DiscountedLine, first: int, pillar: int) -> Self:
        rows, times, weights = _sum_weights(discounted.line, first, pillar)
        line = discounted.segments
        lengths, discount = line.years[rows], line.discount[rows]
        coupon = np.concatenate([line.coupon[rows], discounted.final.coupon[pillar : pillar + 1]])
        return cls(
            lengths=lengths[:, None],
            discount=discount[:, None],
            interest=line.interest[rows, None],
            coupon=coupon[:, None],
            times=times,
            weights=weights,
            accrued=line.accrued[rows.start] * discount[0],
            riskless=lengths[:, 0] @ discount,
        )

    @property
    def years(self) -> float:
        return float(self.times[-1, 0, 0])

    def legs(self, hazard: Floats) -> StretchLegs:
        """At hazards for names × scenarios."""
        (life, life_time), accrued, accrued_time, coupon, coupon_time = self._sums(hazard)
        annuities, slopes = coupon + hazard * accrued, accrued - hazard * accrued_time - coupon_time
        return StretchLegs(hazard * life, life - hazard * life_time, annuities, slopes, life_time / life)

    def _sums(self, hazard: Floats) -> Floats:
        terms = self._terms(hazard)
        return (self.weights @ terms.reshape(len(terms), -1)).reshape(-1, 2, *hazard.shape)

    def _terms(self, hazard: Floats) -> Floats:
        size = len(self.lengths)
        exponent = hazard * self.lengths + self.interest
        plain, timed = decay_means(exponent)
        # This only gives a slope, so it need not be precise where the exponent is near zero.
        squared = plain + (2 * timed - 1) / (exponent + 1e-300)
        survival = np.exp(self.times * -hazard)
        present = survival[:size] * self.discount
        terms = np.empty(((_MEANS + 1) * size + 1, *hazard.shape))
        for place, mean in enumerate((plain, timed, squared)):
            np.multiply(mean, present, out=terms[place * size : (place + 1) * size])
        np.multiply(survival[1:], self.coupon, out=terms[_MEANS * size :])
        return terms


class StretchOnDays(Stretch):
    """The same stretch from several dates, each of which is a scenario. Arrays are segments × days × 1.

    Each date has its own cuts and weights. One with fewer segments begins with some that count for nothing.
    """

    @classmethod
    def joined(cls, days: Sequence[Stretch]) -> Self:
        size = max(len(day.lengths) for day in days)
        lengths, discount, interest = np.ones((3, size, len(days), 1))
        coupon, times = np.zeros((size + 1, len(days), 1)), np.zeros((size + 2, len(days), 1))
        weights = np.zeros((len(days), _SUMS, (_MEANS + 1) * size + 1))
        for place, day in enumerate(days):
            own = slice(size - len(day.lengths), None), place
            lengths[own], discount[own] = day.lengths[:, 0], day.discount[:, 0]
            interest[own], coupon[own], times[own] = day.interest[:, 0], day.coupon[:, 0], day.times[:, 0]
            weights[place][:, _own_terms(len(day.lengths), size)] = day.weights
        accrued = np.concatenate([day.accrued for day in days])
        riskless = np.concatenate([day.riskless for day in days])
        return cls(lengths, discount, interest, coupon, times, weights, accrued, riskless)

    def _sums(self, hazard: Floats) -> Floats:
        by_day = self.weights @ self._terms(hazard.T.copy()).swapaxes(0, 1)
        return np.ascontiguousarray(by_day.transpose(1, 2, 0)).reshape(-1, 2, *hazard.shape)


@lru_cache
def _own_terms(segments: int, padded: int) -> Ints:
    """Where the terms of so many segments lie among those of more."""
    return np.flatnonzero(np.append(np.tile(np.arange(padded) >= padded - segments, _MEANS + 1), True))


@lru_cache(4 * LINES_KEPT)
def _sum_weights(line: Timeline, first: int, pillar: int) -> tuple[slice, Floats, Floats]:
    """The segments of a ``Stretch``, the times of their ends, and the weights that turn terms into sums.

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

    weights = np.zeros((_SUMS, (_MEANS + 1) * size + 1))
    plain, timed, squared, coupons = np.split(weights, [size, 2 * size, 3 * size], axis=1)
    plain[:6] = years * np.vstack([np.ones(size), start, accrued, accrued * start])
    timed[1], timed[2:4], timed[4:6] = 1, rate, accrued + rate * start
    timed *= years**2
    squared[4:6] = rate * years**3
    coupons[6:8], coupons[8:] = paid, paid * times[1:]
    return rows, times[:, None, None], weights
