import numpy as np
import pandas as pd
import pytest
from scipy import stats

from markets.errors import InputError
from markets.moves import MarketSettings, future_moves, past_moves
from markets.valuation import Market, business_days
from tests.margin.systems import START, system, table

REPLAY, SIMULATED = MarketSettings(moves="history"), MarketSettings(moves="simulated")


def dated_rates(rows):
    """From {date: the 1, 2 and 3-year rates in percent}."""
    cells = [
        (date, 12 * (n + 1), rate) for date, rates in rows.items() for n, rate in enumerate(rates) if rate
    ]
    return system(rates=table("date tenor_months rate_pct", *cells))


def ahead(system, days, settings=REPLAY, seed=1, path=0):
    market = Market.opening(system, START)
    return market, future_moves(system, market, business_days(START, days), settings, seed, path)


def behind(system, days, seed=1):
    return past_moves(system, Market.opening(system, START), days, MarketSettings(), seed)


def test_still_markets_stay_as_they_are():
    market, moves = ahead(system(), 3, MarketSettings())
    assert (len(moves), moves.notes) == (3, ())
    assert moves.apply(2, market) is market


def test_simulated_moves_have_the_stated_distribution():
    settings = MarketSettings(moves="simulated", degrees_of_freedom=8, spread_correlation=0.3)
    _, moves = ahead(system(), 50_000, settings)
    spreads, (one, two, ten) = moves.spreads[:, :, 0], moves.rates.T * 1e4
    assert np.corrcoef(spreads.T)[0, 1] == pytest.approx(0.3, abs=0.02)
    assert stats.kstest(spreads[:, 0], stats.t(8, scale=0.03 * np.sqrt(6 / 8)).cdf).pvalue > 0.01
    assert stats.kstest(spreads[:, 0], stats.norm(scale=0.03).cdf).pvalue < 1e-6
    assert (np.std((two + ten) / 2), np.std(ten - two)) == pytest.approx((5.2, 3.6), rel=0.02)
    np.testing.assert_array_equal(one, two)
    assert moves.notes == ("The daily moves of spreads and rates are simulated.",)


@pytest.mark.parametrize("quotes", ["spreads", "rates"])
def test_draws_depend_on_the_seed_and_path_but_not_on_the_length(quotes):
    def future(days, **luck):
        return getattr(ahead(system(), days, SIMULATED, **luck)[1], quotes)

    past = getattr(behind(system(), 10), quotes)
    np.testing.assert_array_equal(getattr(behind(system(), 500), quotes)[-10:], past)
    np.testing.assert_array_equal(future(500)[:10], future(10))
    for other in (future(10, seed=2), future(10, path=1), past[::-1]):
        assert not np.isclose(other, future(10)).any()


def test_a_replay_waits_over_a_holiday_bridges_a_gap_and_keeps_a_shock():
    rows = {
        "2019-12-04": (1.0, 2.0, 3.0),
        "2019-12-05": (1.1, None, 3.3),
        "2019-12-09": (1.2, None, None),
        "2019-12-10": (1.2, 2.5, 3.5),
    }
    market, moves = ahead(dated_rates(rows), 4)
    market, path = market.quoted(rates=market.rates + 0.01), []
    for day in range(4):
        market = moves.apply(day, market)
        path.append(market.rates * 100 - 1)
    np.testing.assert_allclose(path, [(1.1, 2.2, 3.3), (1.1, 2.2, 3.3), (1.2, 2.3, 3.4), (1.2, 2.5, 3.5)])
    assert not moves.spreads.any()
    assert "spreads have no history" in moves.notes[0]
    with pytest.raises(InputError, match="end on 2019-12-10, which allows a replay of 4 days"):
        ahead(dated_rates(rows), 5)


def test_a_replay_needs_a_history_and_names_long_gaps():
    with pytest.raises(InputError, match=r"market\.moves: there is no history"):
        ahead(system(), 1)
    _, moves = ahead(dated_rates({"2019-12-04": (1, 2, 3), "2020-03-04": (2, 3, 4)}), 5)
    assert "gaps of over 10 business days" in moves.notes[1]


