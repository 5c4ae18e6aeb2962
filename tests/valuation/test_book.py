"""Netting sets, and a book through time."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from abm.questions.pricing import price
from markets.errors import InputError
from markets.valuation import book as book_module, business_days
from markets.valuation.dates import standard_maturity
from tests.valuation.systems import (
    CURVES,
    DATE,
    DAY,
    INSTITUTIONS,
    cds_table,
    opened,
    rates_table,
    spreads_table,
    swaps_table,
    system_of,
)

A, B, C, H = range(4)
INDEX = pd.DataFrame(
    {
        "index": "I",
        "reference": ["X", "Y", "GONE"],
        "weight": [0.5, 0.3, 0.2],
        "defaulted": [False, None, True],
    }
)


def random_tables(seed, size=60):
    rng = np.random.default_rng(seed)

    def parties(long, short):
        pairs = np.array([rng.permutation(list("ABC"))[:2] for _ in range(size)])
        notional, ccp = rng.uniform(1, 9, size), rng.choice(["H", None], size)
        return {long: pairs[:, 0], short: pairs[:, 1], "notional": notional, "ccp": ccp}

    start = DATE + rng.integers(-900, 300, size) * DAY
    return {
        "cds": cds_table(
            **parties("buyer", "seller"),
            reference=rng.choice(list("XYZI"), size),
            maturity=standard_maturity(DATE, 3 * rng.integers(0, 18, size)),
            recovery=rng.choice([np.nan, 0.1], size),
        ),
        "swaps": swaps_table(
            **parties("payer", "receiver"), start=start, maturity=start + rng.integers(200, 4000, size) * DAY
        ),
        "indices": INDEX,
        "spreads": spreads_table({**CURVES, "Z": [np.nan, 200, np.nan, 260, np.nan]}),
    }


def net_by_institution(sets, amounts):
    return np.bincount(sets.first, amounts, 4) - np.bincount(sets.second, amounts, 4)


def daily_calls(market, book, days):
    """Each day's variation margin per calendar day, and its coupons, for the first netting set."""
    calls, coupons, value = [], [], book.values(market)
    for date in business_days(market.date, days):
        before, market = market, market.rolled(date)
        paid, earlier, value = book.cash_flows(before, market)[0], value, book.values(market)
        calls.append((value - earlier + paid)[0] / ((date - before.date) / DAY))
        coupons.append(paid[0])
    return np.array(calls), np.array(coupons)


def test_sets_come_from_trades_margin_obligations_and_membership():
    _, sets, _ = opened(
        institutions=INSTITUTIONS.assign(member_of=[None, None, " H ;H", None])[::-1],
        cds=cds_table(buyer=["B", "B"], seller=["A", "C"], ccp=["H", None], collateralised=[None, False]),
        margin=pd.DataFrame({"poster": ["C"], "holder": "A", "amount": 1.0}),
        obligations=pd.DataFrame({"payer": ["A"], "payee": "C", "amount": 1.0}),
    )
    assert list(zip(sets.first, sets.second, sets.ccp, strict=True)) == [
        (A, C, -1),
        (A, H, H),
        (B, H, H),
        (C, H, H),
    ]
    index, sign = sets.locate(np.array([H, A, B]), np.array([B, C, C]))
    assert list(index) == [2, 0, -1] and list(sign[:2]) == [-1, 1]


def test_a_trade_that_already_faces_its_ccp_is_counted_once():
    market, sets, book = opened(cds=cds_table(seller="H", ccp="H"))
    assert len(sets) == 1 and book.gross_notional(market) == [1]


@pytest.mark.parametrize("seed", range(3))
def test_netting_and_novation_keep_each_position_and_leave_the_ccp_flat(seed):
    tables = random_tables(seed)
    market, sets, book = opened(**tables)
    prices = price(system_of(**tables), DATE)
    expected = sum(
        trades.groupby(side, observed=False)["value"].sum().to_numpy() * sign
        for trades, sides in ((prices.cds, ("buyer", "seller")), (prices.swaps, ("payer", "receiver")))
        for side, sign in zip(sides, (1, -1), strict=True)
    )
    assert expected[H] == 0
    assert net_by_institution(sets, book.values(market)) == pytest.approx(expected, abs=1e-12)


