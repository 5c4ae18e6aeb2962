"""The collateralised portfolio with counterparty risk."""

import doctest
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from markets.errors import InputError
from markets.valuation import collateralised_value, counterparty


def random_portfolio(seed, periods=3, states=3):
    rng = np.random.default_rng(seed)
    return rng, rng.normal(0, 10, (periods, states)), rng.dirichlet(np.ones(states), (periods, states))


def test_with_nobody_able_to_fail_it_is_the_clean_value_of_a_cds():
    days, hazard, premium, rate = 50, 0.01, 0.004, 0.001
    alive_defaulting_gone = [[1 - hazard, hazard, 0], [0, 0, 1], [0, 0, 1]]
    worth = collateralised_value([[-premium, 0.6, 0]] * days, alive_defaulting_gone, collateral_rate=rate)
    ratio = (1 - hazard) / (1 + rate)
    clean = (0.6 * hazard - premium * (1 - hazard)) / (1 + rate) * (1 - ratio**days) / (1 - ratio)
    assert worth.clean == pytest.approx([clean, 0, 0]) and worth.value == pytest.approx([clean, 0, 0])


def test_a_wrong_way_seller_by_hand():
    # 0.9 (−1 − M) + 0.05 (60 − M) + 0.05 × 0.4 (60 − M) = 0
    worth = collateralised_value([[-1, 60]], [[0.9, 0.1], [0, 1]], counterparty_default=[0, 0.5])
    assert worth.value[0] == pytest.approx(3.3 / 0.97) and worth.clean[0] == pytest.approx(5.1)
    assert doctest.testmod(counterparty) == (0, 2)


def test_collateral_covers_a_portfolio_with_no_jumps_and_so_does_full_recovery():
    certain = collateralised_value([[3.0], [-1.0], [5.0]], [[1]], counterparty_default=0.3, own_default=0.2)
    assert certain.value == pytest.approx(7)
    _, flows, moves = random_portfolio(0)
    risks = {"counterparty_default": 0.3, "own_default": 0.2, "counterparty_recovery": 1, "own_recovery": 1}
    worth = collateralised_value(flows, moves, **risks)
    assert worth.value == pytest.approx(worth.clean)


@pytest.mark.parametrize("seed", range(4))
def test_it_equals_a_plain_recursion_and_both_parties_agree(seed):
    rng, flows, moves = random_portfolio(seed)
    theirs, ours = rng.uniform(0, 0.5, (2, 3))
    joint = np.minimum(theirs, ours) * rng.random(3)

    @cache
    def plain(period, state, they_can, we_can):
        if period == len(flows):
            return 0.0

        def transfer(value):
            total = 0.0
            for end, chance in enumerate(moves[period, state]):
                they, we, both = theirs[end] * they_can, ours[end] * we_can, joint[end] * they_can * we_can
                events = {(0, 0): 1 - they - we + both, (1, 0): they - both, (0, 1): we - both, (1, 1): both}
                for (they_fail, we_fail), probability in events.items():
                    replaced = plain(period + 1, end, they_can and not they_fail, we_can and not we_fail)
                    claim = flows[period, end] + replaced - 1.01 * value
                    lost = 0.7 * max(claim, 0) * they_fail - 0.5 * max(-claim, 0) * we_fail
                    total += chance * probability * (claim - lost)
            return total

        return brentq(transfer, -200, 200, xtol=1e-13)

    shared = {"joint_default": joint, "collateral_rate": 0.01}
    mine = collateralised_value(
        flows,
        moves,
        counterparty_default=theirs,
        own_default=ours,
        counterparty_recovery=0.3,
        own_recovery=0.5,
        **shared,
    )
    other = collateralised_value(
        -flows,
        moves,
        counterparty_default=ours,
        own_default=theirs,
        counterparty_recovery=0.5,
        own_recovery=0.3,
        **shared,
    )
    assert mine.value == pytest.approx([plain(0, state, True, True) for state in range(3)])
    assert other.value == pytest.approx(-mine.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cash_flows": [1, 2]}, "a row per period"),
        ({"transitions": [[0.5, 0.4], [0, 1]]}, "add up to 1"),
        ({"own_default": [0.1] * 3}, "does not fit"),
        ({"own_recovery": 40}, "between 0 and 1"),
        ({"joint_default": 0.1}, "at most each party's own"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        collateralised_value(**{"cash_flows": [[1, 2]], "transitions": np.eye(2), **changes})
