from collections import Counter

import numpy as np
import pytest

from markets.errors import InputError
from markets.networks import (
    Network,
    blanchard,
    configuration_model,
    erdos_renyi,
    pareto_degrees,
    reshuffle,
    weighted_blanchard,
)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def exposures_by_lender(network):
    return sorted(zip(network.lender.tolist(), network.amount.tolist(), strict=True))


def test_repeated_loans_add_up_and_empty_ones_go():
    network = Network.of(3, np.array([0, 1, 0, 2]), np.array([1, 0, 1, 0]), np.array([1.0, 5, 2, 0]))
    assert (network.lender.tolist(), network.borrower.tolist()) == ([1, 0], [0, 1])
    assert network.lent.tolist() == [3, 5, 0]
    assert network.creditors.tolist() == [1, 1, 0]


def test_pareto_degrees_have_their_tail(rng):
    degrees = pareto_degrees(100_000, rng, tail=2, minimum=3)
    assert degrees.min() == 3
    assert (degrees >= 12).mean() == pytest.approx(1 / 16, rel=0.05)


def test_erdos_renyi_degrees_are_poisson(rng):
    network = erdos_renyi(20_000, rng, mean_degree=4)
    assert (network.lender != network.borrower).all()
    for degrees in (network.debtors, network.creditors):
        assert (degrees.mean(), degrees.var()) == pytest.approx((4, 4), rel=0.04)
    assert len(erdos_renyi(6, rng, mean_degree=5)) == 30


def test_blanchard_picks_borrowers_by_a_power_of_their_degree(rng):
    debtors = np.repeat([2, 4], 5000)
    network = blanchard(debtors, rng, attachment=2, exposure_tail=3)
    assert (network.debtors == debtors).all()
    assert network.creditors[5000:].sum() / len(network) == pytest.approx(16 / 20, abs=0.01)
    assert (network.amount > 2).mean() == pytest.approx(1 / 8, abs=0.01)


def test_blanchard_serves_a_hub_that_lends_to_everyone(rng):
    debtors = np.array([29, 29, *[1] * 20, *[0] * 8])
    network = blanchard(debtors, rng, attachment=2)
    assert (network.debtors == debtors).all()
    assert (network.lender != network.borrower).all()


def test_weighted_blanchard_puts_most_value_on_few_links(rng):
    network = weighted_blanchard(pareto_degrees(3000, rng, tail=2, minimum=2), rng, total=7, exposure_tail=9)
    assert network.amount.sum() == pytest.approx(7)
    assert np.sort(network.amount)[-len(network) // 20 :].sum() == pytest.approx(0.8 * 7, rel=0.01)
    assert weighted_blanchard(np.array([1, 1]), rng, total=7).amount.sum() == pytest.approx(7)


@pytest.mark.parametrize(("size", "mean_degree"), [(300, 5), (12, 10)])
def test_configuration_model_and_reshuffle_keep_degrees_and_exposures(rng, size, mean_degree):
    shape = erdos_renyi(size, rng, mean_degree=mean_degree)
    amounts = 1 + rng.random(len(shape))
    network = configuration_model(shape.debtors, shape.creditors, rng, amounts=amounts)
    assert exposures_by_lender(network) == sorted(zip(np.sort(shape.lender), amounts, strict=True))
    shuffled = reshuffle(network, rng)
    assert exposures_by_lender(shuffled) == exposures_by_lender(network)
    assert (shuffled.amount != network.amount).mean() > 0.5
    for result in (network, shuffled):
        assert (result.creditors == shape.creditors).all()
        assert (result.lender != result.borrower).all()


def test_reshuffle_reaches_every_network_with_the_degrees(rng):
    ring = Network.of(4, np.arange(4), np.array([1, 2, 3, 0]), np.ones(4))
    seen = Counter(tuple(reshuffle(ring, rng).lender) for _ in range(100))
    assert len(seen) == 9  # the derangements of four
    assert max(seen.values()) < 25


@pytest.mark.parametrize(
    ("debtors", "creditors"), [([1, 0], [1, 0]), ([1, 1], [1, 0]), ([2, 0], [0, 2]), ([2, 2, 0], [2, 2, 0])]
)
def test_impossible_degrees_are_refused(rng, debtors, creditors):
    with pytest.raises(InputError):
        configuration_model(np.array(debtors), np.array(creditors), rng)


def test_narrow_integers_such_as_category_codes_do_not_overflow():
    lender, borrower = np.array([[3, 99], [98, 0]], dtype=np.int8)
    network = Network.of(100, lender, borrower, np.array([1.0, 2.0]))
    assert (network.lender.tolist(), network.borrower.tolist()) == ([99, 3], [0, 98])
