"""The forward and backward equations of a process that counts defaults, in logarithms."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from markets.arrays import Floats

_MOST_TICKS = 60
"""Expected ticks in a step beyond which the series could overflow, so that the step is halved."""


def log(values: Floats) -> Floats:
    """The logarithm, which is minus infinity at zero."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def normalised(logs: Floats) -> tuple[Floats, Floats]:
    """Each row's weights as probabilities, and the logarithm of its total."""
    peak = logs.max(axis=-1, keepdims=True)
    weights = np.exp(logs - peak)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / total, (peak + np.log(total))[..., 0]


def series_terms(mean: float) -> int:
    """Terms after which the exponential series of ``mean`` is complete to double precision."""
    return int(mean + 9 * np.sqrt(mean)) + 9


def log_transition(rates: Floats, years: float) -> Floats:
    """Logarithms of the probabilities of going from j to k defaults while ``rates`` stay constant.

    This solves the forward equation (Minca 2011, II.12) by uniformisation. Every term is positive, so each
    entry keeps its relative accuracy however small it is. Calibration needs that: the market prices
    outcomes to which a Poisson prior gives 1e-200, and a matrix exponential returns noise there.
    """
    return _log_transition(rates.tobytes(), round(years, 12))


@lru_cache(maxsize=16)
def _log_transition(rates: bytes, years: float) -> Floats:
    expected = np.append(np.frombuffer(rates), 0.0) * years
    size, fastest = len(expected), float(expected.max())
    if fastest > _MOST_TICKS:
        half = _log_transition(rates, years / 2)
        return np.array([np.logaddexp.reduce(row[:, None] + half) for row in half])
    start, jumps = np.ogrid[:size, :size]
    state = np.minimum(start + jumps, size - 1)
    climb = np.zeros((size, size))
    climb[:, 1:] = (log(expected)[state[:, :-1]] - np.log(jumps[:, 1:])).cumsum(axis=1)
    # ``ways`` sums over every way of sharing the idle ticks among the states passed through.
    idle = (1 - expected / (fastest or 1))[state]
    ways, total, chance = np.ones((size, size)), np.ones((size, size)), np.ones(size)
    for ticks in range(1, series_terms(fastest)):
        ways = (idle * ways).cumsum(axis=1)
        chance *= fastest / (jumps[0] + ticks)
        total += chance * ways
    before, after = np.triu_indices(size)
    matrix = np.full((size, size), -np.inf)
    matrix[before, after] = (climb + np.log(total) - fastest)[before, after - before]
    return matrix


def condition(log_transitions: Sequence[Floats], log_weights: Floats) -> tuple[list[Floats], Floats]:
    """Reweight paths by ``exp(Σ log_weights[i, count at the end of period i])`` (Minca 2011, section II.4.5).

    Returns each period's transition probabilities under the new measure, and the logarithm of the weight
    still to come from each count, at time 0 and after each period.
    """
    onward = np.zeros((len(log_weights) + 1, log_weights.shape[1]))
    steps = []
    for period in reversed(range(len(log_weights))):
        step, onward[period] = normalised(
            log_transitions[period] + (log_weights[period] + onward[period + 1])
        )
        steps.append(step)
    return steps[::-1], onward


def marginals(steps: Sequence[Floats], size: int) -> Floats:
    """The distribution of the count at time 0, when it is zero, and after each step."""
    rows = [np.eye(1, size)[0]]
    for step in steps:
        rows.append(rows[-1] @ step)
    return np.array(rows)
