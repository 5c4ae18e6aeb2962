"""Quotes, and curves at the edges."""

import numpy as np
import pandas as pd
import pytest

from abm.questions.pricing import price
from markets.errors import InputError
from markets.valuation import Market, business_days
from markets.valuation.dates import standard_maturity
from markets.valuation.schedules import distinct
from tests.valuation.systems import (
    DATE,
    DAY,
    RATES,
    TENORS,
    cds_table,
    opened,
    rates_table,
    spreads_table,
    swaps_table,
    system_of,
)

BLANK = np.nan


def clean_values_of_the_quotes(curves, rates=RATES, recovery=0.4, date=DATE):
    """Each quote's own contract, valued as a user's trade would be, and the prices."""
    spreads = spreads_table(curves, recovery)
    maturity = standard_maturity(date, spreads["tenor_months"].to_numpy())
    cds = cds_table(
        reference=spreads["reference"].array, coupon_bp=spreads["spread_bp"].array, maturity=maturity
    )
    system = system_of(cds=cds, spreads=spreads, rates=rates_table(rates))
    prices = price(system, date)
    settlement = Market.opening(system, date).discount(business_days(date, 3))[-1]
    return (prices.cds["value"] + prices.cds["accrued"] * settlement).to_numpy(), prices


@pytest.mark.parametrize("rates", [RATES, 0.0, -0.75, 25.0])
def test_extreme_curves_that_can_be_met_are_met(rates):
    curves = {
        "zero": [0] * 5,
        "zero at first": [0, 0, 20, 30, 40],
        "hazard cancels the negative rate": [45] * 5,
        "distressed": [10_000] * 5,
        "inverted": [15_000, 12_000, 11_700, 11_650, 11_640],
        "hopeless": [200_000] * 5,
        "one quote": [BLANK, BLANK, 300, BLANK, BLANK],
        "gaps": [50, BLANK, 90, BLANK, 120],
    }
    clean, prices = clean_values_of_the_quotes(curves, rates)
    met = clean[~prices.cds["reference"].isin(prices.curves.query("fit != 'met'")["reference"])]
    assert len(met) >= len(clean) - 5
    assert met == pytest.approx(0, abs=1e-9)
    assert np.isfinite(clean).all()


def test_a_negative_hazard_is_named_and_floored_and_later_quotes_are_still_met():
    clean, prices = clean_values_of_the_quotes({"FALLS": [900, 100, 400, 420, 430], "FINE": [100] * 5})
    [note] = prices.notes
    assert "FALLS" in note and "negative chance of default" in note and "FINE" not in note
    assert list(prices.curves["fit"][:3]) == ["met", "negative hazard", "met"]
    assert prices.curves["hazard"][1] == 0
    assert clean[1] > 0.01
    assert np.delete(clean, 1) == pytest.approx(0, abs=1e-10)


def test_a_quote_that_no_hazard_reaches_is_named_and_capped():
    clean, prices = clean_values_of_the_quotes({"STEEP": [100, 9000, BLANK, BLANK, BLANK]})
    [note] = prices.notes
    assert "STEEP" in note and "higher than any chance of default" in note
    assert list(prices.curves["fit"]) == ["met", "out of reach"]
    assert prices.curves["survival"][1] < 1e-100
    assert clean[1] < -0.1


@pytest.mark.parametrize("seed", range(10))
def test_any_curve_is_met_or_reported_on_the_right_side(seed):
    rng = np.random.default_rng(seed)
    level = 10 ** rng.uniform(-1, 6.5, (150, 1))
    curves = level * np.exp(rng.normal(0, 1, (150, 5)) * rng.choice([0, 0.01, 0.2, 2], (150, 1)))
    curves[rng.random(curves.shape) < 0.2] = BLANK
    clean, prices = clean_values_of_the_quotes(
        {f"N{row:03}": curve for row, curve in enumerate(curves)},
        rates=rng.choice([-3, -0.5, 0, 4, 40]),
        recovery=rng.choice([0, 0.4, 0.99]),
        date=DATE + rng.integers(400) * DAY,
    )
    fit, hazard = prices.curves["fit"], prices.curves["hazard"]
    assert clean[fit == "met"] == pytest.approx(0, abs=2e-9)
    assert (clean[fit == "negative hazard"] > 0).all() and (hazard[fit == "negative hazard"] == 0).all()
    assert (clean[fit == "out of reach"] < 0).all() and (hazard[fit == "out of reach"] == 365).all()