def test_a_short_history_is_completed_by_simulation_and_never_looks_ahead():
    rows = {
        "2019-12-02": (1, 2, 3),
        "2019-12-03": (1.1, 2, 3),
        "2019-12-04": (1.3, 2, 3),
        "2019-12-05": (9, 9, 9),
    }
    moves = behind(dated_rates(rows), 5)
    np.testing.assert_allclose(moves.rates[-2:] * 100, [(0.1, 0, 0), (0.2, 0, 0)], atol=1e-12)
    assert moves.rates[:3].all()
    assert "rates cover 2 of the 5 business days" in moves.notes[0]
    assert "simulated history of spreads (seed 1)" in moves.notes[1]


def test_a_name_with_no_history_moves_with_the_others():
    rows = [("X", "2019-12-03", 100), ("Y", "2019-12-03", 100)]
    rows += [("X", "2019-12-04", 200), ("Y", "2019-12-04", 800), ("Z", "2019-12-04", 50)]
    moves = behind(system(spreads=table("reference date spread_bp", *rows).assign(tenor_months=60)), 1)
    np.testing.assert_allclose(np.exp(moves.spreads).ravel(), [2, 8, 4])
    assert moves.notes[0].endswith("the others does: Z.")


def test_the_look_back_rolls_into_the_run():
    past, (_, future) = behind(system(), 4), ahead(system(), 9, SIMULATED)
    periods = past.then(future, 2).over(horizon_days=3, count=2)
    expected = [past.rates[2] + past.rates[3] + future.rates[0], past.rates[3] + future.rates[:2].sum(axis=0)]
    np.testing.assert_allclose(periods.rates, expected)


def test_250_days_of_treasury_yields_land_on_the_real_ones(shared):
    yields = pd.read_csv(shared / "data/treasury-par-yields-1990-2021.csv", index_col=0, parse_dates=True)
    yields.columns = [int(name.split()[0]) * (12 if "Yr" in name else 1) for name in yields.columns]
    rates = yields.rename_axis(index="date", columns="tenor_months").stack().dropna().rename("rate_pct")
    real = system(rates=rates.reset_index())
    market, moves = ahead(real, 250)
    for day in range(250):
        market = moves.apply(day, market)
    np.testing.assert_allclose(market.rates * 100, yields.loc["2020-11-18", market.rate_tenors], atol=1e-10)

    # The 2-month bill begins in 2018, and the 30-year bond is missing from 2002 to 2006.
    past = behind(real, 5000)
    assert np.abs(past.rates).max() * 100 == pytest.approx(yields.diff().abs().max(axis=None))
    assert (past.rates[:1000] != 0).mean(axis=0).min() > 0.5
    assert len(past.notes) == 1


def test_replayed_spreads_give_the_curves_of_that_days_quotes_across_a_roll_date():
    days = np.append(START, business_days(START, 90))
    real = system(
        spreads=pd.DataFrame(
            {"date": days, "spread_bp": 100.0 + np.arange(91), "reference": "X", "tenor_months": 60}
        )
    )
    market, moves = ahead(real, 90)
    for day, date in enumerate(days[1:]):
        market = moves.apply(day, market.rolled(date))
    observed = Market.opening(real, days[-1])
    np.testing.assert_allclose(market.hazards, observed.hazards, rtol=1e-10)
    assert market.pillars == observed.pillars


def test_a_name_that_is_stale_at_the_start_still_lands_on_its_quote():
    rows = [("X", "2019-12-03", 100), ("Y", "2019-12-03", 100), ("X", "2019-12-04", 200)]
    rows += [("X", "2019-12-05", 210), ("Y", "2019-12-05", 130)]
    market, moves = ahead(system(spreads=table("reference date spread_bp", *rows).assign(tenor_months=60)), 1)
    np.testing.assert_allclose(moves.apply(0, market).spreads.ravel() * 1e4, [210, 130])
