import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from abm.questions.tranches import GaussianCopula, Intensity, base_correlations, price_tranches
from markets.errors import InputError
from markets.tranches.contracts import Contracts, Legs
from markets.tranches.copula import copula_distribution
from tests.plain.tranches import tranche_legs

INDEPENDENT = Intensity.from_function(lambda _, defaults: 0.02 * (20 - defaults), names=20, horizon=10)


def tranches(points, maturity=5):
    return pd.DataFrame({"maturity_years": maturity, "attach_pct": points[:-1], "detach_pct": points[1:]})


def test_tranches_at_any_points_match_the_plain_sum():
    contracts = tranches([0, 1.7, 4.4, 31, 100], maturity=3.75).assign(running_bp=100, upfront_pct=2)
    for row in price_tranches(contracts, INDEPENDENT, recovery=0.3, rate_pct=6).itertuples():
        protection, annuity = tranche_legs(
            lambda years: stats.binom.pmf(range(21), 20, 1 - np.exp(-0.02 * years)),
            *(3.75, row.attach_pct / 100, row.detach_pct / 100, 20, 0.3, 0.06),
        )
        assert row.fair_upfront_pct == pytest.approx(100 * (protection - 0.01 * annuity))
        assert row.fair_running_bp == pytest.approx(1e4 * (protection - 0.02) / annuity)
        assert row.value_pct == pytest.approx(100 * (protection - 0.01 * annuity - 0.02))


def test_an_index_and_a_first_to_default_pay_the_spread_of_their_hazard():
    # Each quarter loses (1 − R)(e^(h/4) − 1) per unit still paying a quarter's premium.
    contracts = pd.DataFrame({"kind": ["index", "kth"], "k": [None, 1], "maturity_years": 7})
    expected = 1e4 * 0.6 * 4 * np.expm1(np.array([0.02, 20 * 0.02]) / 4)
    assert price_tranches(contracts, INDEPENDENT)["fair_running_bp"].to_numpy() == pytest.approx(expected)


def test_every_kth_to_default_swap_together_protects_the_index():
    contracts = pd.DataFrame(
        {"kind": ["index"] + ["kth"] * 20, "k": [None, *range(1, 21)], "maturity_years": 5}
    )
    legs = price_tranches(contracts, GaussianCopula(names=20, hazard=0.05, correlation=0.5))
    for leg in ("protection_pct", "annuity"):
        assert legs[leg][1:].mean() == pytest.approx(legs[leg][0])


def test_an_odd_maturity_starts_with_a_short_period():
    contracts = pd.concat([tranches([0, 100], maturity) for maturity in (0.6, 1)])
    annuity = price_tranches(contracts, Intensity.poisson(0, names=3, horizon=1), rate_pct=10)["annuity"]
    assert annuity[0] == pytest.approx(0.1 * np.exp(-0.01) + 0.25 * (np.exp(-0.035) + np.exp(-0.06)))


def test_a_par_curve_discounts_as_its_continuous_rate():
    rates = pd.DataFrame({"tenor": ["2Y", "5Y", "10Y"], "rate_pct": 200 * np.expm1(0.07 / 2)})
    on_curve = price_tranches(tranches([0, 3, 100]), INDEPENDENT, rates=rates)
    flat = price_tranches(tranches([0, 3, 100]), INDEPENDENT, rate_pct=7)
    assert on_curve["annuity"].to_numpy() == pytest.approx(flat["annuity"].to_numpy(), rel=2e-4)


def test_a_dated_curve_is_read_on_its_date():
    rates = pd.DataFrame({"date": ["2007-03-15", "2008-03-25"], "2Y": [0.0, 9.0], "10Y": [0.0, 9.0]})
    safe = Intensity.poisson(0, names=3, horizon=5)
    assert price_tranches(tranches([0, 3]), safe, rates=rates, date="2007-06-01")["annuity"][
        0
    ] == pytest.approx(5)
    assert "2008-03-25" in price_tranches(tranches([0, 3]), safe, rates=rates).attrs["notes"][-1]
    with pytest.raises(InputError, match="no rate on or before"):
        price_tranches(tranches([0, 3]), safe, rates=rates, date="2001-01-01")


def test_the_copula_gives_hull_and_whites_spreads():
    # Hull and White (2004), correlation 0.3. They print whole basis points.
    copula = GaussianCopula(names=100, hazard=0.01, correlation=0.3)
    spreads = price_tranches(tranches([0, 3, 6, 10, 100]), copula, rate_pct=5)["fair_running_bp"].to_numpy()
    assert spreads[:3] == pytest.approx([1487, 472, 203], rel=0.03)
    assert round(spreads[3]) == 7
    # What is left is the convention: losses paid in mid-quarter, with the premium accrued by then.
    early = spreads * np.exp(0.05 / 8)
    assert early / (1 + early / 1e4 / 8) == pytest.approx([1487, 472, 203, 7], abs=2.5)


@pytest.mark.parametrize("correlation", [0, 0.01, 0.3, 0.99])
def test_the_copula_matches_adaptive_quadrature(correlation):
    def given(factor):
        score = (stats.norm.ppf(0.05) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)
        return stats.binom.pmf(np.arange(126), 125, stats.norm.cdf(max(score, -30))) * stats.norm.pdf(factor)

    expected = integrate.quad_vec(given, -9, 9, epsabs=1e-10)[0]
    assert copula_distribution(np.array([0.05]), correlation, 125)[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("correlation", [0.02, 0.3, 0.95, 1])
def test_a_copulas_base_correlations_are_flat(correlation):
    copula = GaussianCopula(names=50, hazard=0.02, correlation=correlation)
    implied = base_correlations(copula, years=[1.6, 5], strikes_pct=[0.5, 3, 10])["base_correlation"]
    assert implied.to_numpy() == pytest.approx(correlation, abs=1e-4)


def test_base_correlations_reprice_the_calibrated_base_tranche(calibrated):
    fit = calibrated("itraxx-2007-03-15")
    for row in fit.base_correlations(years=6.25, strikes_pct=[1, 4.5, 35]).itertuples():
        terms = np.array([[6.25], [0], [row.strike_pct / 100]])
        legs = Legs.of(Contracts.tranches(*terms), 125, 0.4, lambda years: np.exp(-0.04 * years))
        losses = fit.intensity.distribution(legs.dates)
        copula = copula_distribution(losses @ np.arange(126) / 125, row.base_correlation, 125)
        assert legs.values(copula)[0] == pytest.approx(legs.values(losses)[0], rel=1e-4)


def test_no_correlation_is_invented():
    # Each default calms the rest, so losses vary less than those of independent names.
    calming = Intensity.from_function(lambda _, defaults: 2 * 0.3**defaults, names=20, horizon=5)
    assert base_correlations(calming, years=5, strikes_pct=[6, 60, 80])["base_correlation"].isna().all()
