import numpy as np
import pytest
from scipy.stats import norm

from markets.errors import InputError
from markets.risk import distribution, risk_measures, sample_macro

METHODS = ["plain", "stratified", "tilted"]


def test_measures_of_a_weighted_sample_by_hand():
    table = risk_measures([10, 0, 4, 2], [1, 10, 3, 6], levels=[0.9]).set_index("measure")["estimate"]
    # The worst tenth is half the outcome 10 and half the outcome 4.
    assert table.to_dict() == pytest.approx(
        {"mean": 1.7, "quantile": 4, "at_risk": 2.3, "expected_shortfall": 7}
    )


def test_distribution_merges_equal_outcomes():
    table = distribution([3, 1, 3, 2], [1, 4, 2, 3])
    assert table.to_numpy() == pytest.approx(np.array([[1, 0.4, 0.6], [2, 0.3, 0.3], [3, 0.3, 0]]))


@pytest.mark.parametrize("method", METHODS)
def test_weighted_draws_are_standard_normal(method):
    sample = sample_macro(1, 20_000, method)
    assert sample.weights.sum() == pytest.approx(1)
    for point in (-1, 0, 2):
        assert sample.weights[sample.values < point].sum() == pytest.approx(norm.cdf(point), abs=0.01)


def test_a_plain_draw_does_not_depend_on_the_number_of_paths():
    assert sample_macro(3, 5).values.tolist() == sample_macro(3, 50).values[:5].tolist()


@pytest.mark.parametrize(("method", "paths"), [("plain", 4000), ("stratified", 4000), ("tilted", 400)])
def test_intervals_cover_the_lognormal_truth(method, paths):
    spread, level, runs = 0.6, 0.99, 150
    mean, quantile = np.exp(spread**2 / 2), np.exp(spread * norm.ppf(level))
    shortfall = mean * norm.cdf(spread - norm.ppf(level)) / (1 - level)
    truth = np.array([mean, quantile, quantile - mean, shortfall])
    covered, widths = np.zeros(4), np.zeros(4)
    for seed in range(runs):
        sample = sample_macro(seed, paths, method)
        noise = np.random.default_rng(seed).standard_normal(paths)
        outcomes = np.exp(spread * (0.96 * sample.values + 0.28 * noise))
        table = risk_measures(outcomes, sample.weights, stratified=sample.stratified, levels=[level])
        low, high = table["low"].to_numpy(), table["high"].to_numpy()
        covered += (low <= truth) & (truth <= high)
        widths += (high - low) / truth
    assert (covered / runs >= 0.9).all(), covered / runs
    assert (widths / runs < 0.3).all(), widths / runs


@pytest.mark.parametrize("method", METHODS)
def test_too_few_paths_leave_the_tail_unbounded(method):
    sample = sample_macro(1, 5, method)
    table = risk_measures(sample.values, sample.weights, stratified=sample.stratified, levels=[0.999])
    assert np.isinf(table["high"][1:]).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda: risk_measures([]),
        lambda: risk_measures([1, np.nan]),
        lambda: risk_measures([1, 2], [1, -1]),
        lambda: risk_measures([1, 2], levels=[99]),
        lambda: sample_macro(1, 0),
        lambda: sample_macro(1, 5, "tilt"),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
