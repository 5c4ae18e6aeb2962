"""Exact default times within one period of an intensity."""

import numpy as np
from scipy.special import gammaln

from markets.arrays import Floats, Ints
from markets.tranches.forward import log, normalised, series_terms


class Clock:
    """A Poisson clock at the period's highest rate, some of whose ticks are defaults.

    Reweighting paths by their final count changes how many ticks there are and which are defaults, but
    leaves their times uniform. So no time step is needed, however steep the intensity is near the end.
    """

    def __init__(self, start: float, end: float, rates: Floats, log_values: Floats) -> None:
        self._start, self._end = start, end
        speed = float(rates.max()) or 1.0
        share = np.append(rates / speed, 0.0)
        default, idle = log(share), log(1 - share)
        values, chances = [log_values], []
        for _ in range(len(rates) + series_terms(speed * (end - start))):
            after_default = default + np.roll(values[-1], -1)
            values.append(np.logaddexp(idle + values[-1], after_default))
            chances.append(np.exp(after_default - values[-1]))
        self._chance_of_default = np.array(chances)
        ticks = np.arange(len(values))
        weights = np.array(values).T + ticks * np.log(speed * (end - start)) - gammaln(ticks + 1)
        # Row k spans (k, k + 1], so that one search serves paths with different counts.
        self._ticks = normalised(weights)[0].cumsum(axis=1).clip(max=1) + np.arange(len(share))[:, None]

    def run(self, counts: Ints, times: Floats, rng: np.random.Generator) -> None:
        """Take each path through the period, adding to its ``counts`` and writing its default ``times``."""
        width = self._ticks.shape[1]
        found = np.searchsorted(self._ticks.ravel(), counts + rng.random(len(counts)), side="right")
        ticks = (found - counts * width).clip(0, width - 1)
        now = np.full(len(counts), self._start, dtype=np.float64)
        for left in range(int(ticks.max(initial=0)), 0, -1):
            paths = np.flatnonzero(ticks >= left)
            now[paths] += (self._end - now[paths]) * (1 - rng.random(len(paths)) ** (1 / left))
            paths = paths[rng.random(len(paths)) < self._chance_of_default[left - 1, counts[paths]]]
            times[paths, counts[paths]] = now[paths]
            counts[paths] += 1
