"""Every 95% interval covers the exact value about as often as it says.

With 300 trials, an interval that truly covers 95% falls under 92% in one test of a hundred.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import binom, binomtest, multivariate_normal

import abm
import experiments
from abm.questions.tranches.simulated import _prices
from experiments.montecarlo.batch import Batch
from experiments.montecarlo.draws import SampledPaths
from experiments.montecarlo.sample import Sample
from markets.intervals import is_rare
from markets.risk import risk_measures, sample_macro
from tests.systems import table

TRIALS, ENOUGH = 300, 0.92
LEVEL, PD, RHO, FIRMS = 0.99, 0.02, 0.2, 100

every_sampling = pytest.mark.parametrize("method", ["plain", "stratified", "tilted"])


def default_rate(macro):
    return ndtr((ndtri(PD) + np.sqrt(RHO) * macro) / np.sqrt(1 - RHO))


def vasicek():
    """An infinite portfolio's default rate, and its exact mean, quantile and expected shortfall."""
    both = multivariate_normal(cov=[[1, np.sqrt(RHO)], [np.sqrt(RHO), 1]]).cdf([ndtri(PD), -ndtri(LEVEL)])
    return lambda macro, _: default_rate(macro), (PD, default_rate(ndtri(LEVEL)), both / (1 - LEVEL))


def finite_portfolio():
    """The number of defaults among a hundred firms, whose law is a mixture of binomials."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(101)
    counts = np.arange(FIRMS + 1)
    chances = weights @ binom.pmf(counts, FIRMS, default_rate(nodes)[:, None]) / weights.sum()
    quantile = np.searchsorted(chances.cumsum(), LEVEL)
    shortfall = quantile + chances @ np.maximum(counts - quantile, 0) / (1 - LEVEL)
    return lambda macro, rng: rng.binomial(FIRMS, default_rate(macro)), (FIRMS * PD, quantile, shortfall)


def coverage(intervals, exact):
    low, high = np.moveaxis(np.array(intervals), -1, 0)
    return ((low <= exact) & (exact <= high)).mean(axis=0)


def sample(draws, method, **outcomes):
    roster = {"random": ["the wealth test"], "id": ["A"], "name": [""], "type": ["firm"]}
    drawn = SampledPaths(method, np.arange(len(draws.values)), draws.values, draws.weights)
    return Sample(Batch(outcomes=outcomes, texts=roster), drawn, [LEVEL], 0.95, custom=False)


@every_sampling
@pytest.mark.parametrize("portfolio", [vasicek, finite_portfolio])
def test_the_mean_quantile_value_at_risk_and_expected_shortfall(portfolio, method):
    draw, (mean, quantile, shortfall) = portfolio()
    exact, intervals = np.array([mean, quantile, quantile - mean, shortfall]), []
    for seed in range(TRIALS):
        draws = sample_macro(seed, 1000, method)
        outcomes = draw(draws.values, np.random.default_rng(seed))
        measures = risk_measures(outcomes, draws.weights, stratified=draws.stratified, levels=[LEVEL])
        intervals.append(np.c_[measures["low"], measures["high"]])
    assert (coverage(intervals, exact) >= ENOUGH).all(), coverage(intervals, exact)
    # Width alone must not do it.
    assert (np.median(np.diff(intervals)[..., 0], axis=0) < 0.6 * exact).all()


@every_sampling
def test_a_default_probability(method):
    intervals = []
    for seed in range(TRIALS):
        draws = sample_macro(seed, 200, method)
        defaulted = np.random.default_rng(seed).random(200) < default_rate(draws.values)
        row = sample(draws, method, defaulted=np.array([draws.weights @ defaulted])).institutions().iloc[0]
        intervals.append([row["default_probability_low"], row["default_probability_high"]])
    assert coverage(intervals, PD) >= ENOUGH


def paired_changes(method, paths):
    """The policy saves an exponential loss of mean 1, on the paths where one firm would have defaulted."""
    for seed in range(TRIALS):
        draws, rng = sample_macro(seed, paths, method), np.random.default_rng(seed)
        changes = -rng.exponential(size=paths) * (rng.random(paths) < default_rate(draws.values))
        mean = sample(draws, method).measures(changes).iloc[0]
        yield [mean["low"], mean["high"]], is_rare(changes, draws.weights)


@every_sampling
def test_a_paired_change_that_one_path_in_fifty_shows(method):
    intervals, rare = zip(*paired_changes(method, 3000), strict=True)
    assert coverage(intervals, -PD) >= ENOUGH
    assert np.mean(rare) < 0.25


@every_sampling
def test_a_change_that_too_few_paths_show_is_covered_or_called_rare(method):
    """At 500 tilted paths the interval alone covers only 91%."""
    intervals, rare = zip(*paired_changes(method, 500), strict=True)
    low, high = np.transpose(intervals)
    assert np.mean(((low <= -PD) & (high >= -PD)) | rare) >= 0.95


@pytest.mark.parametrize("events", [1, 3, 20, 500, 998])
def test_the_mean_of_an_event_is_bounded_no_closer_than_its_exact_binomial_interval(events):
    exact = binomtest(events, 1000).proportion_ci()
    mean = risk_measures(np.arange(1000) < events, levels=[]).iloc[0]
    assert mean["low"] <= exact.low + 1e-5
    assert mean["high"] >= exact.high - 1e-5
    assert mean["high"] - mean["low"] < 1.4 * (exact.high - exact.low)


def test_simulated_tranche_prices():
    """Poisson defaults, priced exactly by the forward equation. About one path in 50 reaches the last."""
    model, ends = abm.Intensity.poisson(1, names=10, horizon=1), np.array([0.25, 0.5, 0.75, 1])
    contracts = table("attach_pct detach_pct", (0, 6), (6, 18), (18, 60)).assign(maturity_years=1)
    exact = abm.price_tranches(contracts, model)["fair_running_bp"].to_numpy()
    fit, intervals = abm.calibrate_tranches(contracts.assign(running_bp=exact), names=10), []
    for seed in range(15):
        counts = np.random.default_rng(seed).poisson(0.25, (200, 4)).cumsum(axis=1)
        intervals.append(_prices(fit, abm.Projection(ends, counts, 10))[["low", "high"]].to_numpy())
    # Of 45 intervals that cover 95%, more than six miss in under one test of a hundred.
    assert coverage(intervals, exact).mean() >= 39 / 45


def one_firm(pd_a_year, **options):
    firm = pd.DataFrame({"id": ["A"], "type": "firm", "equity": 10, "pd": pd_a_year})
    return experiments.simulate({"months": 12}, system={"institutions": firm}, **options)


def test_too_few_paths_for_the_tail_that_is_shown_or_asked_for_is_a_warning():
    assert ["tail at 99% " in each for each in one_firm(0.15, paths=100).warnings] == [True]
    enough = one_firm(0.15, paths=1000)
    assert enough.warnings == ()
    assert any("tail at 99.9% " in note for note in enough.notes)
    assert "tail at 99.9% " in one_firm(0.15, paths=1000, levels=[0.999]).warnings[0]


def test_an_event_that_is_seldom_or_never_seen_is_pointed_out():
    assert "too few paths to trust its interval" in one_firm(0.004, paths=1000).warnings[0]
    # 1 - 0.025 ** (1 / 1000)
    assert any("a chance of up to 0.368%" in note for note in one_firm(1e-9, paths=1000).notes)