def test_with_no_interest_a_flat_spread_is_the_credit_triangle():
    market, _, _ = opened(spreads=spreads_table({"X": [120] * 5}), rates=rates_table(0.0))
    # The half day of extra accrual at default is all that separates the two.
    assert market.hazards[0] == pytest.approx(0.012 * 365 / 360 / 0.6, rel=1e-4)
    assert market.survival([DATE + 365 * DAY]).item() == pytest.approx(
        np.exp(-0.012 * 365 / 360 / 0.6), rel=1e-5
    )


def test_hazard_factors_replace_each_other_and_raise_survival_to_a_power():
    market, _, book = opened(cds=cds_table())
    dates = DATE + np.array([100, 2000, 9000]) * DAY
    scaled = market.with_hazard_factors(np.array([5.0, 5.0])).with_hazard_factors(np.array([2.0, 1.0]))
    assert scaled.survival(dates) == pytest.approx(market.survival(dates) ** np.array([[2], [1]]))
    assert book.values(scaled)[0] > book.values(market)[0] + 0.04


def test_each_name_takes_its_latest_day_and_stale_ones_are_noted():
    days = {
        "2019-11-01": {"X": [1] * 5, "Y": [2] * 5},
        "2019-12-03": {"X": [3, 3, 3, 3, BLANK]},
        "2019-12-05": {"Z": [4] * 5},
    }
    spreads = pd.concat(spreads_table(curves, BLANK).assign(date=day) for day, curves in days.items())
    rates = pd.concat(
        [rates_table().assign(date="2019-01-02"), rates_table(3.0)[:4].assign(date="2019-06-03")]
    )
    market = Market.opening(system_of(spreads=spreads, rates=rates), DATE)
    assert list(market.names) == ["X", "Y"]
    np.testing.assert_allclose(market.spreads * 1e4, [[3, 3, 3, 3, BLANK], [2] * 5])
    assert list(market.rates) == [0.03] * 4
    recovery, spreads, rates = market.notes
    assert "40% for X, Y" in recovery and "of Y are up to 33 days" in spreads and "2019-06-03" in rates


def test_a_market_needs_no_quotes_that_nothing_uses():
    market, sets, book = opened(spreads=None, rates=None)
    later = market.rolled(DATE + DAY).quoted(spreads=market.spreads, rates=market.rates).on_the_run()
    assert later.notes == () and later.discount([DATE + 900 * DAY]) == 1
    assert later.survival([DATE]).shape == (0, 1)
    assert len(sets) == len(book.values(later)) == len(book.trades(later).value) == 0


def test_tenors_of_days_and_weeks_are_deposits():
    rates = pd.DataFrame({"tenor": ["ON", "1W", "1.5 Mo", "15M"], "rate_pct": 3.6})
    week = swaps_table(start="2019-12-06", maturity="2019-12-13", fixed_rate_pct=3.6)
    longer = swaps_table(start="2019-12-06", maturity="2021-03-06", fixed_rate_pct=3.6)
    values = price({"swaps": pd.concat([week, longer]), "rates": rates}, DATE).swaps["value"]
    assert values.to_numpy() == pytest.approx(0, abs=1e-12)


def test_quotes_that_cannot_be_used_are_refused():
    market, _, _ = opened()
    with pytest.raises(InputError, match="spreads of X, Y are negative"):
        market.quoted(spreads=-market.spreads)
    with pytest.raises(InputError, match="No positive discount factors"):
        market.quoted(rates=np.where(market.rate_tenors > 120, 0.5, 0.01)).discount([DATE])
    with pytest.raises(InputError, match="whole number of months"):
        opened(spreads=spreads_table().replace({"tenor_months": {TENORS[0]: 1}}))


def test_business_days_skip_weekends():
    assert list(map(str, business_days(np.datetime64("2019-12-05"), 2))) == ["2019-12-06", "2019-12-09"]
    assert list(map(str, business_days(np.datetime64("2019-12-07"), 1))) == ["2019-12-09"]


@pytest.mark.parametrize(
    ("lowest", "highest", "count"), [(-50, 50, 300), (-(10**12), 10**12, 300), (0, 1, 0)]
)
def test_distinct_keys_are_those_of_numpy_whether_close_together_or_far_apart(lowest, highest, count):
    keys = np.random.default_rng(0).integers(lowest, highest, count).repeat(2)
    for found, expected in zip(distinct(keys), np.unique(keys, return_inverse=True), strict=True):
        np.testing.assert_array_equal(found, expected)
