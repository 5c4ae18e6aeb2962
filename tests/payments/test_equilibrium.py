from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, strategies as st

from markets.errors import InputError
from markets.payments import (
    Behaviour,
    Obligations,
    hard,
    intermediate,
    marginal_contributions,
    payment_equilibrium,
    soft,
)
from tests.plain import payments as plain

seeds = st.integers(0, 2**32)


def network(edges, size):
    payer, payee, amount, margin = np.array(edges, dtype=float).reshape(-1, 4).T
    return Obligations(payer.astype(np.intp), payee.astype(np.intp), amount, margin, size)


def random_market(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 25))
    edges = [
        (i, j, float(rng.lognormal(2, 1)), float(rng.exponential(3) * (rng.random() < 0.5)))
        for i in range(size)
        for j in range(size)
        if i != j and rng.random() < 0.25
    ]
    return edges, rng.exponential(8, size) * (rng.random(size) < 0.8), rng


def half_hearted(stress, owed):
    return (owed - stress) ** 2 / owed


def mixed_behaviour(size, rng):
    """Every kind of response, for the fast solver and as scalar functions for the plain one."""
    kind = rng.integers(0, 5, size)
    stock = np.where(kind == 4, rng.exponential(10, size), 0.0)
    rules = (soft, hard, partial(intermediate, threshold=0.3), half_hearted, soft)
    fast = replace(
        Behaviour.uniform(size), rules=rules, rule=kind, collateral=stock, haircut=np.full(size, 0.2)
    )
    scalar = [
        [
            plain.soft,
            plain.hard,
            lambda stress, owed: owed - stress if stress <= 0.3 * owed else 0.0,
            half_hearted,
            lambda stress, owed, held=held: owed - stress + 0.8 * min(stress, held),
        ][k]
        for k, held in zip(kind, stock, strict=True)
    ]
    return fast, scalar


def total_shortfall(edges, buffers, behaviour):
    return payment_equilibrium(network(edges, len(buffers)), buffers, behaviour).shortfall.sum()


@given(seeds)
def test_the_fast_equilibrium_equals_the_plain_one(seed):
    edges, buffers, rng = random_market(seed)
    for fast, scalar in (mixed_behaviour(len(buffers), rng), (None, [plain.soft] * len(buffers))):
        found = payment_equilibrium(network(edges, len(buffers)), buffers, fast)
        expected = plain.payments(edges, buffers, scalar)
        assert found.paid == pytest.approx(expected, abs=1e-8)
        assert found.shortfall.sum() == pytest.approx(plain.shortfall(edges, expected), abs=1e-7)


@given(seeds)
def test_solving_among_the_stressed_changes_nothing(seed):
    edges, buffers, rng = random_market(seed)
    buffers = buffers + rng.choice([0, 20, 40])
    fast, scalar = mixed_behaviour(len(buffers), rng)
    with patch("markets.payments.fixed_point._FEWEST_DEBTS_TO_SHRINK", 0):
        found = payment_equilibrium(network(edges, len(buffers)), buffers, fast)
    assert found.paid == pytest.approx(plain.payments(edges, buffers, scalar), abs=1e-8)


@pytest.mark.parametrize("length", [5, 60])
def test_a_shortfall_that_travels_far_beyond_the_first_to_fall_short_is_followed(length):
    # 20,000 who pay nothing hide a chain. Its head has nothing either, and each of the rest has 1 of the 100.
    size = 60_000
    chain = [(i, i + 1, 100, 0) for i in range(length)]
    crowd = [(i, size - 1, 1e-3, 0) for i in range(100, 20_100)]
    buffers = np.zeros(size)
    buffers[1:length] = 1
    found = payment_equilibrium(network(chain + crowd, size), buffers)
    assert found.paid[:length] == pytest.approx(range(length), abs=1e-9)


@given(seeds)
def test_more_cash_or_margin_never_raises_the_shortfall(seed):
    edges, buffers, rng = random_market(seed)
    behaviour = replace(mixed_behaviour(len(buffers), rng)[0], in_grace=rng.random(len(buffers)) < 0.2)
    before = total_shortfall(edges, buffers, behaviour)
    secured = [(i, j, amount, margin + rng.exponential()) for i, j, amount, margin in edges]
    assert total_shortfall(edges, buffers + rng.exponential(2, len(buffers)), behaviour) <= before + 1e-8
    assert total_shortfall(secured, buffers, behaviour) <= before + 1e-8


