from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from abm.questions.tranches import Intensity, Projection, calibrate_tranches, price_tranches
from markets.errors import ConvergenceError, InputError
from markets.tranches import arbitrage, calibration
from markets.tranches.itraxx import bundled_quotes
from markets.tranches.quotes import Conditions
from tests.plain.tranches import tranche_legs


@pytest.mark.parametrize("name", ["2005-09-26", "2007-03-15", "2008-03-25-consistent"])
def test_published_quotes_are_met_within_a_hundredth_of_a_basis_point(calibrated, name):
    fit = calibrated(f"itraxx-{name}")
    losses = fit.intensity.distribution(np.arange(41) / 4)
    for row in bundled_quotes()[f"itraxx-{name}"].itertuples():
        terms = (row.maturity_years, row.attach_pct / 100, row.detach_pct / 100, 125, 0.4, 0.04)
        protection, annuity = tranche_legs(lambda years: losses[round(4 * years)], *terms)
        assert 1e4 * protection == pytest.approx(100 * row.upfront_pct + row.running_bp * annuity, abs=0.001)
    assert fit.quotes["model"].to_numpy() == pytest.approx(fit.quotes["market"].to_numpy(), abs=1e-4)


def test_entropy_and_expected_defaults_match_an_independent_calibration(calibrated):
    fit = calibrated("itraxx-2007-03-15")
    assert fit.entropy == pytest.approx(4.5725, abs=5e-5)
    assert fit.expected_defaults[5] == pytest.approx(2.4897, abs=5e-5)


@pytest.mark.parametrize("date", ["2005-09-26", "2007-03-15", "2008-03-25"])
def test_the_bundled_quotes_are_the_reference_cases(shared, date):
    reference = pd.read_csv(shared / "cases" / "itraxx" / f"{date}.csv")
    pd.testing.assert_frame_equal(bundled_quotes()[f"itraxx-{date}"], reference, check_dtype=False)


@pytest.mark.parametrize("width", [0, 0.1, 0.6])
def test_the_dual_solves_the_primal_over_every_path(width):
    spreads = np.array([9000.0, 2500.0])
    quotes = pd.DataFrame({"maturity_years": 0.5, "attach_pct": [0, 20], "detach_pct": [20, 60]})
    quotes = quotes.assign(running_bp=spreads, bid=spreads * (1 - width), ask=spreads * (1 + width))
    paths = list(combinations_with_replacement(range(4), 2))

    def step(before, after):
        return stats.poisson.pmf(after - before, 0.25) if after < 3 else stats.poisson.sf(2 - before, 0.25)

    def legs(path, points):
        return tranche_legs(lambda years: np.eye(4)[path[round(4 * years) - 1]], 0.5, *points, 3, 0.4, 0.04)

    prior = np.array([step(0, first) * step(first, second) for first, second in paths])
    protection, annuity = np.array(
        [[legs(path, points) for points in ((0, 0.2), (0.2, 0.6))] for path in paths]
    ).T
    at_bid, at_ask = (protection - spreads[:, None] * (1 + side * width) / 1e4 * annuity for side in (-1, 1))
    priced = [(at_bid, 0, np.inf), (at_ask, -np.inf, 0)] if width else [(at_bid, 0, 0)]
    primal = optimize.minimize(
        lambda chances: special.rel_entr(chances, prior).sum(),
        prior,
        method="SLSQP",
        bounds=[(1e-12, 1)] * len(paths),
        constraints=[optimize.LinearConstraint(*terms) for terms in [*priced, (np.ones(len(paths)), 1, 1)]],
        tol=1e-13,
    )
    assert calibrate_tranches(quotes, names=3).entropy == pytest.approx(primal.fun, abs=1e-7)


def test_bid_and_ask_are_kept_at_less_entropy(calibrated):
    fit = calibrated("itraxx-2007-03-15-bid-ask")
    assert fit.quotes["model"].between(fit.quotes["bid"] - 1e-6, fit.quotes["ask"] + 1e-6).all()
    assert fit.entropy < calibrated("itraxx-2007-03-15").entropy


PRIOR_TABLE = pd.DataFrame(
    {"years": [3.1, 3.1, None, None], "defaults": [0, 2, 0, 5], "intensity": [1, 4, 2, 9]}
)
PRIOR_STEPS = Intensity.stepped([3.1, 10], [[1] * 2 + [4] * 123, [2] * 5 + [9] * 120])


@pytest.mark.parametrize(
    ("prior", "model"),
    [
        (2.5, Intensity.poisson(2.5, names=125, horizon=10)),
        (PRIOR_TABLE, PRIOR_STEPS),
        (lambda _, defaults: 1 + defaults / 4, Intensity.stepped([10], [1 + np.arange(125) / 4])),
    ],
)
def test_quotes_priced_from_the_prior_return_the_prior(quoted_by, prior, model):
    fit = calibrate_tranches(quoted_by(model), prior=prior)
    assert fit.entropy == pytest.approx(0, abs=1e-10)
    assert fit.intensity.rates([0.1, 3, 5, 9.9]) == pytest.approx(model.rates([0.1, 3, 5, 9.9]))


def test_a_calibration_can_be_the_prior_of_the_next(calibrated, quotes):
    # Minimum entropy is additive over nested sets of conditions (Csiszár's Pythagorean identity).
    first = calibrate_tranches(quotes[12:])
    second = calibrate_tranches(quotes, prior=first.intensity)
    assert first.entropy + second.entropy == pytest.approx(calibrated("itraxx-2007-03-15").entropy)


