"""A grid in each name's spreads: a few curves that stand for all its past moves.

Given the rates, a CDS depends on one name alone. So one valuation takes each to a point of its own grid.
"""

from typing import Protocol

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.margin.changes import Singles
from markets.margin.rate_factors import RateFactors

_LEAST_MOVE, _TWIST_STEP, _NO_TWIST = 1e-3, 1e-3, 1e-9
_BETWEEN_LEVELS = np.array([0.55, 0.35], np.float32)


class Levels(Protocol):
    """Where a name's curve is valued as a whole, highest first, and how a move is read from those values."""

    joint: int
    """How many of them, from the first, are valued under the first shift of rates too."""
    tolerance: float
    """The most by which a check may miss, as a share of the change in that contract."""

    def between(self, lowest: Floats, highest: Floats) -> Floats:
        """Names × levels: log moves, for names whose moves have those bounds."""

    def weigh(self, moves: Singles, levels: Singles, weights: Singles) -> None:
        """Fill in the ``weights`` (names × levels × moves) with which each move is read from the levels."""


class Cubic:
    """A cubic in the cube root of the spread, through today and three levels.

    That is exact for a value which is linear in the spread, as that of a safe name nearly is, and it still
    follows one that levels off nearer default.
    """

    joint, tolerance = 1, 0.01

    def between(self, lowest: Floats, highest: Floats) -> Floats:
        return np.outer(np.maximum(highest, -lowest), [0.75, 0.35, -0.6])

    def weigh(self, moves: Singles, levels: Singles, weights: Singles) -> None:
        # Each is Lagrange's polynomial: 1 at its own level, and 0 at the others and at no move.
        nodes = np.expm1(levels.astype(np.float64) / 3)
        coefficients = np.linalg.inv(nodes[:, None] ** np.arange(1, 4)[:, None]).astype(np.float32)
        powers = np.empty((3, *moves.shape), np.float32)
        root = np.expm1(moves / 3, out=powers[0])
        np.multiply(np.square(root, out=powers[1]), root, out=powers[2])
        np.matmul(coefficients, powers.swapaxes(0, 1), out=weights)


class Fine:
    """Straight lines between many levels, for a value that has a kink where a hazard meets its bounds."""

    # It can miss only where an extreme move of rates comes with an extreme one of spreads, which is rarer.
    joint, tolerance = 32, 0.05

    def between(self, lowest: Floats, highest: Floats) -> Floats:
        return np.linspace(highest, lowest, self.joint, axis=1)

    def weigh(self, moves: Singles, levels: Singles, weights: Singles) -> None:
        step = (levels[:, 0] - levels[:, 1])[:, None, None]
        np.maximum(1 - np.abs(moves[:, None] - levels[..., None]) / step, 0, out=weights)


