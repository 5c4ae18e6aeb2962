import numpy as np
import pandas as pd
import pytest

from markets.errors import InputError
from markets.networks import ReconstructionSettings, reconstruct
from markets.networks.reconstruction import maximum_entropy, minimum_density, sparse_sample
from markets.tables import System

METHODS = ["max-entropy", "min-density", "ensemble"]


def totals(assets, liabilities):
    ids = [f"B{number:02}" for number in range(len(assets))]
    columns = {"id": ids, "type": "bank", "interbank_assets": assets, "interbank_liabilities": liabilities}
    return System.assemble(institutions=pd.DataFrame(columns))


def rebuilt(assets, liabilities, method, seed=1, path=0):
    return reconstruct(
        totals(assets, liabilities), ReconstructionSettings(method=method, density=0.3), seed, path
    )


def by(system, side):
    return system.loans.groupby(side, observed=False)["amount"].sum().to_numpy()


def random_totals(seed, size):
    """The totals of a real network, so they are possible. Some banks only lend, or only borrow."""
    rng = np.random.default_rng(seed)
    lends, borrows = rng.lognormal(0, seed % 4, (2, size)) * (rng.random((2, size)) < 0.85)
    loans = np.outer(lends, borrows) * rng.random((size, size)) * (1 - np.eye(size))
    return loans.sum(axis=1), loans.sum(axis=0)


@pytest.mark.parametrize("seed", range(24))
def test_every_total_is_met_with_no_self_loans(seed):
    assets, liabilities = (side * 10.0 ** (seed % 16 - 3) for side in random_totals(seed, 3 + 2 * seed))
    rng = np.random.default_rng(seed)
    fewest = minimum_density(assets, liabilities, rng)
    assert len(fewest) <= np.count_nonzero(assets) + np.count_nonzero(liabilities)
    sample = sparse_sample(assets, liabilities, rng, links=len(assets) ** 2 // 5)
    for network in (maximum_entropy(assets, liabilities), fewest, sample):
        assert network.lent == pytest.approx(assets, rel=1e-9)
        assert network.borrowed == pytest.approx(liabilities, rel=1e-9)
        assert (network.lender != network.borrower).all()
        assert (network.amount > 0).all()


@pytest.mark.parametrize("case", [random_totals(1, 8), random_totals(2, 8), ([9, 4, 3, 4], [10, 5, 1, 4])])
def test_maximum_entropy_is_the_limit_of_iterative_scaling(case):
    assets, liabilities = np.array(case, dtype=float)
    loans = 1 - np.eye(len(assets))
    for _ in range(3000):
        loans *= (assets / np.maximum(loans.sum(axis=1), 1e-300))[:, None]
        loans *= liabilities / np.maximum(loans.sum(axis=0), 1e-300)
    network = maximum_entropy(assets, liabilities)
    assert network.amount == pytest.approx(loans[network.lender, network.borrower], rel=1e-8)


def test_an_ensemble_is_seeded_varied_and_of_the_density_asked():
    case = random_totals(1, 30)
    first, again, second = (rebuilt(*case, "ensemble", path=path).loans for path in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(second)
    assert len(first) == len(second) == round(0.3 * 30 * 29)


@pytest.mark.parametrize("method", METHODS)
def test_totals_that_leave_one_network_give_it(method):
    loans = rebuilt([5, 1, 2], [3, 4, 1], method).loans
    found = {(lender, borrower): amount for lender, borrower, amount in loans.iloc[:, :3].to_numpy()}
    assert found == {("B00", "B01"): 4, ("B00", "B02"): 1, ("B01", "B00"): 1, ("B02", "B00"): 2}


@pytest.mark.parametrize("method", METHODS)
def test_the_larger_side_is_scaled_down_with_a_warning(method):
    system = rebuilt([10, 20, 30, 40], [20, 20, 20, 20], method)
    assert by(system, "lender") == pytest.approx([8, 16, 24, 32])
    assert by(system, "borrower") == pytest.approx([20] * 4)
    assert "20% of every institution's assets" in system.notes[0]


def test_unpublished_liabilities_are_taken_to_equal_assets():
    system = rebuilt([1, 2, 2], [None] * 3, "max-entropy")
    assert by(system, "borrower") == pytest.approx([1, 2, 2])
    assert "No interbank liabilities" in system.notes[0]


@pytest.mark.parametrize(
    ("assets", "liabilities", "message"),
    [
        ([1, 8, 1], [2, 6, 2], "'B01' lends 8, but all the others borrow only 4"),
        ([1, 1, 1], [1, None, 1], "interbank_liabilities: Reconstruction needs this total"),
        ([0, 0], [1, 1], "nothing to reconstruct"),
    ],
)
def test_impossible_totals_are_refused(assets, liabilities, message):
    with pytest.raises(InputError, match=message):
        rebuilt(assets, liabilities, "ensemble")
