"""Where extra cash cuts the shortfall of one payment cycle most. Arrays in, arrays out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from markets.arrays import Bools, Floats, Ints, sum_by
from markets.errors import ConvergenceError
from markets.payments import Equilibrium, marginal_contributions, payment_equilibrium, soft
from markets.payments.equilibrium import net_and_gross, seizable

# Of equally good allocations the programme takes the cheapest, through this small price on cash.
_PRICE = 1e-7
AGREEMENT = 1e-6
"""Shortfalls that differ by less than this share of the unaided one count as equal."""


@dataclass(frozen=True, eq=False)
class Grants:
    """The cash that each institution gets."""

    amounts: Floats
    optimal: bool
    """Whether it is the linear programme's optimum, confirmed by the equilibrium, and not a heuristic's."""
    lower_bound: float
    """No allocation of the budget leaves a smaller shortfall."""
    marginal_saving: float | None
    """The shortfall that one more unit of budget would save, at an optimum."""


def best_grants(cycle: Equilibrium, budget: float, eligible: Bools) -> Grants:
    """Share ``budget`` among the ``eligible`` so as to leave the least shortfall.

    The answer is optimal if everyone under stress pays all that they can, and none is overdrawn by more
    than they receive. Otherwise it is the best of several heuristics, and the programme only bounds it.
    Raises ``ConvergenceError`` if the programme fails, or the equilibrium does not bear it out.
    """
    relaxed, exact = _relaxed(cycle)
    amounts, bound, marginal = _programme(relaxed, budget, eligible)
    if exact:
        reached = shortfall_with(cycle, amounts)
        if abs(reached - bound) > AGREEMENT * cycle.shortfall.sum():
            raise ConvergenceError(f"The programme leaves {bound!r} unpaid, but the equilibrium {reached!r}.")
        return Grants(amounts, True, reached, marginal)
    candidates = [amounts, *(_rescues(cycle, budget, eligible, ranking) for ranking in ("return", "size"))]
    for rescues in candidates[1:]:
        left = max(budget - rescues.sum(), 0.0)
        candidates.append(rescues + _programme(_relaxed(with_cash(cycle, rescues))[0], left, eligible)[0])
    candidates += pro_rata(cycle, budget, eligible).values()
    left_unpaid = np.array([shortfall_with(cycle, candidate) for candidate in candidates])
    tied = np.flatnonzero(left_unpaid <= left_unpaid.min() + 1e-12 * cycle.shortfall.sum())
    best = min(tied, key=lambda place: candidates[place].sum())
    return Grants(candidates[best], False, min(bound, float(left_unpaid[best])), None)


def pro_rata(cycle: Equilibrium, budget: float, eligible: Bools) -> dict[str, Floats]:
    """The budget spread in proportion to each of three keys, leaving out any that is zero for everyone."""
    keys = {
        "cash": np.maximum(cycle.buffers, 0),
        "obligations": cycle.obligations.owes,
        "initial stress": cycle.initial_stress,
    }
    shares = {name: key * eligible for name, key in keys.items()}
    return {name: budget * share / share.sum() for name, share in shares.items() if share.any()}


def with_cash(cycle: Equilibrium, amounts: Floats) -> Equilibrium:
    """The equilibrium of the same cycle with more cash."""
    return payment_equilibrium(cycle.obligations, cycle.buffers + amounts, cycle.behaviour)


def shortfall_with(cycle: Equilibrium, amounts: Floats) -> float:
    """The shortfall of the same cycle with more cash."""
    return float(with_cash(cycle, amounts).shortfall.sum())


def _relaxed(cycle: Equilibrium) -> tuple[Equilibrium, bool]:
    """A cycle that is linear and no worse under any allocation, and whether it is in effect the same.

    Everyone pays all that they can. An overdraft that takes more than all of a firm's receipts is forgiven,
    since the first cash given to such a firm reaches no creditor, and that is not convex.
    """
    behaviour, due = cycle.behaviour, cycle.obligations
    paying = ~behaviour.stopped & (due.owes > 0)
    is_soft = np.array([rule is soft for rule in behaviour.rules])[behaviour.rule]
    in_kind = (1 - behaviour.haircut) * np.minimum(cycle.stress, behaviour.collateral)
    sunk = paying & (cycle.buffers < 0) & (cycle.stress - in_kind > due.owes)
    if not np.any(sunk | (paying & (cycle.stress > 0) & ~is_soft)):
        return cycle, True
    generous = replace(behaviour, rules=(soft,), rule=np.zeros_like(behaviour.rule))
    return payment_equilibrium(due, np.where(sunk, 0.0, cycle.buffers), generous), False


def _programme(cycle: Equilibrium, budget: float, eligible: Bools) -> tuple[Floats, float, float]:
    """The best grants, the shortfall that they leave, and the budget's shadow price.

    Cash only relieves stress, so the unknowns are those of the firms that fall short without it: the grant,
    the amount unpaid, and the loss beyond margin on each debt. Any feasible point leaves at least as much
    unpaid as the greatest equilibrium does, and that is itself feasible, so the minimum is the equilibrium's.
    """
    due, behaviour = cycle.obligations, cycle.behaviour
    short = (cycle.unpaid_share > 0) & (due.owes > 0) & ~behaviour.stopped
    amounts, firms = np.zeros(due.size), np.flatnonzero(short)
    if not len(firms):
        return amounts, float(cycle.shortfall.sum()), 0.0
    place = np.cumsum(short) - 1
    losing = short[due.payer] & (cycle.shortfall > 0)
    # The payee of a firm in grace cannot seize its margin, and goes without all that is unpaid.
    waiting = short[due.payer] & short[due.payee] & (seizable(due, behaviour).margin < due.margin)

    def matrix(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, columns)), shape=shape)

    count, debts = len(firms), np.flatnonzero(losing)
    share = np.divide(due.amount, due.owes[due.payer], out=np.zeros(len(due.amount)), where=due.amount > 0)
    unpaid_on = matrix(np.arange(len(debts)), place[due.payer[debts]], share[debts], (len(debts), count))
    passed = np.flatnonzero((short[due.payee] & ~waiting)[debts])
    lost_by = matrix(place[due.payee[debts[passed]]], passed, np.ones(len(passed)), (count, len(debts)))
    awaited = matrix(place[due.payee[waiting]], place[due.payer[waiting]], share[waiting], (count, count))
    from_stopped = behaviour.stopped[due.payer] * cycle.shortfall
    net = (net_and_gross(due, cycle.buffers)[0] + sum_by(due.payee, from_stopped, due.size))[firms]

    # Over (grants, unpaid, losses). A firm's stress is `net + stress @ unknowns`, and it leaves unpaid the
    # larger of the stress less what its collateral raises, and the haircut on the whole stress.
    own, nothing = sparse.eye_array(count), sparse.csr_array((count, count))
    stress = sparse.hstack([-own, awaited, lost_by])
    unpaid = sparse.hstack([nothing, own, sparse.csr_array(lost_by.shape)])
    haircut, collateral = behaviour.haircut[firms], behaviour.collateral[firms]
    losses = sparse.hstack([sparse.csr_array(unpaid_on.shape), unpaid_on, -sparse.eye_array(len(debts))])
    is_grant = np.arange(2 * count + len(debts)) < count
    left = sparse.vstack(
        [stress - unpaid, sparse.diags_array(haircut) @ stress - unpaid, losses, is_grant[None]]
    )
    right = np.concatenate([(1 - haircut) * collateral - net, -haircut * net, due.margin[debts], [budget]])
    costs = np.concatenate([np.full(count, _PRICE), np.zeros(count), np.ones(len(debts))])
    most = np.concatenate([np.where(eligible[firms], np.inf, 0), np.full(count + len(debts), np.inf)])

    # The solver's tolerances are absolute, so the unit of money must not matter.
    unit = cycle.stress[firms].max() / 1e3
    tight = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    bounds = np.column_stack([np.zeros(len(most)), most])
    found = linprog(costs, left, right / unit, bounds=bounds, method="highs-ds", options=tight)
    if not found.success:
        raise ConvergenceError(f"The budget's linear programme was not solved: {found.message}")
    amounts[firms] = np.maximum(found.x[:count], 0) * unit
    if amounts.sum() > budget:
        amounts *= budget / amounts.sum()
    least = found.x[2 * count :].sum() * unit + from_stopped.sum()
    saving = -found.ineqlin.marginals[-1]
    return amounts, float(least), float(saving + _PRICE) if saving > 0 else 0.0


def _rescues(cycle: Equilibrium, budget: float, eligible: Bools, ranking: str) -> Floats:
    """Make firms whole one after another, by the shortfall saved for each unit of cash or in all.

    The ranking is renewed ever less often. Cash that later rescues make needless is taken back.
    """
    amounts, now, before_renewal = np.zeros(len(eligible)), cycle, 1
    waiting = eligible & ~cycle.behaviour.stopped
    while True:
        saved = marginal_contributions(now)
        hopeful = np.flatnonzero(waiting & (now.stress > 0) & (saved > 0))
        hopeful = hopeful[now.stress[hopeful] <= budget - amounts.sum()]
        if not len(hopeful):
            return amounts
        score = saved[hopeful] / (now.stress[hopeful] if ranking == "return" else 1)
        for row in hopeful[np.argsort(-score, kind="stable")[:before_renewal]]:
            if now.stress[row] <= budget - amounts.sum():
                amounts[row], waiting[row] = now.stress[row], False
        now = with_cash(cycle, amounts)
        due = now.obligations
        lost = sum_by(due.payee, due.amount - now.paid - now.margin_used, due.size)
        amounts = np.clip(net_and_gross(due, cycle.buffers)[0] + lost, 0, amounts)
        now, before_renewal = with_cash(cycle, amounts), before_renewal + before_renewal // 8 + 1