class SpreadGrid:
    """The points at which CDS are valued, and how each scenario's change follows from those values.

    A change has a part due to rates alone, which ``RateFactors`` gives, and the sum of these *effects*:

    - those of the level of the name's curve;
    - those of that level together with each of the first two factors of rates;
    - where tenors do not move alike, one of each tenor's *twist* from the level, and one of both together.

    ``moves`` are the log changes (scenarios × names × tenors, or × 1) of the spreads that are ``quoted``.
    """

    def __init__(self, moves: Floats, quoted: Bools, rates: RateFactors, kind: Levels) -> None:
        self._kind = kind
        self._level, self._twists = _level_and_twists(moves, quoted)
        self.hardest = _hardest(self._level, self._twists)
        """Checks × names: scenarios that try the grid. Rises and falls take turns."""
        highest, lowest = self._level[np.arange(len(quoted)), self.hardest[:2]].astype(np.float64)
        self._levels = kind.between(np.minimum(lowest, -_LEAST_MOVE), np.maximum(highest, _LEAST_MOVE))

        twists, seconds = len(self._twists), len(rates.scores[1:2])
        sizes = [1, len(rates), self._levels.shape[1], kind.joint, seconds, twists, twists]
        points = np.arange(sum(sizes))
        _, shifted, level, first, second, twist, high_twist = np.split(points, np.cumsum(sizes)[:-1])
        self.multiples = np.ones((len(points), *quoted.shape))
        """Of today's spreads: points × names × tenors. The first point is today, and the next shift rates."""
        self.multiples[level] = np.exp(self._levels.T)[..., None]
        self.multiples[first] = self.multiples[level[: kind.joint]]
        self.multiples[second] = self.multiples[high_twist] = self.multiples[level[0]]
        for own in (twist, high_twist):
            self.multiples[own, :, np.arange(twists)] += _TWIST_STEP
        self.shift = np.zeros(len(points), np.intp)
        """The shift of rates at each point, counted from 1. It is 0 where they are today's."""
        self.shift[shifted] = 1 + np.arange(len(rates))
        self.shift[first], self.shift[second] = 1, 2

        self.lowest = int(level[-1])
        """The point at which spreads are lowest."""

        change = np.eye(len(points))
        change[:, 0] -= 1
        effects = [
            change[level],
            change[first] - change[level[: kind.joint]] - change[shifted[0]],
            change[second] - change[level[0]] - change[shifted[1 : 1 + seconds]],
            change[twist],
            change[high_twist] - change[level[0]] - change[twist],
        ]
        self.effects = np.vstack(effects).T
        """Points × effects: the sum of values at the points that measures each."""

    def amounts(self, scores: Floats) -> Singles:
        """Names × effects × scenarios: how much of each effect there is, given those ``scores`` of rates."""
        return self._amounts(self._level, self._twists, scores)

    def amounts_in_checks(self, scores: Floats) -> Singles:
        """``amounts`` for the ``hardest`` moves."""
        own = np.arange(len(self._level))[:, None], self.hardest.T
        return self._amounts(self._level[own], self._twists[:, *own], scores)

    def _amounts(self, level: Singles, twists: Singles, scores: Floats) -> Singles:
        levels = self._levels.astype(np.float32)
        sizes = [levels.shape[1], self._kind.joint, len(scores[1:2]), len(twists), len(twists)]
        amounts = np.empty((len(level), sum(sizes), level.shape[1]), np.float32)
        weights, first, second, twisted, high_twisted = np.split(amounts, np.cumsum(sizes)[:-1], axis=1)
        self._kind.weigh(level, levels, weights)
        # An effect that is measured at the highest level alone is taken to grow in line with the spread.
        rise = np.expm1(level)[:, None]
        rise /= np.expm1(levels[:, :1, None])
        leading = scores[:2].astype(np.float32)
        np.multiply(rise if self._kind.joint == 1 else weights, leading[0], out=first)
        np.multiply(rise, leading[1:], out=second)
        np.divide(twists.swapaxes(0, 1), _TWIST_STEP, out=twisted)
        np.multiply(twisted, rise, out=high_twisted)
        return amounts


def _hardest(level: Singles, twists: Singles) -> Ints:
    """The largest rise and fall of each name's level and twists, and two moves that lie between levels."""
    extremes = [pick(part, axis=1) for part in (level, *twists) for pick in (np.argmax, np.argmin)]
    between = level[np.arange(len(level)), extremes[:2]] * _BETWEEN_LEVELS[:, None]
    return np.vstack([*extremes, *(np.abs(level - own[:, None]).argmin(axis=1) for own in between)])


def _level_and_twists(moves: Floats, quoted: Bools) -> tuple[Singles, Singles]:
    """The mean log move of each name (names × scenarios), and each tenor's multiple less that of the mean."""
    level = moves[..., 0]
    if moves.shape[2] > 1:
        level = np.einsum("snt,nt->sn", moves, quoted / quoted.sum(axis=1, keepdims=True).clip(1))
        apart = (moves - level[..., None]) * quoted
        if max(apart.max(), -apart.min()) > _NO_TWIST:
            own = level.T.astype(np.float32, order="C")
            return own, np.expm1(apart.T.astype(np.float32, order="C")) * np.exp(own)
    return level.T.astype(np.float32, order="C"), np.zeros((0, *level.T.shape), np.float32)