@given(seeds)
def test_hard_is_never_below_intermediate_nor_that_below_soft(seed):
    edges, buffers, _ = random_market(seed)
    rules = (soft, partial(intermediate, threshold=0.3), hard)
    low, middle, high = (total_shortfall(edges, buffers, Behaviour.uniform(len(buffers), r)) for r in rules)
    assert low <= middle + 1e-8
    assert middle <= high + 1e-8


@given(seeds, st.sampled_from([1e-6, 1e12]))
def test_order_and_currency_scale_change_nothing(seed, scale):
    edges, buffers, rng = random_market(seed)
    behaviour, _ = mixed_behaviour(len(buffers), rng)
    order = rng.permutation(len(buffers))
    place = np.argsort(order)
    moved = [(place[i], place[j], scale * amount, scale * margin) for i, j, amount, margin in edges[::-1]]
    reordered = replace(behaviour.take(order), collateral=scale * behaviour.collateral[order])
    assert total_shortfall(moved, scale * buffers[order], reordered) / scale == pytest.approx(
        total_shortfall(edges, buffers, behaviour), abs=1e-8
    )


@given(seeds)
def test_contributions_equal_solving_afresh_for_each_firm(seed):
    edges, buffers, rng = random_market(seed)
    behaviour, scalar = mixed_behaviour(len(buffers), rng)
    total = plain.shortfall(edges, plain.payments(edges, buffers, scalar))
    found = marginal_contributions(payment_equilibrium(network(edges, len(buffers)), buffers, behaviour))
    for firm in rng.choice(len(buffers), 2):
        rescued = [1e9 if i == firm else cash for i, cash in enumerate(buffers)]
        left = plain.shortfall(edges, plain.payments(edges, rescued, scalar))
        assert found[firm] * total == pytest.approx(total - left, abs=1e-7)


@pytest.mark.parametrize("size", [3, 600])
def test_a_nearly_closed_ring_is_solved_exactly(size):
    # Each owes the next 1e6; the first also owes 1 outside and has 0.25, so it pays a quarter of its debts.
    edges = [(i, (i + 1) % size, 1e6, 0) for i in range(size)] + [(0, size, 1, 0)]
    found = payment_equilibrium(network(edges, size + 1), np.append(0.25, np.zeros(size)))
    assert found.paid == pytest.approx([0.25e6] * size + [0.25], rel=1e-7)


def test_a_closed_ring_without_cash_pays_in_full():
    ring = network([(0, 1, 0.1 + 0.2, 0), (1, 2, 0.3, 0), (2, 0, 0.3, 0)], 3)
    assert not payment_equilibrium(ring, np.zeros(3), Behaviour.uniform(3, hard)).failed.any()


def test_margin_of_a_payer_in_grace_secures_the_debt_but_is_not_cash():
    chain = network([(0, 1, 10, 3), (1, 2, 10, 0)], 3)
    late = replace(Behaviour.uniform(3), in_grace=np.array([True, False, False]))
    found = payment_equilibrium(chain, np.array([5.0, 0, 0]), late)
    assert found.paid.tolist() == [5, 5]
    assert found.margin_used.tolist() == [0, 0]
    assert found.shortfall.tolist() == [2, 5]


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        (lambda stress, owed: owed, "more than they have"),
        (lambda stress, owed: np.where(stress < 0.3 * owed, 0.0, owed - stress), "non-increasing"),
    ],
)
def test_an_impossible_response_is_refused(rule, complaint):
    chain = network([(0, 1, 10, 0), (1, 2, 20, 0)], 3)
    with pytest.raises(InputError, match=complaint):
        payment_equilibrium(chain, np.array([9.0, 9, 0]), Behaviour.uniform(3, rule))


def test_a_closed_ring_that_drains_slowly_ends_with_nothing_paid():
    # A negative buffer is senior outside debt: each lap of the ring loses 1e-3 of the 1e6 owed.
    ring = network([(0, 1, 1e6, 0), (1, 2, 1e6, 0), (2, 0, 1e6, 0)], 3)
    assert payment_equilibrium(ring, np.array([-1e-3, 0, 0])).paid == pytest.approx([0, 0, 0], abs=1e-6)
