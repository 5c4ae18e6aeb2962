"""The threshold cascade of Minca (2011), definition III.2.2: a default costs each creditor a fixed amount.

An institution fails at the start if its equity is zero or less, and later if its losses exceed its
equity. A loss of exactly its equity leaves it standing.
"""

import numpy as np
from scipy import sparse

from markets.arrays import Bools, Floats, Ints, edges_of, sum_by
from markets.networks import Network
from markets.payments.equilibrium import TIE

_MOST_ENTRIES = 10_000_000
_FIRST_BATCH = 16
_LARGE_CASCADE = 0.05


def bearable(equity: Floats) -> Floats:
    """The largest loss that each institution survives, allowing for rounding."""
    return equity * (1 + TIE)


def threshold_cascade(at_risk: Network, equity: Floats, imposed: Bools) -> tuple[Ints, Floats]:
    """The round in which each institution fails (0 at the start, -1 never), and its loss on its claims.

    Each round touches only the links of those who have just failed.

    >>> chain = Network.of(3, np.array([1, 2]), np.array([0, 1]), np.array([5.0, 5.0]))
    >>> threshold_cascade(chain, np.array([1.0, 4, 5]), np.array([True, False, False]))[0].tolist()
    [0, 1, -1]
    """
    limit, loss = bearable(equity), np.zeros(at_risk.size)
    rounds, place = np.full((2, at_risk.size), -1)
    failing, number = np.flatnonzero(imposed | (equity <= 0)), 0
    while len(failing):
        rounds[failing], limit[failing] = number, np.inf
        links = edges_of(at_risk.starts, failing)
        hit = at_risk.lender[links]
        np.add.at(loss, hit, at_risk.amount[links])
        over = hit[loss[hit] > limit[hit]]
        # Of the places where a lender appears, one is written last: this drops repeats without a sort.
        places = np.arange(len(over))
        place[over] = places
        failing, number = over[place[over] == places], number + 1
    return rounds, loss


def fail_each(at_risk: Network, equity: Floats) -> tuple[Ints, Floats]:
    """For each institution, the other defaults and the creditors' losses that its failure alone adds.

    Both are zero for one that fails anyway. Cascades run side by side as rows of a sparse matrix, so the
    work follows their sizes. A system-wide cascade is run once: any other that reaches its trigger
    contains it, and carries on from its end.
    """
    size, exposure = at_risk.size, at_risk.by_borrower

    def room_after(imposed: Bools) -> Floats:
        rounds, loss = threshold_cascade(at_risk, equity, imposed)
        return np.where(rounds >= 0, np.inf, bearable(equity) - loss)

    triggers = np.zeros(size, dtype=bool)
    room = room_left = room_after(triggers)
    # Column 0 counts defaults and column 1 adds up what their creditors lose.
    weights = np.column_stack([np.ones(size), at_risk.borrowed])
    totals, shared = np.zeros((size, 2)), np.zeros(2)
    waiting = np.flatnonzero(np.isfinite(room))
    waiting = waiting[np.argsort(-at_risk.borrowed[waiting], kind="stable")]
    batch = _FIRST_BATCH
    while len(waiting):
        seeds, waiting = waiting[:batch], waiting[batch:]
        totals[seeds], reached = _side_by_side(exposure, room, seeds, weights, triggers)
        joined = seeds[reached]
        outside = joined[np.isfinite(room_left[joined])]
        totals[joined] = shared
        totals[outside] += _side_by_side(exposure, room_left, outside, weights, np.zeros_like(triggers))[0]
        triggers[joined] = True
        large = seeds[totals[seeds, 0] > max(_LARGE_CASCADE * size, _FIRST_BATCH)]
        if len(large) and not triggers.any():
            triggers[large[0]] = True
            room_left, shared = room_after(triggers), totals[large[0]].copy()
        batch *= 3
    return np.maximum(totals[:, 0] - 1, 0).round().astype(np.intp), totals[:, 1]


def _side_by_side(
    exposure: sparse.csr_array, room: Floats, seeds: Ints, weights: Floats, triggers: Bools
) -> tuple[Floats, Bools]:
    """Each seed's cascade as totals of ``weights``, and whether it was cut short at one of ``triggers``."""
    size = len(room)
    totals, reached = np.zeros((len(seeds), 2)), np.zeros(len(seeds), dtype=bool)
    running = row = np.arange(len(seeds))
    failing = seeds
    losses = sparse.csr_array((len(seeds), size))
    while len(failing):
        for column in range(2):
            totals[running, column] += sum_by(row, weights[failing, column], len(running))
        reached[running[row[triggers[failing]]]] = True
        going = ~reached[running[row]]
        links = exposure.indptr[failing[going] + 1] - exposure.indptr[failing[going]]
        if len(running) > 1 and losses.nnz + links.sum() > _MOST_ENTRIES:
            # Too much to hold at once: those still running start again, in smaller groups.
            for part in np.array_split(np.unique(running[row[going]]), 4):
                totals[part], reached[part] = _side_by_side(exposure, room, seeds[part], weights, triggers)
            break
        kept, row = np.unique(row[going], return_inverse=True)
        running = running[kept]
        fresh = sparse.csr_array((np.ones(len(row)), (row, failing[going])), (len(kept), size))
        # A loss of minus infinity marks those who have failed, so that none fails twice.
        losses = losses[kept] + fresh @ exposure + fresh * -np.inf
        over = np.flatnonzero(losses.data > room[losses.indices])
        row, failing = np.searchsorted(losses.indptr, over, side="right") - 1, losses.indices[over]
    return totals, reached
