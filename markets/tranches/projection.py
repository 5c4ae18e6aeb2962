"""The effective intensity of simulated paths: their Markovian projection (Minca 2011, proposition II.3.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlog1py, xlogy

from markets.arrays import Floats, Ints, sum_by
from markets.errors import InputError
from markets.tranches.intensity import on_grid, within


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """``E[intensity | defaults so far]`` over paths whose ``counts`` are seen at the ``ends`` of steps.

    A simulation fails many names in one step, which no finite intensity does in one instant. So each
    default is placed uniformly within its step. The intensity of that process is known in closed form, and
    so is the solution of its forward equation, which at each step's end is the paths' own distribution.
    """

    ends: Floats
    """The end of each step, in years."""
    counts: Ints
    """Defaults so far: paths × steps."""
    names: int
    weights: Floats | None = None
    """The paths' probabilities, where they are not equally likely."""

    def __post_init__(self) -> None:
        ends, counts = on_grid(self.ends), np.asarray(self.counts)
        if counts.ndim != 2 or not counts.size or counts.shape[1] != len(ends):
            raise InputError("counts needs a row for each path and a column for each time.")
        if not np.all(np.diff(ends, prepend=0) > 0):
            raise InputError("The times of the counts must be positive and rising.")
        whole = np.all(counts % 1 == 0)
        if not whole or np.any(np.diff(counts.astype(np.intp), prepend=0, append=self.names) < 0):
            raise InputError(
                f"counts must be whole numbers from 0 to {self.names} that never fall on a path."
            )
        weights = np.ones(len(counts)) if self.weights is None else np.asarray(self.weights, dtype=np.float64)
        if weights.shape != (len(counts),) or not (np.all(weights >= 0) and 0 < weights.sum() < np.inf):
            raise InputError("weights needs a probability for each path.")
        object.__setattr__(self, "weights", weights / weights.sum())
        object.__setattr__(self, "ends", ends)
        object.__setattr__(self, "counts", counts.astype(np.intp))

    def __repr__(self) -> str:
        return f"Projection(names={self.names}, horizon={self.horizon:g}, paths={len(self.counts)})"

    @property
    def horizon(self) -> float:
        """The end of the paths, in years."""
        return float(self.ends[-1])

    def distribution(self, years: ArrayLike) -> Floats:
        """The probability of 0 to ``names`` defaults by each time, a row per time."""
        return np.array([self._state(time)[0] for time in within(years, self.horizon)])

    def rates(self, years: ArrayLike) -> Floats:
        """The intensity just before each time, after 0 to ``names`` − 1 defaults: a row per time.

        It is NaN for counts that no path has then, and infinite for one that paths are leaving for good.
        """
        chance, flow = np.array([self._state(time) for time in within(years, self.horizon)]).swapaxes(0, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            rates: Floats = (flow / chance)[:, :-1]
        return rates

    def experience(self, last_steps: Ints) -> tuple[Floats, Floats]:
        """Mean defaults from each count, and mean years spent at it, in periods that close with those steps.

        Their ratio is the effective intensity averaged over the period. Both are periods × counts.
        """
        totals = np.zeros((2, len(last_steps), self.names + 1))
        for step, length in enumerate(np.diff(self.ends, prepend=0)[: last_steps[-1] + 1]):
            first, jumps, weight = self._moves(step)
            defaults, years = totals[:, np.searchsorted(last_steps, step)]
            part, passed = _spans(jumps)
            # Uniform default times share a step equally among the counts passed through.
            np.add.at(years, first[part] + passed, (weight * length / (jumps + 1))[part])
            np.add.at(defaults, first[part] + passed, weight[part] * (passed < jumps[part]))
        return totals[0, :, : self.names], totals[1, :, : self.names]

    def _moves(self, step: int) -> tuple[Ints, Ints, Floats]:
        """The distinct counts before a step and defaults in it, with their probabilities."""
        before, size = self.counts[:, step - 1] if step else 0, self.names + 1
        moves, move = np.unique(before * size + self.counts[:, step] - before, return_inverse=True)
        return moves // size, moves % size, sum_by(move, np.asarray(self.weights), len(moves))

    def _state(self, time: float) -> tuple[Floats, Floats]:
        """The probability of each count, and the probability that leaves it per year."""
        step = int(np.searchsorted(self.ends, time))
        opened = self.ends[step - 1] if step else 0.0
        length, size = self.ends[step] - opened, self.names + 1
        (first, jumps, weight), share = self._moves(step), (time - opened) / length
        chance = _binomials(first, jumps, weight, share, size)
        # One of the step's defaults happens now, and each of the others has or has not happened already.
        return chance, _binomials(first, (jumps - 1).clip(min=0), weight * jumps / length, share, size)


def _binomials(first: Ints, trials: Ints, weight: Floats, share: float, size: int) -> Floats:
    """The mixture of ``first + Binomial(trials, share)``."""
    part, done = _spans(trials)
    left = trials[part] - done
    ways = gammaln(done + left + 1) - gammaln(done + 1) - gammaln(left + 1)
    chances = np.exp(ways + xlogy(done, share) + xlog1py(left, -share))
    return sum_by(first[part] + done, weight[part] * chances, size)


def _spans(lengths: Ints) -> tuple[Ints, Ints]:
    """Every pair of a position and a number from 0 to the length there."""
    part = np.repeat(np.arange(len(lengths)), lengths + 1)
    return part, np.arange(len(part)) - np.searchsorted(part, part)
