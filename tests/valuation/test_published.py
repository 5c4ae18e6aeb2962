"""Markit's upfronts and ISDA's date tables, as quoted in QuantLib's test suite (BSD licence)."""

import numpy as np
import pandas as pd
import pytest

from abm.questions.pricing import price
from markets.tables import read_system
from markets.valuation import Book, Market, NettingSets
from markets.valuation.dates import DAY, accrued_premium, last_coupon_date, standard_maturity
from tests.valuation.systems import cds_table

USD_21_MAY_2009 = {
    "1M": 0.3081, "2M": 0.5525, "3M": 0.7163, "6M": 1.2413, "9M": 1.4, "12M": 1.5488, "2Y": 1.1907,
    "3Y": 1.699, "4Y": 2.1198, "5Y": 2.444, "6Y": 2.6937, "7Y": 2.8967, "8Y": 3.0504,
}  # fmt: skip


def dates(column):
    return np.array(column, dtype="datetime64[D]")


def test_markit_upfronts():
    cds = cds_table(
        notional=1e7,
        maturity=["2010-06-20", "2012-06-20", "2016-06-20", "2016-06-20"],
        quoted_spread_bp=[10, 1000, 10, 1000],
        recovery=[0.2, 0.4, 0.4, 0.2],
    )
    rates = pd.DataFrame(USD_21_MAY_2009.items(), columns=["tenor", "rate_pct"])
    upfronts = price({"cds": cds, "rates": rates}, "2009-05-21").cds["upfront"].to_numpy()
    assert upfronts == pytest.approx([-97798.29358, 2147972.527, -591571.2294, 3993550.206], rel=1e-7)


def test_all_markit_upfronts_through_the_command(shared, tmp_path, knockon):
    markit = pd.read_csv(shared / "data/isda-markit-upfronts.csv")
    curve = pd.read_csv(shared / "data/isda-usd-curve-2009-05-21.csv")
    columns = markit[["notional", "maturity", "recovery"]].to_dict("list")
    cds_table(**columns, quoted_spread_bp=markit["quoted_spread"] * 1e4).to_csv(
        tmp_path / "cds.csv", index=False
    )
    curve[["tenor"]].assign(rate_pct=curve["rate"] * 100).to_csv(tmp_path / "rates.csv", index=False)
    answer = knockon("price", tmp_path, "--date", "2009-05-21", "--json").json
    assert [row["upfront"] for row in answer["cds"]] == pytest.approx(list(markit["markit_value"]), rel=1e-7)


@pytest.mark.parametrize(
    ("trade_date", "accrued"),
    [("2009-03-18", 24166.67), ("2009-03-19", 0), ("2009-06-20", 25833.33), ("2014-06-19", 25555.56)],
)
def test_accrued_premium(trade_date, accrued):
    assert round(1e5 * accrued_premium(np.datetime64(trade_date), dates(["2014-06-20"])).item(), 2) == accrued


def test_the_whole_accrual_table(shared):
    table = pd.read_csv(shared / "data/isda-accrued.csv")
    fraction = accrued_premium(dates(table["trade_date"]), dates(table["maturity"]))
    assert list((table["notional"] * table["coupon"] * fraction).round(2)) == list(table["accrued"])


def test_maturities_roll_on_20_march_and_september():
    traded = dates(["2016-03-19", "2016-03-20", "2016-09-19", "2016-09-20"])
    expected = dates(["2020-12-20", "2021-06-20", "2021-06-20", "2021-12-20"])
    assert list(standard_maturity(traded, 60)) == list(expected)


def test_the_whole_roll_table(shared):
    table = pd.read_csv(shared / "data/isda-roll-dates.csv")
    months = np.array([int(tenor[:-1]) * (12 if tenor[-1] == "Y" else 1) for tenor in table["tenor"]])
    assert list(standard_maturity(dates(table["trade_date"]), months)) == list(dates(table["maturity"]))
    assert list(last_coupon_date(dates(table["trade_date"]))) == list(dates(table["accrual_start"]))


def test_the_margin_calls_of_the_eba_market(shared):
    system = read_system(shared / "cases/eba-market/system")
    before, sets = Market.opening(system, np.datetime64("2019-12-04")), NettingSets.of(system)
    book = Book.of(system, sets, before)
    after = before.rolled(before.date + DAY).quoted(spreads=before.spreads * 2.5, rates=before.rates + 0.01)
    gain = book.values(after) - book.values(before) + sum(book.cash_flows(before, after))
    payer, payee = np.where(gain < 0, sets.first, sets.second), np.where(gain < 0, sets.second, sets.first)
    expected = pd.read_csv(shared / "cases/eba-market/expected-margin-calls.csv", index_col="id")
    expected = expected.reindex(system.ids, fill_value=0)
    allowed = 0.01 * expected.sum(axis=1) + 0.5
    for column, rows in (("owes", payer), ("is_owed", payee)):
        assert (abs(np.bincount(rows, abs(gain), system.size) - expected[column]) <= allowed).all()
