"""Compiled sweeps for a linear rule on a large network. Importing this module loads numba."""

from collections.abc import Callable
from typing import cast

import numba
import numpy as np
from numpy.typing import NDArray

from markets.arrays import Floats
from markets.cascades.rules import LinearRule
from markets.networks import Network

# Unsigned positions spare numba a test for a negative index at every loan.
type Positions = NDArray[np.uintp]

_DUST = 1e-13

# These change only the speed.
_BLOCK = 256
_MOST_SWEEPS = 100
_SWEEPS_PER_LEAP = 3
_SLOWEST_DECAY = 0.9


def solve(network: Network, rule: LinearRule, tolerance: Floats) -> tuple[Floats, Floats] | None:
    """The least unpaid shares and the losses that they cause, or None if a slow ring or long chain is left.

    Shares start at zero and rise only to what the losses so far imply, so they stop at the greatest
    equilibrium. Where it is the only one, they may also leap to the sum of their steps' geometric series.
    """
    starts, lender = (np.asarray(rows, np.intp).view(np.uintp) for rows in (network.starts, network.lender))
    loans, terms = (starts, lender, network.amount), (rule.onset, rule.intercept, rule.slope, tolerance)
    # The rows are the shares, the losses behind them, and fresh losses.
    state, before = np.zeros((3, network.size)), np.empty((3, network.size))
    moving, steps = np.empty(_BLOCK, np.uintp), np.empty(_BLOCK)
    rise = 0.0
    for number in range(_MOST_SWEEPS):
        rise_before = rise
        if leaps := rule.unique and number % _SWEEPS_PER_LEAP == 0 and rise != 0:
            before[:] = state
        moved, rise = _sweep(loans, terms, state, moving, steps)
        if not moved:
            return state[0], _without_dust(state[1], state[0], network)
        if leaps and 0 < (decay := rise / rise_before) < _SLOWEST_DECAY:
            _extend(state.ravel(), before.ravel(), decay / (1 - decay))
    return None


def _without_dust(lost: Floats, share: Floats, network: Network) -> Floats:
    """A default that a leap caused and a sweep undid must leave no rounding in its lenders' losses."""
    if (tiny := (lost < _DUST * network.lent) & (lost != 0)).any():
        lost[tiny] = (network.by_borrower.T @ share)[tiny]
    return lost


def _compiled[F: Callable[..., object]](function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:  # no folder can hold the cache
        return cast(F, numba.njit(function))


@_compiled
def _sweep(
    loans: tuple[Positions, Positions, Floats],
    terms: tuple[Floats, Floats, Floats, Floats],
    state: Floats,
    moving: Positions,
    steps: Floats,
) -> tuple[bool, float]:
    """Move the shares and pass on losses, block by block. Returns whether any moved, and their rise.

    Losses gather in ``fresh`` until their lender's turn, or a large total would round small ones away.
    """
    (starts, lender, amount), (onset, intercept, slope, tolerance) = loans, terms
    share, lost, fresh = state[0], state[1], state[2]
    moved, rise = False, 0.0
    for block in range(0, len(share), _BLOCK):
        first, size, count = np.uintp(block), np.uintp(min(_BLOCK, len(share) - block)), 0
        # The next two loops compile without branches: who moves is too hard for a processor to predict.
        for at in range(size):
            row = first + np.uintp(at)
            loss = lost[row] + fresh[row]
            unpaid = intercept[row] + slope[row] * loss
            unpaid = unpaid if unpaid < 1 else 1.0
            step = (unpaid if loss > onset[row] else 0.0) - share[row]
            step = step if abs(step) > tolerance[row] else 0.0
            share[row], lost[row], fresh[row], steps[at] = share[row] + step, loss, 0.0, step
        for at in range(size):
            moving[np.uintp(count)] = at
            count += steps[at] != 0
        for at in moving[:count]:
            row, step = first + np.uintp(at), steps[at]
            moved, rise = True, rise + step
            for loan in range(starts[row], starts[row + np.uintp(1)]):
                fresh[lender[loan]] += amount[loan] * step
    return moved, rise


@_compiled
def _extend(now: Floats, before: Floats, times: float) -> None:
    for at in range(len(now)):
        now[at] += times * (now[at] - before[at])
