"""Random pairs and triples of institutions, in memory proportional to the number drawn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from markets.arrays import Floats

type Rows = NDArray[np.int32]


@dataclass(frozen=True)
class Group:
    """The rows ``first`` to ``first + count``, chosen in proportion to ``activity`` if there is one."""

    first: int
    count: int
    activity: Floats | None = None

    def choose(self, rng: np.random.Generator, size: int) -> Rows:
        """Members, drawn independently."""
        if self.activity is None:
            return rng.integers(self.first, self.first + self.count, size, dtype=np.int32)
        return (self.first + rng.choice(self.count, size, p=self.activity)).astype(np.int32)


def pareto_activity(rng: np.random.Generator, count: int, tail: float) -> Floats:
    """Shares that sum to one: evenly spaced quantiles of a Pareto law, in random order."""
    quantiles = ((rng.permutation(count) + 0.5) / count) ** (-1 / tail)
    shares: Floats = quantiles / quantiles.sum()
    return shares


def random_parties(rng: np.random.Generator, expected: float, *groups: Group) -> list[Rows]:
    """A Poisson number of contracts, each with a different institution from every group."""
    size = rng.poisson(expected)
    parties: list[Rows] = []
    for group in groups:
        rows = np.empty(size, np.int32)
        pending = np.arange(size)
        while len(pending):
            rows[pending] = drawn = group.choose(rng, len(pending))
            taken = np.zeros(len(pending), bool)
            for earlier in parties:
                taken |= earlier[pending] == drawn
            pending = pending[taken]
        parties.append(rows)
    return parties


def random_pairs(
    rng: np.random.Generator, holders: Group, partners: Group, degree: float
) -> tuple[Rows, Rows, float]:
    """The edges of a random graph, each once, and the mean degree of a holder.

    It is an Erdős–Rényi graph, which is complete where ``degree`` asks for more partners than there are.
    With heavy tails, ends are drawn in proportion to activity, and a pair can be drawn more than once.
    """
    within = holders is partners
    if holders.activity is not None or partners.activity is not None:
        first, second = random_parties(rng, holders.count * degree / (1 + within), holders, partners)
        return first, second, degree
    available = partners.count - within
    degree = min(degree, available)
    positions = _successes(rng, holders.count * available // (1 + within), degree / available)
    if within:
        # Row r of the lower triangle starts at position r(r − 1)/2.
        row = ((1 + np.sqrt(1 + 8.0 * positions)) / 2).astype(np.int64)
        column = positions - row * (row - 1) // 2
    else:
        row, column = np.divmod(positions, available)
    return (holders.first + row).astype(np.int32), (partners.first + column).astype(np.int32), degree


def _successes(rng: np.random.Generator, trials: int, chance: float) -> NDArray[np.int64]:
    """Which of many independent trials succeed, found by skipping the geometric gaps between them."""
    runs, last = [], -1
    while last < trials:
        gaps = rng.geometric(chance, int(trials * chance * 1.01) + 100)
        runs.append(last + np.cumsum(np.minimum(gaps, trials + 1)))
        last = runs[-1][-1]
    positions = np.concatenate(runs)
    return positions[: np.searchsorted(positions, trials)]
