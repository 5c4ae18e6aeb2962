"""Sampling the macro factor, and risk measures over weighted Monte Carlo paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import bdtr, ndtr, ndtri

from markets.arrays import Floats
from markets.credit.draws import Draws
from markets.errors import InputError, suggest
from markets.intervals import FEWEST_EVENTS, mean_errors, student_error
from markets.streams import stream

__all__ = ["MacroSample", "distribution", "risk_measures", "sample_macro"]

type MacroSampling = Literal["plain", "stratified", "tilted"]

RISK_COLUMNS = ["measure", "level", "estimate", "low", "high"]
_LEAST_UNIFORM = 2.0**-54
# Tilted strata are equally likely under this normal law, which puts a twelfth of them beyond 99.9%.
_TILT_MEAN, _TILT_SPREAD = 1.0, 1.5


@dataclass(frozen=True)
class MacroSample:
    """The macro factor and the probability weight of each path. Weights sum to one."""

    values: Floats
    weights: Floats
    stratified: bool
    """Whether each path was drawn from a slice of its own."""


def sample_macro(seed: int, paths: int, method: MacroSampling = "plain") -> MacroSample:
    """Draw the macro factor for each of ``paths`` paths.

    ``plain`` draws independently, and a path's draw does not depend on how many there are. ``stratified``
    cuts the normal law into equally likely slices, from good years to bad, and draws once from each.
    ``tilted`` cuts the bad years finer, and weights each path by the probability of its slice.

    ``method`` is one of those three, and ``seed`` seeds the draws.
    """
    methods = get_args(MacroSampling.__value__)
    if method not in methods:
        raise InputError(f"There is no sampling method {method!r}. {suggest(method, methods)}")
    if paths < 1:
        raise InputError(f"paths must be at least 1, not {paths}.")
    uniform = np.maximum(stream(seed, "macro").random(paths), _LEAST_UNIFORM)
    if method == "plain":
        return MacroSample(ndtri(uniform), np.full(paths, 1 / paths), stratified=False)
    # Probabilities are of a worse year, which keeps their precision in the tail that matters.
    worse = np.linspace(1, 0, paths + 1)
    if method == "tilted":
        worse = ndtr(_TILT_SPREAD * ndtri(worse) - _TILT_MEAN)
    weights = -np.diff(worse)
    return MacroSample(-ndtri(worse[1:] + uniform * weights), weights, stratified=True)


def macro_of_path(seed: int, path: int) -> float:
    """The macro factor that plain sampling gives one path, however late it comes."""
    return float(Draws(seed, first_path=path).normal("macro", month=0, size=1)[0])


def risk_measures(
    outcomes: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    stratified: bool = False,
    levels: Sequence[float] = (0.99, 0.999),
    confidence: float = 0.95,
    pool: int | None = None,
) -> pd.DataFrame:
    """The mean of an outcome over paths and its tail at each level, with confidence intervals.

    Columns are ``measure``, ``level``, ``estimate``, ``low`` and ``high``. The measures are ``mean``,
    ``quantile``, ``at_risk`` and ``expected_shortfall``, the mean of the worst ``1 − level`` of outcomes.
    ``at_risk`` is the quantile less the mean: the Value at Risk of a loss (Hatchett and Kühn 2006, eq. 25,
    undiscounted) and the Fraction at Risk of a default fraction (Heise and Kühn 2012, eq. 51).

    Stratified outcomes must be in path order, since their error is read from neighbouring strata. If
    the strata were made from a ``pool`` of so many random paths, its error counts too. A
    bound that too few paths support is infinite. Intervals allow for skew, so they need not be symmetric.

    ``outcomes`` has a number for each path, and ``weights`` its probability. Say if they are ``stratified``.
    Tails are measured at ``levels``, with intervals at ``confidence``.

    >>> risk_measures(range(1, 101), levels=[0.9])["estimate"].round(1).tolist()
    [50.5, 90.0, 39.5, 95.5]
    """
    rows = risk_rows(outcomes, weights, stratified, levels, confidence, pool)
    return pd.DataFrame(rows, columns=RISK_COLUMNS)


def risk_rows(
    outcomes: ArrayLike,
    weights: ArrayLike | None,
    stratified: bool,
    levels: Sequence[float],
    confidence: float,
    pool: int | None,
) -> list[tuple[str, float, float, float, float]]:
    """The rows of ``risk_measures``."""
    if not all(0 < level < 1 for level in (*levels, confidence)):
        raise InputError("Levels and confidence must lie between 0 and 1, such as 0.99.")
    sample = _Sample(*_checked(outcomes, weights), stratified, confidence, pool)
    mean, under, over = sample.mean(sample.values)
    rows = [("mean", np.nan, mean, mean - under, mean + over)]
    for level in levels:
        quantile = sample.quantile(level)
        low, high = sample.quantile_bounds(level)
        # The two errors are positively correlated, so treating them as independent errs on the wide side.
        below, above = np.hypot(quantile - low, over), np.hypot(high - quantile, under)
        excess, less, more = sample.mean(np.maximum(sample.values - quantile, 0) / (1 - level))
        shortfall = quantile + excess
        if np.count_nonzero(sample.cumulative > level + 1e-12) < FEWEST_EVENTS:
            bounds = low, np.inf
        else:
            bounds = shortfall - less, max(shortfall + more, high)
        rows += [
            ("quantile", level, quantile, low, high),
            ("at_risk", level, quantile - mean, quantile - mean - below, quantile - mean + above),
            ("expected_shortfall", level, shortfall, *bounds),
        ]
    return rows


def distribution(outcomes: ArrayLike, weights: ArrayLike | None = None) -> pd.DataFrame:
    """Each distinct ``value`` of an outcome, its ``probability``, and the ``exceedance`` of a larger one.

    ``outcomes`` has a number for each path. ``weights`` are the paths' probabilities, and are equal if left
    out.
    """
    values, shares = _checked(outcomes, weights)
    distinct, which = np.unique(values, return_inverse=True)
    probability = np.bincount(which, shares)
    exceedance = np.append(np.cumsum(probability[:0:-1])[::-1], 0.0)
    return pd.DataFrame({"value": distinct, "probability": probability, "exceedance": exceedance})


def _checked(outcomes: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    values = np.asarray(outcomes, dtype=np.float64)
    shares = np.ones_like(values) if weights is None else np.asarray(weights, dtype=np.float64)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("Outcomes must be one finite number for each path, and at least one.")
    if shares.shape != values.shape or not (shares >= 0).all() or not 0 < shares.sum() < np.inf:
        raise InputError("Weights must be one number for each outcome, none negative and not all zero.")
    return values, shares / shares.sum()


class _Sample:
    def __init__(
        self, values: Floats, weights: Floats, stratified: bool, confidence: float, pool: int | None
    ) -> None:
        self.values, self.weights, self.stratified, self.pool = values, weights, stratified, pool
        self.tail = (1 - confidence) / 2
        order = np.argsort(values, kind="stable")
        self.sorted, self.cumulative = values[order], np.cumsum(weights[order])

    def mean(self, values: Floats) -> tuple[float, float, float]:
        """A weighted mean, and how far below and above it the truth may lie."""
        errors = mean_errors(values, self.weights, stratified=self.stratified, tail=self.tail, pool=self.pool)
        return float(self.weights @ values), *errors

    def quantile(self, level: float) -> float:
        """The least outcome that is not exceeded with probability ``level``."""
        if not 0 < level < 1:
            return np.inf if level >= 1 else -np.inf
        return float(self.sorted[np.searchsorted(self.cumulative[:-1], level - 1e-12)])

    def quantile_bounds(self, level: float) -> tuple[float, float]:
        paths = len(self.values)
        if not self.stratified and np.ptp(self.weights) == 0:
            # The number of outcomes below the true quantile is binomial.
            below = bdtr(np.arange(paths + 1), paths, level)
            low, high = np.searchsorted(below, [self.tail, 1 - self.tail])
            padded = np.r_[-np.inf, self.sorted, np.inf]
            return padded[low], padded[high + 1]
        # Woodruff's interval: invert that of the probability of exceeding the estimate.
        quantile = self.quantile(level)
        beyond = (self.values > quantile, self.values >= quantile)
        error = max(
            student_error(
                side.astype(np.float64),
                self.weights,
                stratified=self.stratified,
                tail=self.tail,
                pool=self.pool,
            )
            for side in beyond
        )
        if self.cumulative[-1] - self.weights[self.values.argmax()] < level:
            return self.quantile(level - error), np.inf
        return self.quantile(level - error), self.quantile(level + error)
