"""The solver behind every clearing rule: the greatest payments that are consistent with each other."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu

from markets.arrays import Floats, sum_by
from markets.errors import ConvergenceError, InputError
from markets.payments.obligations import Obligations

type Withhold = Callable[[Floats], tuple[Floats, Floats]]
"""From each institution's lost receipts to (the share of its debts that it leaves unpaid, a slope).

The share must not fall as losses rise. The slope is a lower bound on the share's growth per unit of
further loss, up to a share of 1. Zero is always safe; the true slope makes slow rings fast.
"""

_PRECISION = 1e-14
_SWEEPS_PER_PASS = 4
_MOST_PASSES = 25_000
_LARGEST_DIRECT_SOLVE = 400


def unpaid_shares(obligations: Obligations, withhold: Withhold, noise: Floats) -> tuple[Floats, Floats]:
    """The least unpaid share of each institution's debts, and the receipts that each then loses.

    A payee loses what is unpaid beyond the margin it holds. The iteration starts from full payment, so
    it reaches the greatest equilibrium. It stops when no share moves by more than 1e-14 of its
    ``noise``: the institution's gross flows over what it owes, which is how rounding errors scale.

    Raises ``ConvergenceError`` rather than return an unconverged answer.
    """
    size = obligations.size
    lost = np.zeros(size)
    share, slope = withhold(lost)
    if not share.any():
        return share, lost
    exposure = _Exposure(obligations)
    exposure.widen(share)
    tolerance = _PRECISION * noise
    for _ in range(_MOST_PASSES + size + len(obligations.amount)):
        moved, sloped = np.inf, np.count_nonzero(slope)
        for _ in range(_SWEEPS_PER_PASS):
            lost = exposure.lost(share)
            proposed, slope = withhold(lost)
            step = proposed - share
            before, moved = moved, float(np.max(step / tolerance))
            share = np.maximum(share, proposed)
            if moved <= 1:
                break
        if np.any(step < -1e6 * tolerance):
            raise InputError("A stress response paid more under more stress. Make it non-increasing.")
        if exposure.widen(share):
            continue
        if moved <= 1:
            return share, lost
        if moved > 0.5 * before and np.count_nonzero(slope) == sloped:
            share = _leap(share, np.maximum(step, 0), slope, exposure.matrix, tolerance)
    raise ConvergenceError("The payment equilibrium did not converge. Check any custom stress response.")


class _Exposure:
    """The obligations whose margin is used up. On them, lost receipts are linear in unpaid shares."""

    def __init__(self, due: Obligations) -> None:
        self._due = due
        self._secured = np.flatnonzero(due.margin > 0)
        self._payer = due.payer[self._secured]
        with np.errstate(divide="ignore", over="ignore"):
            self._cover = due.margin[self._secured] / due.amount[self._secured]
        self._covered = np.zeros(due.size)
        # Secured obligations keep their places at zero, so that exposing one rebuilds nothing.
        amounts = due.amount.copy()
        amounts[self._secured] = 0
        places = (due.payee.astype(np.int32), due.payer.astype(np.int32))
        self.matrix = sparse.coo_array((amounts, places), (due.size, due.size))

    def widen(self, share: Floats) -> bool:
        """Take in the obligations that ``share`` exposes, and say whether there were any."""
        exposed = np.flatnonzero(share.take(self._payer) > self._cover)
        self._cover[exposed] = np.inf
        due, edges = self._due, self._secured[exposed]
        self.matrix.data[edges] = due.amount[edges]
        self._covered += sum_by(due.payee[edges], due.margin[edges], due.size)
        return len(edges) > 0

    def lost(self, share: Floats) -> Floats:
        lost: Floats = np.maximum(self.matrix @ share - self._covered, 0)
        return lost


def _leap(share: Floats, step: Floats, slope: Floats, exposure: Any, tolerance: Floats) -> Floats:
    """Sum the remaining steps of the present linear piece, which never passes the equilibrium."""
    rows = np.flatnonzero((slope > 0) & (share < 1))
    exposure = exposure.tocsr()[rows]
    exposure.eliminate_zeros()
    following = slope[rows] * (exposure @ step)
    if not following.any():
        return share
    feedback = sparse.diags_array(slope[rows]) @ exposure[:, rows]
    identity = sparse.eye_array(len(rows), format="csr")
    rest = _solve(identity - feedback, following, 10 * tolerance[rows])
    if not np.all(rest >= -tolerance[rows]):
        # A closed ring that drains has no sum. Damped, it gives a long step, cut where a share reaches 1.
        rest = _solve(identity - (1 - 100 * _PRECISION) * feedback, following, 10 * tolerance[rows])
    rest = np.maximum(rest, 0)
    room = 1 - share[rows]
    over = rest > room
    leapt = share.copy()
    leapt[rows] += rest * np.min(room[over] / rest[over], initial=1.0)
    return np.minimum(leapt, 1)


def _solve(system: Any, target: Floats, tolerance: Floats) -> Floats:
    solution: Floats
    if len(target) > _LARGEST_DIRECT_SOLVE:
        # Factorising a large random network fills it in, so iterate first.
        scale = np.max(target)
        with np.errstate(all="ignore"):
            solution = scale * bicgstab(system, target / scale, rtol=_PRECISION, maxiter=200)[0]
            if np.all(np.abs(system @ solution - target) <= tolerance):
                return solution
    try:
        solution = splu(system.tocsc()).solve(target)
    except RuntimeError:
        return np.full(len(target), np.nan)
    return solution
