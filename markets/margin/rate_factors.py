"""Sensitivities to one currency's rates: a few shifts of its quotes that stand for all its past moves."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints, divided
from markets.moves import Moves
from markets.valuation import Market

_NEGLIGIBLE = 1e-12
"""A factor with less than this share of the first one's variance is rounding."""
# Shares of a factor's largest move. Curvature is measured about where a value at risk lies.
_CURVED_STEP, _STRAIGHT_STEP = 0.7, 0.05


@dataclass(frozen=True, eq=False)
class RateFactors:
    """A value's change in each scenario is about ``its changes under the shifts @ weights``.

    The factors are the principal components of the moves. That sum is the polynomial through the shifts
    which is linear in every factor, quadratic in the leading ones, and cubic in the first.
    """

    shifts: Floats
    """Shifts × quotes. They begin with one along each factor."""
    weights: Floats
    """Shifts × scenarios."""
    scores: Floats
    """Factors × scenarios: each factor's move, as a multiple of its own shift."""

    @classmethod
    def of(cls, moves: Floats, importance: Floats, *, curved: int, most: int | None = None) -> Self:
        """Up to ``most`` factors of ``moves`` (scenarios × quotes), of which the first few are ``curved``.

        ``importance`` is roughly how much each quote bears on the values, which decides what leads.
        """
        weighted = moves * importance
        variances, axes = np.linalg.eigh(weighted.T @ weighted)
        kept = np.flatnonzero(variances > _NEGLIGIBLE * variances.max(initial=0))[::-1][:most]
        if not len(kept):
            return cls(np.zeros((1, moves.shape[1])), np.zeros((1, len(moves))), np.zeros((1, len(moves))))
        scores = (axes[:, kept].T @ weighted.T).T  # each factor's lie together, for the sums over scenarios
        steps = np.where(np.arange(len(kept)) < curved, _CURVED_STEP, _STRAIGHT_STEP)
        scores /= steps * np.abs(scores).max(axis=0)
        directions = scores.T @ moves / np.square(scores).sum(axis=0)[:, None]

        curved, unit = min(curved, len(kept)), np.eye(len(kept))
        pairs = [(unit[a] + unit[b]) / 2 for a, b in combinations(range(curved), 2)]
        points = np.vstack([unit, -unit[:curved], *pairs, unit[0] / 2])
        weights = np.linalg.inv(_terms(points, curved)) @ _terms(scores, curved)
        return cls(points @ directions, weights, scores.T)

    def __len__(self) -> int:
        return len(self.shifts)

    @cached_property
    def hardest(self) -> Ints:
        """Four scenarios: the largest rise and fall of the first factor, and the two most unusual in all."""
        squares = np.square(self.scores)
        unusual = np.argsort(divided(1.0, squares.sum(axis=1)) @ squares).take([-1, -2], mode="wrap")
        return np.array([self.scores[0].argmax(), self.scores[0].argmin(), *unusual])

    def effects(self, values: Floats, growth: Floats | None) -> tuple[Floats, Floats]:
        """Loadings and amounts of the changes in some ``values``, given today and then under each shift.

        ``growth`` is what their currency is worth in each scenario, as a multiple of today, if it moves.
        """
        changes = values[:, 1:] - values[:, :1]
        if growth is None:
            return changes, self.weights
        return np.hstack([values[:, :1], changes]), np.vstack([growth - 1, self.weights * growth])


def quotes_of(market: Market, currency: int) -> Bools:
    """Which of the market's rates can bear on a value in that currency."""
    own: Bools = (market.rate_currencies == currency) | (len(market.currencies) == 1)
    return own


def growth_of(moves: Moves, currency: int) -> Floats | None:
    """The multiple of its value today that a currency has in each scenario, if it moves."""
    return np.exp(moves.fx[:, currency]) if currency and moves.fx.shape[1] > 1 else None


def _terms(scores: Floats, curved: int) -> Floats:
    """The polynomial's terms × the points, which are the rows of ``scores``."""
    factors = scores.T.copy()
    pairs = (factors[a] * factors[a:curved] for a in range(curved))
    return np.vstack([factors, *pairs, factors[0] ** 2 * factors[0]])
