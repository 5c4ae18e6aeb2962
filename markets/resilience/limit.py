"""Contagion in a large random network with given degrees and default thresholds (Minca 2011, III and IV)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import bdtrc, gammaln, xlog1py, xlogy

from markets.arrays import Floats, Ints, sum_by
from markets.errors import InputError
from markets.networks import Network
from markets.payments.equilibrium import TIE
from markets.resilience.degrees import degree_classes
from markets.resilience.thresholds import default_thresholds, pareto_thresholds
from markets.streams import stream

_ORDERED_LINKS = 100_000
_MOST_ORDERS = 20
_STRIDE = 0.01
_VANISHING = 1e-7


@dataclass(frozen=True, eq=False)
class LargeNetwork:
    """The limit of a random network, as classes of institutions. Nothing here simulates a cascade.

    A ``share`` of all institutions has that many ``debtors`` and ``creditors``, and fails once ``threshold``
    of its debtors have: 0 if it has failed already, more than its debtors if it never does.

    >>> network = LargeNetwork.from_degrees([1, 4], [2, 2], [2 / 3, 1 / 3], capital_ratio=0.4)
    >>> round(network.resilience, 6), round(network.amplification(), 6)
    (0.333333, 3.0)
    """

    debtors: Ints
    creditors: Ints
    threshold: Ints
    share: Floats

    @classmethod
    def from_degrees(
        cls,
        debtors: ArrayLike,
        creditors: ArrayLike,
        shares: ArrayLike,
        *,
        capital_ratio: float,
        exposure_tail: float | None = None,
        seed: int = 1,
    ) -> Self:
        """A joint distribution of degrees, with equity at ``capital_ratio`` of interbank assets.

        Exposures are equal, or Pareto with the exponent ``exposure_tail``, whose thresholds are sampled.
        Raises ``InputError`` unless the mean numbers of debtors and creditors agree.
        """
        lent_to, owed_to, share = degree_classes(debtors, creditors, shares, exposure_tail)
        if not capital_ratio > 0:
            raise InputError("The capital ratio must be above zero.")
        if exposure_tail is None:
            return cls(lent_to, owed_to, _with_equal_exposures(lent_to, capital_ratio), share)
        degrees, kind = np.unique(lent_to, return_inverse=True)
        chances = pareto_thresholds(degrees, capital_ratio, exposure_tail, stream(seed, "thresholds"))
        joint = chances[kind].tocoo()
        return cls(lent_to[joint.row], owed_to[joint.row], joint.col, share[joint.row] * joint.data)

    @classmethod
    def like(cls, at_risk: Network, equity: Floats, *, seed: int = 1) -> Self:
        """The limit of networks with these degrees, exposures and equities, linked at random (III.2.4).

        The share of contagious links, on which all but ``cascade_size`` rests, is exact. Higher
        thresholds are averaged over seeded orders of each lender's exposures.
        """
        rng = stream(seed, "thresholds")
        orders = min(1 + _ORDERED_LINKS // max(len(at_risk), 1), _MOST_ORDERS)
        lender = np.tile(np.sort(at_risk.lender), orders)
        threshold = np.concatenate([default_thresholds(at_risk, equity, rng) for _ in range(orders)])
        span = int(threshold.max(initial=0)) + 1
        keys, counts = np.unique(lender * span + threshold, return_counts=True)
        idle = np.flatnonzero(at_risk.debtors == 0)
        rows = np.r_[keys // span, idle]
        share = np.r_[counts / (orders * at_risk.debtors[keys // span]), np.ones(len(idle))] / at_risk.size
        return cls(
            at_risk.debtors[rows], at_risk.creditors[rows], np.r_[keys % span, equity[idle] > 0], share
        )

    @cached_property
    def mean_degree(self) -> float:
        """Links per institution."""
        return float(self.share @ self.creditors)

    @cached_property
    def _exposed(self) -> Floats:
        """Each class's contagious links per institution of the whole network."""
        exposed: Floats = self.share * self.debtors * (self.threshold <= 1)
        return exposed

    @cached_property
    def _per_link(self) -> float:
        return 1 / self.mean_degree if self.mean_degree else 0.0

    @property
    def contagious_share(self) -> float:
        """The share of links that exceed the lender's equity."""
        return min(float(self._exposed.sum()) * self._per_link, 1.0)

    @property
    def resilience(self) -> float:
        """Definition III.4.1. Below zero, the smallest shock can bring down a share of the whole network."""
        measure = 1 - float(self._exposed @ self.creditors) * self._per_link
        return measure if abs(measure) > TIE else 0.0

    def amplification(self, creditors: float | None = None) -> float:
        """Defaults per initial default, when those are few: at random, or with that many ``creditors``.

        Eqs. III.11 and III.12. The first is also the susceptibility, the mean size of a default cluster.
        Infinite unless the resilience is positive.
        """
        first_round = (self.mean_degree if creditors is None else creditors) * self.contagious_share
        if first_round == 0:
            return 1.0
        return 1 + first_round / self.resilience if self.resilience > 0 else math.inf

    @cached_property
    def _by_threshold(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Classes that can fail, merged over creditors, with their shares of institutions and of links."""
        rows = np.flatnonzero(self.threshold <= self.debtors)
        span = int(self.debtors.max()) + 1
        keys, kind = np.unique(self.debtors[rows] * span + self.threshold[rows], return_inverse=True)
        links = (self.share * self.creditors * self._per_link)[rows]
        return (
            keys // span,
            keys % span,
            sum_by(kind, self.share[rows], len(keys)),
            sum_by(kind, links, len(keys)),
        )

    def next_round(self, failed_links: float, initial: float = 0.0) -> float:
        """The share of links whose borrower fails if ``failed_links`` of them have: I of eq. III.6."""
        debtors, threshold, _, links = self._by_threshold
        return initial + (1 - initial) * float(links @ bdtrc(threshold - 1, debtors, failed_links))

    def failed_links(self, initial: float) -> float:
        """The smallest fixed point of :meth:`next_round`, found from below in strides of at most 1%."""
        low = high = 0.0
        while (reached := self.next_round(high, initial)) > high:
            if reached >= 1 - 1e-9:
                return 1.0
            low, high = high, max(reached, high + _STRIDE * min(high, 5 * (1 - high)))
        if high == 0:
            return 0.0
        return float(brentq(lambda share: self.next_round(share, initial) - share, low, high, xtol=1e-16))

    def cascade_size(self, initial: float) -> float:
        """The share that fails in the end when the share ``initial`` fails at random (theorem III.3.8)."""
        if not 0 <= initial <= 1:
            raise InputError(f"The initial share of defaults must lie between 0 and 1, not {initial}.")
        debtors, threshold, share, _ = self._by_threshold
        failed = float(share @ bdtrc(threshold - 1, debtors, self.failed_links(initial)))
        return min(initial + (1 - initial) * failed, 1.0)

    def cluster_sizes(self, largest: int = 50) -> Floats:
        """The chances that one random default brings down 1, 2, … ``largest`` along contagious links.

        Section IV.2, with the generating functions expanded by Lagrange's inversion formula.
        """
        if not self._exposed.any():
            return np.eye(1, largest).ravel()
        degrees, kind = np.unique(self.creditors, return_inverse=True)
        hit, out_of = np.arange(largest + 1), degrees[:, None]
        missed = np.maximum(out_of - hit, 0)
        log_chance = gammaln(out_of + 1) - gammaln(hit + 1) - gammaln(missed + 1)
        log_chance += xlogy(hit, self.contagious_share) + xlog1py(missed, -self.contagious_share)
        binomial = np.exp(np.where(hit <= out_of, log_chance, -np.inf))
        first = sum_by(kind, self.share, len(degrees)) @ binomial
        later = sum_by(kind, self._exposed / self._exposed.sum(), len(degrees)) @ binomial
        chances, series = np.full(largest, first[0]), (hit * first)[1:]
        for others in range(1, largest):
            series = np.convolve(series, later)[:largest]
            chances[others] = series[others - 1] / others
        return chances

    def global_cascade_probability(self) -> float:
        """The chance that contagious links carry one random default to a share of the whole (IV.2)."""
        if self.resilience >= 0:
            return 0.0

        def spreads(weights: Floats, chance: float) -> float:
            return float(weights @ -np.expm1(xlog1py(self.creditors, -self.contagious_share * chance)))

        later = self._exposed / self._exposed.sum()
        survival = brentq(lambda chance: min(spreads(later, chance), 1) / chance - 1, 1e-300, 1, xtol=1e-15)
        return spreads(self.share, survival)

    def contagion_threshold(self) -> float:
        """The capital ratio below which, with equal exposures, a vanishing shock reaches everyone (III.4.6).

        Only the degrees matter. It is zero if some borrowers lend to nobody, since they never fail.
        """
        degrees = np.unique(self.debtors[self.debtors > 0])
        # Thresholds change only where the ratio times a degree is a whole number.
        ratios = np.unique(
            np.concatenate([[0.0], *(np.arange(1, degree + 1) / degree for degree in degrees)])
        )
        low, high = -1, len(ratios) - 1
        while high - low > 1:
            middle = (low + high) // 2
            equal = replace(self, threshold=_with_equal_exposures(self.debtors, ratios[middle]))
            everyone = equal.resilience <= 0 and equal.next_round(1) > 1 - 1e-9
            if everyone and equal.failed_links(_VANISHING) > 1 - 1e-6:
                low = middle
            else:
                high = middle
        return float(ratios[high])


def _with_equal_exposures(debtors: Ints, capital_ratio: float) -> Ints:
    borne: Ints = np.floor(min(capital_ratio, 1) * debtors * (1 + TIE)).astype(np.intp)
    return borne + 1
