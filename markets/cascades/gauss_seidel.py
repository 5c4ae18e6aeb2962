"""Compiled sweeps for a linear rule on a large network. Importing this module loads numba.

Every share starts at zero and only rises to what the losses so far imply, so none passes the greatest
equilibrium, in whatever order they are updated. The caller checks the result against the rule itself.
"""

from collections.abc import Callable
from typing import cast

import numba
import numpy as np
from numpy.typing import NDArray

from markets.arrays import Bools, Floats, Ints
from markets.cascades.rules import LinearRule
from markets.networks import Network

# Unsigned positions spare numba a test for a negative index at every loan.
type Positions = NDArray[np.unsignedinteger]
type Loans = tuple[Positions, Positions, Floats]
"""Where each borrower's loans start, and each loan's lender and amount."""
type Terms = tuple[Floats, ...]
"""A ``LinearRule``'s onset, intercept and slope, and how far a settled share may still move."""

# These change only the speed.
_MOST_WIDE_SWEEPS = 16
_MOST_INNER_SWEEPS = 200
_BLOCKS = 16
_SETTLED_GROWTH = 1.3
_HEADROOM = 1.2
_STRAY_LOSS = 0.25


def approach(network: Network, rule: LinearRule, tolerance: Floats) -> tuple[Floats, Floats]:
    """Unpaid shares, and the losses that they cause. On a slow ring or a long chain they stop short.

    It sweeps everyone until few more fall short, solves among those who do or nearly do, and sweeps again.
    """
    starts, lender = (np.asarray(rows, np.intp).view(np.uintp) for rows in (network.starts, network.lender))
    loans = starts, lender, network.amount
    terms = tuple(np.asarray(term, float) for term in (rule.onset, rule.intercept, rule.slope, tolerance))
    share, lost, nothing, step = (np.zeros(network.size) for _ in range(4))
    short, rests = 0, True
    for _ in range(_MOST_WIDE_SWEEPS):
        if not rests or not _raise_shares(terms, share, lost, nothing, step, 0, network.size):
            break
        rows = np.flatnonzero(share > 0)
        _total_losses(loans, rows, share, lost)
        if len(rows) <= _SETTLED_GROWTH * short:
            inside = (share > 0) | (_HEADROOM * lost + _STRAY_LOSS * lost.mean() > rule.onset)
            rows = np.flatnonzero(inside)
            share[rows], rests = _solve_among(inside, rows, loans, terms, share[rows], lost[rows])
            _total_losses(loans, rows, share, lost)
        short = len(rows)
    return share, lost


def _solve_among(
    inside: Bools, rows: Ints, loans: Loans, terms: Terms, share: Floats, lost: Floats
) -> tuple[Floats, bool]:
    """The shares of ``rows`` while everyone else pays in full, and whether they came to rest."""
    size, room = len(rows), len(loans[1]) + 1
    place = np.zeros(len(inside), np.uint32)
    place[rows] = np.arange(size)
    borrower, lender = np.empty((2, room), np.uint32)
    among = np.zeros(size + 1, np.uintp), lender, np.empty(room)
    _copy_loans(loans, rows, inside, place, among, borrower)
    onset, intercept, slope, tolerance = (values.take(rows) for values in terms)
    # A little stricter, so that rounding alone does not move a share in the next wide sweep.
    own_terms = onset, intercept, slope, 0.9 * tolerance
    return share, _sweep_to_rest(among, borrower, own_terms, share, lost, np.zeros(size), np.zeros(size))


def _compiled[F: Callable[..., object]](function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:  # no folder can hold the cache
        return cast(F, numba.njit(function))


@_compiled
def _raise_shares(
    terms: Terms, share: Floats, lost: Floats, fresh: Floats, step: Floats, first: int, end: int
) -> int:
    """Add the ``fresh`` losses of rows ``first:end``, and count the shares that then take a ``step``."""
    onset, intercept, slope, tolerance = terms
    moved = 0
    for row in range(np.uintp(first), np.uintp(end)):
        loss = lost[row] + fresh[row]
        rise = intercept[row] + slope[row] * loss
        rise = (rise if rise < 1 else 1.0) - share[row]
        rise = rise if (loss > onset[row]) & (rise > tolerance[row]) else 0.0
        lost[row], fresh[row], step[row] = loss, 0.0, rise
        share[row] += rise
        moved += rise > 0
    return moved


@_compiled
def _total_losses(loans: Loans, rows: Ints, share: Floats, lost: Floats) -> None:
    """Set ``lost`` to what is unpaid on the loans to ``rows``."""
    starts, lender, amount = loans
    lost[:] = 0
    for row in rows:
        unpaid = share[row]
        for loan in range(starts[row], starts[row + 1]):
            lost[lender[loan]] += amount[loan] * unpaid


@_compiled
def _copy_loans(
    loans: Loans, rows: Ints, inside: Bools, place: Positions, among: Loans, borrower: Positions
) -> None:
    """Fill ``among`` and ``borrower`` with the loans between ``rows``, who are numbered by ``place``."""
    (starts, lender, amount), (own_starts, own_lender, own_amount) = loans, among
    kept = np.uintp(0)
    for at, row in enumerate(rows):
        for loan in range(starts[row], starts[row + 1]):
            # A loan from outside is written and then overwritten, which is quicker than a branch.
            creditor = lender[loan]
            borrower[kept], own_lender[kept], own_amount[kept] = at, place[creditor], amount[loan]
            kept += np.uintp(inside[creditor])
        own_starts[at + 1] = kept


@_compiled
def _sweep_to_rest(
    loans: Loans, borrower: Positions, terms: Terms, share: Floats, lost: Floats, fresh: Floats, step: Floats
) -> bool:
    """Pass on each block's steps before the next block moves, and say whether all came to rest."""
    starts, lender, amount = loans
    for _ in range(_MOST_INNER_SWEEPS):
        rests = True
        # By blocks, because the processor would mispredict the end of each borrower's few loans.
        for block in range(_BLOCKS):
            first, end = block * len(share) // _BLOCKS, (block + 1) * len(share) // _BLOCKS
            if _raise_shares(terms, share, lost, fresh, step, first, end):
                rests = False
                # Small steps are totalled apart, or a large lender's loss would round each of them away.
                for loan in range(starts[first], starts[end]):
                    fresh[lender[loan]] += amount[loan] * step[borrower[loan]]
        if rests:
            return True
    return False