def test_row_order_changes_nothing():
    tables = random_tables(1)
    market, _, book = opened(**tables)
    other, _, shuffled = opened(
        **{name: table.sample(frac=1, random_state=1) for name, table in tables.items()}
    )
    assert shuffled.values(other) == pytest.approx(book.values(market), abs=1e-13)


@pytest.mark.parametrize("weights", [[0.5, 0.3, 0.2], [50, 30, 20], None])
def test_an_index_is_its_live_constituents(weights):
    shares = np.array([0.5, 0.3]) if weights else np.array([1, 1]) / 3
    market, _, index = opened(cds=cds_table(reference="I"), indices=INDEX.assign(weight=weights))
    _, _, names = opened(cds=cds_table(reference=["X", "Y"], notional=shares))
    later = market.rolled(DATE + 30 * DAY).with_defaults(np.array([False, True]))
    assert market.notes == ()
    assert index.values(market) == pytest.approx(names.values(market))
    assert np.array(index.cash_flows(market, later)) == pytest.approx(
        np.array(names.cash_flows(market, later))
    )
    assert index.gross_notional(market) == pytest.approx(shares.sum())
    assert index.gross_notional(later) == pytest.approx(shares[0])


def test_odd_index_weights_are_noted_or_refused():
    market, _, _ = opened(cds=cds_table(reference="I"), indices=INDEX[:2])
    assert "weights of I do not add up to 1" in market.notes[0]
    with pytest.raises(InputError, match="every constituent"):
        opened(cds=cds_table(reference="I"), indices=INDEX.assign(weight=[0.5, None, 0.2]))
    with pytest.raises(InputError, match="'GONE', in the index 'I', has no spreads"):
        opened(cds=cds_table(reference="I"), indices=INDEX.assign(defaulted=False))


@pytest.mark.parametrize(("recovery", "loss"), [(np.nan, 600), (0.25, 750)])
def test_a_default_pays_the_loss_less_accrued_premium_once(recovery, loss):
    market, _, book = opened(cds=cds_table(notional=1000, coupon_bp=360, recovery=recovery))
    after = market.rolled(DATE + DAY).with_defaults(np.array([True, False]))
    coupons, payouts = book.cash_flows(market, after)
    # From 20 September to 5 December, both included, is 77 days at 0.1 a day.
    assert coupons == 0 and payouts == pytest.approx(loss - 7.7)
    later = after.rolled(DATE + 60 * DAY)
    assert book.values(after) == 0 and not np.any(book.cash_flows(after, later))


def test_a_default_on_a_coupon_date_pays_that_premium_once_and_one_after_maturity_pays_nothing():
    market, _, book = opened(
        "2019-12-18", cds=cds_table(notional=1000, coupon_bp=360, maturity=["2019-12-18", "2020-06-20"])
    )
    after = market.rolled(np.datetime64("2019-12-19")).with_defaults(np.array([True, False]))
    assert np.ravel(book.cash_flows(market, after)) == pytest.approx([0, 600 - 9.1])


def test_a_year_of_still_quotes_is_quiet_for_cds():
    maturities = ["2020-03-20", "2020-06-20", "2020-07-15", "2022-06-20", "2024-12-20"]
    market, _, book = opened(cds=cds_table(maturity=maturities, coupon_bp=500))
    calls, coupons = daily_calls(market, book, 262)
    # What is left is carry, which changes only as a contract ends. One coupon is 1.3e-2.
    assert np.abs(calls).max() < 2e-4 and np.abs(np.diff(calls)).max() < 3e-5
    days = (
        np.array([*maturities[:3], "2020-09-20", "2020-09-20"], dtype="datetime64[D]")
        - np.datetime64("2019-09-20")
    ) / DAY
    assert coupons.sum() == pytest.approx(-0.05 * (days + 1).sum() / 360)


