"""CDS legs for many names in many scenarios, from polynomials in the hazard rate.

Between two pillars a name has one hazard, and its legs there depend on nothing else but the scenario's
discount curve. So the ISDA legs are worked out in full at a few hazards, and all names read theirs off the
polynomial through those points: matrix products take the place of a walk along the timeline.

The legs are sums of ``exp(−hazard × time)``. While hazard × span is at most ``_REACH``, interpolation at n
Chebyshev points errs by about ``2 (_REACH / 4)^n / n!`` of a leg, which is 1e-12. A name that leaves that
range in any scenario is reported, for the caller to value in full.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.valuation.dates import YEAR
from markets.valuation.discount import DiscountCurve
from markets.valuation.hazards import rebates
from markets.valuation.legs import ACCRUAL_RATE, Endings, Timeline, contract_legs

_REACH, _TERMS = 2.0, 12
_POINTS = np.polynomial.chebyshev.chebpts1(_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_POINTS, increasing=True))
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

    @classmethod
    def of(cls, line: Timeline, start: int, stop: int, pillar: int, maturities: Ints) -> Self:
        """The span from one of the line's cuts to another."""
        cuts = line.cuts[start : stop + 1] - line.cuts[start]
        own = replace(line, pillars=cuts[-1:], cuts=cuts, segments=line.segments[start:stop])
        years, scenarios = float(cuts[-1]) / YEAR, line.curve.scenarios
        hazards = np.broadcast_to(_hazard(_POINTS, years)[:, None], (1, _TERMS, scenarios))

        def coefficients(endings: Endings) -> Floats:
            point, ending = np.divmod(np.arange(_TERMS * len(endings.cut)), len(endings.cut))
            legs = contract_legs(own, hazards, replace(endings, cut=endings.cut - start), point, ending)
            by_point = np.stack(legs, axis=1).reshape(_TERMS, -1)
            return (_TO_COEFFICIENTS @ by_point).reshape(_TERMS, -1, scenarios).T.copy()

        last = np.array([stop - 1])
        whole = coefficients(Endings(last, line.segments[last], np.zeros((1, 1))))
        par, traded = np.split(coefficients(line.endings(np.append(pillar, maturities))), [2], axis=1)
        slopes = np.roll(par * np.arange(_TERMS), -1, axis=2)
        return cls(years, whole, np.concatenate([par, slopes], axis=1), traded)

    def solve(self, value: Floats, loss: Floats, spread: Floats) -> tuple[Floats, Bools]:
        """The hazard, 0 or more, that makes ``value + loss × protection − spread × annuity`` zero.

        Also returns where it was found.
        """
        level = _level(spread * ACCRUAL_RATE / loss, self.years).clip(-1, 1)
        for _ in range(_NEWTON_STEPS):
            protection, annuity, protection_slope, annuity_slope = (self.par @ _powers(level)).swapaxes(0, 1)
            miss = value + loss * protection - spread * annuity
            before, level = level, level - miss / (loss * protection_slope - spread * annuity_slope)
            settled = np.abs(level.clip(-1, 1, out=level) - before) < _SETTLED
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
        line = Timeline.of(curve, pillars, int(max(pillars[-1], maturities[-1])))
        cuts = [0, *np.searchsorted(line.cuts, pillars[:-1]).tolist(), len(line.cuts) - 1]
        within = np.split(maturities, np.searchsorted(maturities, pillars[:-1], side="right"))
        spans = zip(cuts[:-1], cuts[1:], pillars.tolist(), within, strict=True)
        return cls(tuple(_Span.of(line, *span) for span in spans), rebates(curve, pillars))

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


def _level(hazard: Floats, years: float) -> Floats:
    return hazard * (2 * years / _REACH) - 1


def _hazard(level: Floats, years: float) -> Floats:
    return (level + 1) * (_REACH / 2 / years)


def _powers(level: Floats, times: Floats | float = 1.0) -> Floats:
    """Scenarios × terms × names."""
    powers = np.empty((_TERMS, *level.shape))
    powers[0] = times
    for term in range(1, _TERMS):
        np.multiply(powers[term - 1], level, out=powers[term])
    return powers.swapaxes(0, 1)
