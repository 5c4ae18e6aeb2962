"""CDS legs for many names in many scenarios, from polynomials in the hazard rate.

Between two pillars a name has one hazard, and its legs there depend on nothing else but the scenario's
discount curve. So the ISDA legs are worked out in full at a few hazards, and all names read theirs off the
polynomial through those points: matrix products take the place of a walk along the timeline.

The legs are sums of ``exp(−hazard × time)``. While hazard × span is at most ``_REACH``, interpolation at n
Chebyshev points errs by about ``2 (_REACH / 4)^n / n!`` of a leg, which is 1e-12. A name that leaves that
range in any scenario is reported, for the caller to value in full.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.valuation.dates import YEAR
from markets.valuation.discount import DiscountCurve
from markets.valuation.hazards import rebates, rough_hazard
from markets.valuation.legs import ACCRUAL_RATE, DiscountedLine, matrix_times, segment_legs

_REACH, _TERMS = 2.0, 12
_POINTS = np.polynomial.chebyshev.chebpts1(_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_POINTS, increasing=True))
_NO_HAZARD = (-1.0) ** np.arange(_TERMS)
_NEWTON_STEPS = 8
_SETTLED = 1e-6
"""Newton's method is quadratic, so such a step leaves an error below 1e-12."""


@dataclass(frozen=True, eq=False)
class _Span:
    """The time under one hazard. Its polynomials are in a *level*: −1 at no hazard, and 1 at the most.

    Coefficients are scenarios × legs × terms, each protection followed by its annuity, and are those of a
    name that is alive at the start of the span.
    """

    years: float
    whole: Floats
    """Of the legs over all of it."""
    par: Floats
    """Of the legs of the contract that its quote refers to, then of their slopes."""
    traded: Floats
    """Of the legs of each traded maturity within it."""

    def solve(self, value: Floats, loss: Floats, spread: Floats) -> tuple[Floats, Bools]:
        """The hazard, 0 or more, that makes ``value + loss × protection − spread × annuity`` zero.

        Also returns where it was found.
        """
        # At no hazard, the annuity and the slope of protection are those of a name that cannot fail.
        _, annuity, protection_slope, _ = (self.par @ _NO_HAZARD).T[..., None]
        life, guess = protection_slope * (2 * self.years / _REACH), spread * ACCRUAL_RATE / loss
        excess = (spread * annuity - value) / (loss * life) - guess
        level = np.minimum(np.maximum(_level(rough_hazard(guess, excess, self.years), self.years), -1), 1)
        for _ in range(_NEWTON_STEPS):
            protection, annuity, protection_slope, annuity_slope = (self.par @ _powers(level)).swapaxes(0, 1)
            miss = value + loss * protection - spread * annuity
            before, level = level, level - miss / (loss * protection_slope - spread * annuity_slope)
            level = np.minimum(np.maximum(level, -1), 1)
            settled = np.abs(level - before) < _SETTLED
            if settled.all():
                break
        return _hazard(level, self.years), settled & (level < 1)

    def after(self, state: Floats, hazard: Floats) -> Floats:
        """Survival, protection and annuity at its end, from those at its start."""
        powers = _powers(_level(hazard, self.years), state[0])
        legs = state[1:] + (self.whole @ powers).swapaxes(0, 1)
        return np.concatenate([state[:1] * np.exp(-hazard * self.years), legs])