def test_observed_quotes_follow_the_roll():
    market, _, book = opened("2020-03-19", cds=cds_table(maturity="2023-12-20"))
    rolled = market.rolled(market.date + DAY)
    fresh, _, _ = opened("2020-03-20")
    assert book.values(rolled.on_the_run()) == pytest.approx(book.values(fresh), abs=1e-15)
    assert abs(book.values(rolled) - book.values(fresh)) > 1e-3


def test_a_year_of_still_quotes_is_quiet_for_swaps():
    swaps = swaps_table(
        start=["2017-02-15", "2019-08-31", None, "2020-04-01"],
        maturity=["2020-02-15", "2020-08-31", "2029-12-04", "2021-01-10"],
        fixed_rate_pct=7.0,
    )
    market, _, book = opened(swaps=swaps)
    calls, coupons = daily_calls(market, book, 262)
    # What is left is carry. One coupon is 2.7e-2.
    assert np.abs(calls).max() < 4e-5
    assert (coupons < -0.01).sum() == 6


def test_a_swap_coupon_is_compounded_overnight_interest_less_the_fixed_rate():
    swap = swaps_table(start="2019-12-02", maturity="2019-12-10", notional=1e6, fixed_rate_pct=1.8)
    market, _, book = opened(swaps=swap, rates=rates_table(3.6))
    assert "assumed equal to today's shortest rate, 3.600%" in market.notes[0]
    friday = market.rolled(np.datetime64("2019-12-06")).quoted(rates=market.rates * 2)
    end = friday.rolled(np.datetime64("2019-12-10"))
    assert book.cash_flows(friday, end)[0] == pytest.approx(1e6 * (1.0001**4 * 1.0006 * 1.0002 - 1) - 400)
    assert book.values(end) == 0


@pytest.mark.parametrize("block", [10**6, 500])
def test_scenarios_are_full_revaluations(block, monkeypatch):
    monkeypatch.setattr(book_module, "_BLOCK", block)
    monkeypatch.setattr("markets.valuation.cds._CURVES_AT_ONCE", block // 100)
    market, _, book = opened(**random_tables(2))
    market = market.rolled(DATE + 40 * DAY).with_hazard_factors(np.array([1, 1, 3.0]))
    market = market.with_defaults(np.array([False, True, False]))
    rng = np.random.default_rng(2)
    spreads = market.spreads * np.exp(rng.normal(0, 0.6, (9, *market.spreads.shape)))
    rates = market.rates + rng.normal(0, 0.02, (9, 1))
    expected = [book.values(market.quoted(spreads=s, rates=r)) for s, r in zip(spreads, rates, strict=True)]
    assert book.scenario_values(market, spreads, rates) == pytest.approx(np.transpose(expected), abs=1e-11)


def test_moved_positions_take_their_values_flows_and_trades_along():
    market, sets, book = opened(**random_tables(0))
    matrix = np.eye(len(sets))
    matrix[0, 0], matrix[1, 0], matrix[2, 0] = 0, -0.25, 0.75
    moved, later = book.moved(csr_array(matrix)), market.rolled(DATE + 100 * DAY)
    assert moved.values(later) == pytest.approx(matrix @ book.values(later))
    assert moved.cash_flows(market, later)[0] == pytest.approx(matrix @ book.cash_flows(market, later)[0])
    assert moved.gross_notional(later) == pytest.approx(abs(matrix) @ book.gross_notional(later))
    trades = moved.trades(later)
    assert np.bincount(trades.netting_set, trades.value) == pytest.approx(moved.values(later))
    assert np.bincount(trades.netting_set, trades.notional) == pytest.approx(moved.gross_notional(later))


def test_trades_lists_only_what_is_live():
    market, _, book = opened(
        cds=cds_table(notional=[2, 3], maturity=[DATE, DATE + 730 * DAY]),
        swaps=swaps_table(notional=[5, 7], start="2019-01-04", maturity=[DATE + 365 * DAY, DATE]),
    )
    trades = book.trades(market)
    assert list(zip(trades.notional, trades.years, trades.is_credit, strict=True)) == [
        (3, 2, True),
        (5, 1, False),
    ]
