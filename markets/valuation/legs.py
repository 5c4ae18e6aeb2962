"""The two legs of a CDS under the ISDA standard model.

On each segment of the timeline the forward rate and the hazard are constant, so the integrals over the time
of default are exact. The legs are summed once along that line; a contract reads them at the last cut before
it matures and adds its own final segment. Arrays are segments × names × scenarios.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from markets.arrays import Floats, Ints
from markets.valuation.dates import MONEY_YEAR, YEAR
from markets.valuation.discount import DiscountCurve
from markets.valuation.timeline import Endings, Segments, Timeline

ACCRUAL_RATE = YEAR / MONEY_YEAR
"""Premium accrued in a year of curve time, per unit of coupon."""


def decay_means(exponent: Floats) -> tuple[Floats, Floats]:
    """The means of ``exp(−x·u)`` and of ``u·exp(−x·u)`` over u from 0 to 1, for x = ``exponent``."""
    # With negative rates the exponent passes through zero, where the closed forms are 0/0.
    tiny = np.abs(exponent) < 1e-6 if exponent.min(initial=1) < 1e-6 else None
    negated = -exponent if tiny is None else np.where(tiny, 1, -exponent)
    weighted = np.expm1(negated)
    plain = weighted / negated
    weighted -= plain
    weighted += 1
    weighted /= negated
    if tiny is not None:
        plain[tiny] = 1 - exponent[tiny] / 2
        weighted[tiny] = 1 / 2 - exponent[tiny] / 3
    return plain, weighted


def segment_legs(
    hazard: Floats, survival: Floats, segments: Segments, *, across_names: bool
) -> tuple[Floats, Floats, Floats]:
    """Each segment's value of 1 paid at default, its premium, and the survival at its end.

    ``survival`` is that at the start of each segment.
    """
    years, discount, interest, accrued, coupon = (
        array[:, None] if across_names else array for array in segments.arrays
    )
    risk = hazard * years
    default, premium = decay_means(risk + interest)
    surviving = survival * np.exp(-risk)
    risk *= survival
    risk = risk * discount
    default *= risk
    premium *= risk
    premium *= ACCRUAL_RATE * years
    premium += accrued * default
    premium += coupon * surviving
    return default, premium, surviving


@dataclass(frozen=True, eq=False)
class DiscountedLine:
    """A timeline on a discount curve, and the contracts that leave it at some maturities."""

    line: Timeline
    endings: Endings
    segments: Segments
    final: Segments
    """Each maturity's own last segment."""

    @classmethod
    def of(cls, curve: DiscountCurve, pillars: Ints, maturities: Ints) -> Self:
        """``pillars`` and ``maturities`` are in days from the curve's date, from 1."""
        line = Timeline.of(curve, pillars, int(maturities.max()))
        endings = line.endings(maturities)
        return cls(line, endings, line.periods.on(curve), endings.final.on(curve))

    def legs(self, hazards: Floats, names: Ints, maturities: Ints) -> tuple[Floats, Floats]:
        """The value of 1 paid at default and of a running premium of 1 (dirty): contracts × scenarios.

        ``hazards`` is pillars × names × scenarios. ``names`` and ``maturities`` are each contract's rows in
        it and among the maturities.
        """
        line, cut = self.line, self.endings.cut
        hazard = hazards.take(line.pillar_of, axis=0)
        survival = np.exp(matrix_times(-line.years_before, hazards))
        default, premium, _ = segment_legs(hazard, survival, self.segments, across_names=True)
        at_cut = cut.take(maturities) * hazards.shape[1] + names
        before = (np.arange(len(survival)) < self.endings.distinct_cuts[:, None]).astype(np.float64)
        in_sums = self.endings.distinct_cuts.searchsorted(cut).take(maturities) * hazards.shape[1] + names

        def of_contracts(array: Floats, places: Ints) -> Floats:
            rows: Floats = array.reshape(-1, array.shape[2]).take(places, axis=0)
            return rows

        alive = of_contracts(survival, at_cut)
        final = Segments(*(array.take(maturities, axis=0) for array in self.final.arrays))
        protection, annuity, _ = segment_legs(of_contracts(hazard, at_cut), alive, final, across_names=False)
        protection += of_contracts(matrix_times(before, default), in_sums)
        annuity += of_contracts(matrix_times(before, premium), in_sums)
        if self.endings.merged.any():
            annuity -= alive * self.endings.merged_coupon(self.segments).take(maturities, axis=0)
        return protection, annuity


def matrix_times(weights: Floats, array: Floats) -> Floats:
    """A matrix times an array, along its first axis."""
    return (weights @ array.reshape(len(array), -1)).reshape(len(weights), *array.shape[1:])
