import itertools

import numpy as np
import pytest

from markets.networks import blanchard, pareto_degrees
from markets.resilience import critical_loss, empirical_resilience, fragility, targeted_capital


def fragile(seed, size):
    rng = np.random.default_rng(seed)
    network = blanchard(pareto_degrees(size, rng, tail=2, minimum=2), rng, exposure_tail=2)
    return network, network.lent * rng.uniform(-0.02, 0.35, size)


@pytest.mark.parametrize("seed", range(5))
def test_the_measure_counts_two_step_paths_that_end_in_a_contagious_link(seed):
    network, equity = fragile(seed, 30)
    links = list(zip(network.lender, network.borrower, network.amount, strict=True))
    paths = sum(
        middle == lender and amount > equity[lender] for _, middle, _ in links for lender, _, amount in links
    )
    assert empirical_resilience(network, equity) == pytest.approx(1 - paths / len(links))
    assert fragility(network, equity).sum() == pytest.approx(paths / len(links))


@pytest.mark.parametrize(("seed", "cushion"), [(0, 0), (1, 0), (2, 0.4), (3, 0.4)])
def test_the_measure_crosses_zero_at_the_critical_loss(seed, cushion):
    network, equity = fragile(seed, 100)
    equity += cushion * network.lent
    loss = critical_loss(network, equity, network.lent)
    assert (loss > 0) == bool(cushion)
    assert empirical_resilience(network, equity - loss * network.lent) > 0
    assert empirical_resilience(network, equity - (loss + 1e-9) * network.lent) <= 0


@pytest.mark.parametrize(("seed", "target"), [(0, 0), (1, 0), (2, 0.3), (3, 0.6)])
def test_targeted_capital_is_the_cheapest_of_all_choices(seed, target):
    network, equity = fragile(seed, 6)
    levels = [
        {own, *np.maximum(network.amount[network.lender == bank], own)} for bank, own in enumerate(equity)
    ]
    enough = (
        sum(c) for c in itertools.product(*levels) if empirical_resilience(network, np.array(c)) > target
    )
    extra = targeted_capital(network, equity, target=target)
    assert empirical_resilience(network, equity) < target < empirical_resilience(network, equity + extra)
    assert extra.sum() == pytest.approx(min(enough) - equity.sum(), rel=1e-3)
