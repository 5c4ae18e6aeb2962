import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import poisson

from markets.cascades import fail_each
from markets.cascades.threshold import threshold_cascade
from markets.errors import InputError
from markets.networks import Network, blanchard, pareto_degrees, reshuffle
from markets.resilience import (
    LargeNetwork,
    critical_capital_ratio,
    critical_loss,
    empirical_resilience,
    skeleton,
)


@pytest.mark.parametrize(
    ("debtors", "creditors", "shares", "expected"),
    [([1, 2, 6], [3, 3, 3], [1, 1, 1], 0), ([1, 4], [2, 2], [2, 1], 1 / 3), ([4], [4], [1], 1)],
)
def test_the_three_networks_of_section_iii_5_3(debtors, creditors, shares, expected):
    for ratio in (1 / 3, 0.49):
        network = LargeNetwork.from_degrees(debtors, creditors, shares, capital_ratio=ratio)
        assert network.resilience == pytest.approx(expected, abs=1e-15)


def poisson_creditors(mean, vulnerable):
    """Every lender has ``mean`` debtors; the share ``vulnerable`` fails with any one, and the rest never."""
    creditors = np.tile(np.arange(60), 2)
    share = poisson.pmf(creditors, mean) * np.repeat([vulnerable, 1 - vulnerable], 60)
    return LargeNetwork(np.full(120, mean), creditors, np.repeat([1, mean + 1], 60), share)


def test_poisson_clusters_follow_the_borel_law():
    network, rate = poisson_creditors(3, 0.2), 0.6
    borel = [
        math.exp(-rate * size) * (rate * size) ** (size - 1) / math.factorial(size) for size in range(1, 31)
    ]
    assert network.cluster_sizes(30) == pytest.approx(borel)
    assert network.amplification() == pytest.approx(1 / (1 - rate))
    assert network.amplification(creditors=10) == pytest.approx(1 + 10 * 0.2 / (1 - rate))
    assert network.cascade_size(1e-7) == pytest.approx(1e-7 / (1 - rate), rel=1e-5)
    assert network.global_cascade_probability() == 0


def test_a_global_cascade_is_the_survival_of_a_branching_process():
    network = poisson_creditors(4, 0.5)
    survival = brentq(lambda chance: 1 - math.exp(-2 * chance) - chance, 0.1, 1)
    assert network.global_cascade_probability() == pytest.approx(survival)
    assert network.cluster_sizes(200).sum() == pytest.approx(1 - survival)
    assert network.amplification() == math.inf
    assert network.cascade_size(0) == 0


def test_the_smallest_fixed_point_is_taken():
    # Two of three debtors: x = e + (1 - e)(3x² - 2x³) loses its two low roots at e = 1/9.
    network = LargeNetwork.from_degrees([3], [3], [1], capital_ratio=0.5)
    assert network.cascade_size(0.1) == pytest.approx(1 / 6)
    assert network.cascade_size(0.111) < 0.25
    assert network.cascade_size(0.1112) == 1


def test_the_critical_capital_ratio_of_a_degree_distribution():
    assert critical_capital_ratio([1, 2, 6], [3, 3, 3], [1, 1, 1]) == 1 / 2
    assert critical_capital_ratio([0, 3], [3, 0], [1, 1]) == 0
    # With two debtors and two creditors each, half the links must be contagious: the larger of each pair.
    assert critical_capital_ratio([2], [2], [1], exposure_tail=2) == pytest.approx(0.5, abs=1e-3)
    degrees = [2, 5, 9], [4, 3, 9], [1, 1, 1]
    ratio = critical_capital_ratio(*degrees, exposure_tail=2)
    below, at = (
        LargeNetwork.from_degrees(*degrees, capital_ratio=near, exposure_tail=2)
        for near in (ratio - 1e-7, ratio)
    )
    assert below.resilience <= 0 < at.resilience


