"""The distribution of an outcome that is a smooth function of the macro factor."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import ndtr

from markets.arrays import Floats

MACRO_GRID = np.linspace(-5, 7, 61)


@dataclass(frozen=True)
class MacroLaw:
    """An outcome's sorted values on a fine grid of the macro factor, and the probability of each."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, macro: Floats, outcomes: Floats, *, noisy: bool = False) -> Self:
        """Interpolate outcomes known at ascending ``macro``. Worse and better years count as the ends."""
        edges = np.linspace(macro[0], macro[-1], 12_001)
        curve = (PchipInterpolator if noisy else CubicSpline)(macro, outcomes)
        values = curve((edges[1:] + edges[:-1]) / 2)
        edges[[0, -1]] = -np.inf, np.inf
        order = np.argsort(values)
        return cls(values[order], -np.diff(ndtr(-edges))[order])

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    def quantile(self, level: float) -> float:
        """The value that is not exceeded with probability ``level``."""
        return float(np.interp(level, np.cumsum(self.weights) - self.weights / 2, self.values))

    def at_risk(self, level: float) -> float:
        """The quantile less the mean: Value at Risk of a loss, Fraction at Risk of a default fraction."""
        return self.quantile(level) - self.mean

    def expected_shortfall(self, level: float) -> float:
        """The mean of the worst ``1 − level`` of outcomes."""
        quantile = self.quantile(level)
        return quantile + float(self.weights @ np.maximum(self.values - quantile, 0)) / (1 - level)

    def density(self, edges: Floats) -> Floats:
        """The mean probability density between neighbouring ``edges``."""
        beyond = np.cumsum(self.weights[::-1])[::-1] - self.weights / 2
        density: Floats = -np.diff(np.interp(edges, self.values, beyond, left=1, right=0)) / np.diff(edges)
        return density
