import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from abm.questions.tranches import Intensity, Projection
from markets.errors import InputError
from markets.tranches.forward import log_transition


def forward_equation(rates_at, start, span):
    """Minca (2011) II.12, by a general ODE solver."""

    def slope(years, chances):
        return -np.diff(rates_at(years) * chances[:-1], prepend=0, append=0)

    return solve_ivp(slope, span, start, method="LSODA", rtol=1e-9, atol=1e-12).y[:, -1]


@settings(max_examples=30)
@given(
    st.lists(st.sampled_from([0, 1e-9, 1, 400]) | st.floats(0.01, 90), min_size=1, max_size=7),
    st.floats(0, 2),
)
def test_transitions_are_the_matrix_exponential(rates, years):
    generator = np.diag(rates, 1) - np.diag([*rates, 0])
    ours = np.exp(log_transition(np.array(rates, dtype=float), years))
    assert ours == pytest.approx(expm(generator * years), abs=1e-8)


def test_poisson_tails_keep_their_digits():
    ours = log_transition(np.ones(125), 0.25)[0]
    assert ours[:-1] == pytest.approx(stats.poisson.logpmf(np.arange(125), 0.25), rel=1e-12)
    assert np.exp(ours[-1]) == pytest.approx(stats.poisson.sf(124, 0.25), rel=1e-10, abs=0)


def test_independent_names_default_binomially():
    model = Intensity.from_function(lambda _, defaults: 0.3 * (125 - defaults), names=125, horizon=5)
    expected = stats.binom.pmf(np.arange(126), 125, 1 - np.exp(-0.3 * 4.1))
    assert model.distribution(4.1)[0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_function_of_time_converges_at_second_order():
    def rates(years, defaults):
        return 0.5 + years**2 / 4 + 0.3 * defaults

    exact = forward_equation(lambda years: rates(years, np.arange(10)), np.eye(11)[0], (0, 2))
    models = [Intensity.from_function(rates, names=10, horizon=2, steps_per_year=steps) for steps in (12, 48)]
    coarse, fine = (np.abs(model.distribution(2)[0] - exact).max() for model in models)
    assert coarse < 1e-4
    assert coarse / fine == pytest.approx(16, rel=0.05)


@pytest.fixture
def reweighted():
    rng = np.random.default_rng(4)
    return Intensity(np.array([0.5, 1.0]), rng.uniform(0.5, 6, (2, 6)), rng.normal(0, 1, (2, 7)))


def test_reweighted_rates_drive_the_reweighted_distribution(reweighted):
    chances = np.eye(7)[0]
    for span in ((0, 0.5), (0.5 + 1e-9, 0.8)):
        chances = forward_equation(lambda years: reweighted.rates(years)[0], chances, span)
        assert reweighted.distribution(span[1])[0] == pytest.approx(chances, abs=1e-7)


def test_drawn_times_have_the_distribution_between_period_ends_too(reweighted):
    times = reweighted.default_times(40_000, np.random.default_rng(1))
    assert np.all(times[:, 1:] >= times[:, :-1])
    for years in (0.2, 0.5, 0.85, 1.0):
        seen = np.bincount((times <= years).sum(axis=1), minlength=7)
        assert stats.chisquare(seen, 40_000 * reweighted.distribution(years)[0]).pvalue > 0.001


def test_no_default_is_drawn_where_the_intensity_is_zero():
    model = Intensity.stepped([1, 2], [[0, 0, 0], [50, 0, 50]])
    times = model.default_times(100, np.random.default_rng(1))
    assert np.all((times[:, 0] > 1) & (times[:, 0] < 2) & np.isinf(times[:, 1]))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Intensity.poisson(-1, names=5, horizon=1), "not -1"),
        (lambda: Intensity.poisson(np.nan, names=5, horizon=1), "not nan"),
        (lambda: Intensity.poisson(1, names=0, horizon=1), "names must"),
        (lambda: Intensity.stepped([2, 1], [[1], [1]]), "rising"),
        (lambda: Intensity.poisson(1, names=5, horizon=1).distribution(1.5), "covers 0 to 1 years"),
        (lambda: Projection([1, 2], [[2, 1]], 5), "never fall"),
        (lambda: Projection([1, 2], [[2, 6]], 5), "from 0 to 5"),
        (lambda: Projection([1], [[2, 3]], 5), "a column for each time"),
        (lambda: Projection([1], [[2]], 5, [-1]), "a probability for each path"),
    ],
)
def test_nonsense_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_a_projection_of_clustered_paths_has_their_marginals():
    rng = np.random.default_rng(2)
    # A hidden factor and several defaults a step: the count alone is not Markov.
    counts = rng.poisson(rng.choice([0.1, 2.0], (400, 1)), (400, 3)).cumsum(axis=1).clip(max=8)
    projection = Projection([0.25, 0.5, 1.0], counts, 8)
    chances = np.eye(9)[0]
    for step, (start, end) in enumerate([(0, 0.25), (0.25, 0.5), (0.5, 1.0)]):
        span = (start + 1e-8, end - 1e-8)
        chances = forward_equation(lambda years: np.nan_to_num(projection.rates(years)[0]), chances, span)
        seen = np.bincount(counts[:, step], minlength=9) / 400
        assert chances == pytest.approx(seen, abs=1e-5)
        assert projection.distribution(end)[0] == pytest.approx(seen, abs=1e-14)


def test_the_projection_of_a_mixed_poisson_process_is_its_known_intensity():
    # With a rate drawn from Gamma(2, 1), E[rate | k defaults by t] = (2 + k) / (1 + t).
    rng, ends = np.random.default_rng(3), np.arange(1, 11) / 10
    counts = rng.poisson(rng.gamma(2, size=(100_000, 1)) / 10, (100_000, 10)).cumsum(axis=1)
    rates = Projection(ends, counts, 60).rates(0.55)[0]
    assert rates[:4] == pytest.approx((2 + np.arange(4)) / 1.55, rel=0.06)
    assert np.isnan(rates[-1])


def test_weights_count_as_repeated_paths():
    weighted = Projection([1, 2], [[0, 1], [2, 4]], 5, [0.75, 0.25])
    repeated = Projection([1, 2], [[0, 1]] * 3 + [[2, 4]], 5)
    assert weighted.distribution([0.4, 1.7]) == pytest.approx(repeated.distribution([0.4, 1.7]))


def test_experience_shares_a_step_among_the_counts_passed_through():
    defaults, years = Projection([0.3, 1], [[2, 2], [0, 1]], 3).experience(np.array([1]))
    assert defaults[0] == pytest.approx([1, 0.5, 0])
    assert years[0] == pytest.approx(np.array([0.1 + 0.3 + 0.35, 0.1 + 0.35, 0.1 + 0.7]) / 2)