def test_contagion_thresholds():
    def threshold(debtors, shares):
        return LargeNetwork.from_degrees(debtors, debtors, shares, capital_ratio=0.1).contagion_threshold()

    assert threshold([4], [1]) == 1 / 4  # as Morris (2000) finds for regular trees
    assert threshold([2, 5], [0.95, 0.05]) == 1 / 2
    assert threshold([2, 5], [0.05, 0.95]) == 1 / 5
    assert LargeNetwork.from_degrees([0, 4], [2, 2], [1, 1], capital_ratio=0.1).contagion_threshold() == 0


def test_thresholds_are_those_of_all_orders_of_failure():
    amounts, lenders = [1.0, 2, 3, 7], 500
    lender = np.repeat(np.arange(lenders), 4)
    network = Network.of(
        lenders, lender, (lender + np.tile([1, 2, 3, 4], lenders)) % lenders, np.tile(amounts, lenders)
    )
    limit = LargeNetwork.like(network, np.full(lenders, 5.0))
    exact = Counter(1 + int(np.argmax(np.cumsum(order) > 5)) for order in itertools.permutations(amounts))
    assert np.bincount(limit.threshold, limit.share) == pytest.approx(
        [exact[t] / 24 for t in range(4)], abs=0.005
    )
    assert limit.contagious_share == pytest.approx(1 / 4)


def test_pareto_exposures_give_the_share_of_contagious_links_of_a_direct_draw():
    draws = 1 + np.random.default_rng(5).pareto(2.5, (100_000, 5))
    limit = LargeNetwork.from_degrees([5], [5], [1], capital_ratio=0.25, exposure_tail=2.5)
    assert limit.contagious_share == pytest.approx((draws[:, 0] > 0.25 * draws.sum(axis=1)).mean(), abs=0.006)
    assert limit.share.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "degrees", [([1], [2], [1]), ([1.5], [1.5], [1]), ([1, 2], [1], [1]), ([1], [1], [-1])]
)
def test_impossible_distributions_are_refused(degrees):
    with pytest.raises(InputError):
        LargeNetwork.from_degrees(*degrees, capital_ratio=0.1)


@pytest.fixture(scope="module")
def large():
    rng = np.random.default_rng(1)
    return reshuffle(blanchard(pareto_degrees(10_000, rng, tail=3.5, minimum=3), rng, exposure_tail=2.1), rng)


def simulated(network, equity, initial, runs):
    rng = np.random.default_rng(2)
    shocks = (rng.permutation(network.size) < initial * network.size for _ in range(runs))
    return np.mean([(threshold_cascade(network, equity, shock)[0] >= 0).mean() for shock in shocks])


@pytest.mark.parametrize("sound_share", [0, 0.15])
def test_ten_thousand_banks_meet_the_limit_on_both_sides_of_the_transition(large, sound_share):
    # Sound banks never fail, so that the limit beyond the transition is not simply everyone.
    sound = np.arange(large.size) < sound_share * large.size
    base = np.where(sound, 100, 1) * large.lent
    critical = -critical_loss(large, np.zeros(large.size), base)
    for ratio, side in ((1.3, 1), (0.85, -1)):
        equity = ratio * critical * base
        limit = LargeNetwork.like(large, equity)
        assert limit.resilience == pytest.approx(empirical_resilience(large, equity))
        assert np.sign(limit.resilience) == side
        assert simulated(large, equity, 0.005, 40) == pytest.approx(limit.cascade_size(0.005), rel=0.05)


def test_the_jump_comes_where_the_measure_predicts(large):
    critical = -critical_loss(large, np.zeros(large.size), large.lent)
    assert simulated(large, 1.05 * critical * large.lent, 0.001, 20) < 0.05
    assert simulated(large, 0.95 * critical * large.lent, 0.001, 20) > 0.9


def test_clusters_on_ten_thousand_banks_follow_the_limit(large):
    critical = -critical_loss(large, np.zeros(large.size), large.lent)
    for ratio in (1.2, 0.8):
        equity = ratio * critical * large.lent
        sizes = 1 + fail_each(skeleton(large, equity), equity)[0]
        limit = LargeNetwork.like(large, equity)
        assert np.bincount(sizes)[1:6] / large.size == pytest.approx(limit.cluster_sizes(5), abs=0.015)
        assert (sizes > 1000).mean() == pytest.approx(limit.global_cascade_probability(), abs=0.03)