def test_an_index_and_a_basket_can_be_quoted_on_a_curve():
    quotes = pd.DataFrame({"kind": ["index", "kth"], "k": [None, 2], "maturity_years": [4.7, 3]})
    rates = pd.DataFrame({"tenor": ["1Y", "5Y"], "rate_pct": [1, 6]})
    fit = calibrate_tranches(quotes.assign(running_bp=[120, 90]), names=10, rates=rates)
    prices = price_tranches(quotes, fit.intensity, rates=rates)
    assert prices["fair_running_bp"].to_numpy() == pytest.approx([120, 90])
    assert fit.price(quotes).equals(prices)


def test_drawn_paths_reprice_the_tranches_within_sampling_error(calibrated, quotes):
    times = calibrated("itraxx-2007-03-15").intensity.default_times(40_000, np.random.default_rng(1))
    ends = np.arange(1, 41) / 4
    counts = np.stack([(times <= end).sum(axis=1) for end in ends], axis=1)
    values = [
        price_tranches(quotes, Projection(ends, part, 125))["value_pct"] for part in np.split(counts, 20)
    ]
    assert np.all(np.abs(np.mean(values, axis=0)) < 3.5 * stats.sem(values, axis=0))


def test_the_order_of_rows_changes_nothing(calibrated, quotes):
    fit, reversed_fit = calibrated("itraxx-2007-03-15"), calibrate_tranches(quotes[::-1])
    assert reversed_fit.entropy == fit.entropy
    assert reversed_fit.quotes["contract"].tolist() == fit.quotes["contract"].tolist()[::-1]


def test_an_unconverged_fit_is_never_returned(monkeypatch, quotes):
    monkeypatch.setattr(calibration, "MOST_STEPS", 3)
    with pytest.raises(ConvergenceError, match="still missed"):
        calibrate_tranches(quotes)


def test_the_2008_table_is_refused_for_its_last_two_quotes():
    with pytest.raises(InputError, match="admit arbitrage") as refusal:
        calibrate_tranches("itraxx-2008-03-25")
    blamed = refusal.value.problems[1:]
    assert [problem.row for problem in blamed] == [18, 19]
    assert blamed[0].message.startswith("10Y 12–22% at 25 bp contradicts 7Y")
    assert blamed[1].message.startswith("10Y 22–100% at 10.75 bp contradicts 7Y")


def test_a_tranche_beyond_the_largest_loss_is_impossible_alone():
    quotes = pd.DataFrame({"maturity_years": [5], "attach_pct": 60, "detach_pct": 100, "running_bp": 1})
    with pytest.raises(InputError, match="cannot be met even alone"):
        calibrate_tranches(quotes)


def test_likely_slips_of_unit_and_blank_upfronts_are_pointed_out(calibrated, quotes):
    five_years = quotes[:6]
    assert len(calibrated("itraxx-2007-03-15").notes) == 1
    assert "no upfront_pct (row 2)" in calibrate_tranches(five_years.drop(columns="upfront_pct")).notes[0]
    assert "not 0.3" in calibrate_tranches(five_years.assign(upfront_pct=[0.12, 0, 0, 0, 0, 0])).notes[0]
    fractions = quotes.assign(attach_pct=quotes["attach_pct"] / 100, detach_pct=quotes["detach_pct"] / 100)
    with pytest.raises(InputError, match=r"(?s)no smaller set will do.*write 3, not 0\.03"):
        calibrate_tranches(fractions)


def test_a_range_can_absorb_a_contradiction():
    # The junior tranche must pay at least what the senior does.
    quotes = pd.DataFrame({"maturity_years": 2, "attach_pct": [3, 6], "detach_pct": [6, 9]})
    quotes = quotes.assign(running_bp=[100, 101], bid=[99.8, 100.8], ask=[100.2, 101.2])
    with pytest.raises(InputError, match="arbitrage"):
        calibrate_tranches(quotes, names=40)
    model = calibrate_tranches(quotes.assign(bid=[90, 91], ask=[110, 111]), names=40).quotes["model"]
    assert 91 - 1e-6 <= model[1] <= model[0] <= 110 + 1e-6


@pytest.mark.parametrize(("seed", "rounds"), [*((seed, 12) for seed in range(12)), (1, 1), (5, 1), (7, 1)])
def test_the_blame_is_the_least_that_linear_programs_over_all_paths_allow(monkeypatch, seed, rounds):
    monkeypatch.setattr(arbitrage, "MOST_ROUNDS", rounds)
    rng = np.random.default_rng(seed)
    payoffs, one_sided = rng.normal(0.1, 1, (3, 4, 6)), rng.random(6) < 0.3
    by_path = np.array(
        [payoffs[range(3), path].sum(axis=0) for path in combinations_with_replacement(range(4), 3)]
    )

    def consistent(kept):
        kept = sorted(kept)
        priced = optimize.LinearConstraint(by_path.T[kept], 0, np.where(one_sided[kept], np.inf, 0))
        mixture = optimize.LinearConstraint(np.ones(len(by_path)), 1, 1)
        return optimize.milp(np.zeros(len(by_path)), constraints=[priced, mixture]).success

    most = next(size for size in range(6, -1, -1) if any(map(consistent, combinations(range(6), size))))
    found = arbitrage.find_arbitrage(Conditions(np.arange(1.0, 4), payoffs, one_sided, np.arange(6)))
    assert (found is None) == (most == 6)
    if found:
        kept = set(range(6)) - set(found.conflicts)
        assert consistent(kept)
        assert found.fewest or rounds == 1
        assert len(kept) == most or not found.fewest
        for quote, others in found.conflicts.items():
            assert not consistent({quote, *others})
            assert all(consistent({quote, *others} - {other}) for other in others)