@dataclass(frozen=True, eq=False)
class LegSeries:
    """The polynomials of names that are quoted at the same pillars."""

    spans: tuple[_Span, ...]
    rebates: Floats

    @classmethod
    def of(cls, curve: DiscountCurve, pillars: Ints, maturities: Ints) -> Self:
        """``pillars`` and the traded ``maturities`` are in days from the curve's date, ascending from 1."""
        discounted = DiscountedLine.of(curve, pillars, np.concatenate([pillars, maturities]))
        line, count = discounted.line, len(pillars)
        years = np.diff(pillars[:-1], prepend=0, append=line.cuts[-1]) / YEAR
        whole, ending = (_coefficients(legs) for legs in _at_points(discounted, years))
        par = ending[:, :count]
        par = np.concatenate([par, np.roll(par * np.arange(_TERMS), -1, axis=3)], axis=2)
        traded = ending[:, count:].reshape(curve.scenarios, -1, _TERMS)
        within = np.split(traded, 2 * np.searchsorted(maturities, pillars[:-1], side="right"), axis=1)
        spans = (_Span(float(years[own]), whole[:, own], par[:, own], within[own]) for own in range(count))
        return cls(tuple(spans), rebates(curve, pillars))

    def legs(self, spreads: Floats, recovery: Floats, factors: Floats) -> tuple[Floats, Bools]:
        """Protection and annuity (scenarios × maturities × 2 × names), and the names for which they hold.

        ``spreads`` is pillars × scenarios × names. The fitted hazards are multiplied by ``factors``.
        """
        _, scenarios, names = spreads.shape
        legs = np.empty((scenarios, sum(span.traded.shape[1] for span in self.spans), names))
        holds, first = np.ones(names, dtype=bool), 0
        fitted = np.zeros((3, scenarios, names))
        fitted[0] = 1
        scaled, plain = fitted, bool((factors == 1).all())
        for span, quote, rebate in zip(self.spans, spreads, self.rebates, strict=True):
            alive, protection, annuity = fitted
            value = (1 - recovery) * protection - quote * (annuity - rebate[:, None])
            hazard, found = span.solve(value / alive, 1 - recovery, quote)
            holds &= found.all(axis=0) & (hazard.max(axis=0) * factors * span.years <= _REACH)
            raised = np.minimum(hazard * factors, _REACH / span.years)

            own = legs[:, first : first + span.traded.shape[1]]
            np.matmul(span.traded, _powers(_level(raised, span.years), scaled[0]), out=own)
            own[:, 0::2] += scaled[1][:, None]
            own[:, 1::2] += scaled[2][:, None]
            first += own.shape[1]
            if span is not self.spans[-1]:
                fitted = span.after(fitted, hazard)
                scaled = fitted if plain else span.after(scaled, raised)
        return legs.reshape(scenarios, -1, 2, names), holds


def _at_points(discounted: DiscountedLine, years: Floats) -> tuple[Floats, Floats]:
    """The legs over each span of so many ``years``, and within its span for each contract that ends.

    Both are 2 × spans or contracts × the Chebyshev points × scenarios.
    """
    line, cut = discounted.line, discounted.endings.cut
    span, segments = line.pillar_of, np.arange(len(line.pillar_of))
    hazard = _hazard(_POINTS, years[span, None])[..., None]
    survival = np.exp(-hazard * line.years_before[segments, span][:, None, None])
    along = segment_legs(hazard, survival, discounted.segments, across_names=True)[:2]
    ending = np.array(segment_legs(hazard[cut], survival[cut], discounted.final, across_names=True)[:2])
    ending[1] -= survival[cut] * discounted.endings.merged_coupon(discounted.segments)[:, None]
    in_span = span == np.arange(len(years))[:, None]
    summed = np.vstack([in_span, in_span[span[cut]] & (segments < cut[:, None])]).astype(np.float64)
    sums = np.array([matrix_times(summed, leg) for leg in along])
    return sums[:, : len(years)], sums[:, len(years) :] + ending


def _coefficients(legs: Floats) -> Floats:
    """Scenarios × spans or contracts × 2 × terms, from the legs at the points."""
    return np.ascontiguousarray((_TO_COEFFICIENTS @ legs).transpose(3, 1, 0, 2))


def _level(hazard: Floats, years: float) -> Floats:
    return hazard * (2 * years / _REACH) - 1


def _hazard(level: Floats, years: Floats | float) -> Floats:
    return (level + 1) * (_REACH / 2 / years)


def _powers(level: Floats, times: Floats | float = 1.0) -> Floats:
    """Scenarios × terms × names."""
    powers = np.empty((_TERMS, *level.shape))
    powers[0] = times
    for term in range(1, _TERMS):
        np.multiply(powers[term - 1], level, out=powers[term])
    return powers.swapaxes(0, 1)
