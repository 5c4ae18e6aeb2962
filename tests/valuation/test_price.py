"""``price`` and its command."""

import datetime

import numpy as np
import pandas as pd
import pytest

from abm.questions.pricing import price
from markets.errors import InputError
from markets.tables import read_system
from markets.valuation import Market
from tests.systems import table
from tests.valuation.systems import DATE, cds_table, rates_table, spreads_table, swaps_table, system_of


@pytest.fixture
def folder(tmp_path):
    tables = {
        "cds": cds_table(reference=["Y", "X", "X"], notional=1e6, quoted_spread_bp=[None, 250, None]),
        "swaps": swaps_table(notional=1e6, fixed_rate_pct=[1.0, 3.0], start=[None, "2019-01-04"]),
        "spreads": spreads_table(),
        "rates": rates_table(),
    }
    (tmp_path / "system").mkdir()
    for name, frame in tables.items():
        frame.to_csv(tmp_path / "system" / f"{name}.csv", index=False)
    return tmp_path / "system"


def test_json_is_in_input_order_with_an_upfront_only_where_quoted(folder, knockon):
    answer = knockon("price", folder, "--date", "2019-12-04", "--json").json
    assert [row["row"] for row in answer["cds"]] == [2, 3, 4]
    assert [row["upfront"] is None for row in answer["cds"]] == [True, False, True]
    # X's five-year spread is the coupon, so its buyer owes just the 76 days of accrued premium.
    assert answer["cds"][2]["value"] == pytest.approx(-1e4 * 76 / 360, rel=1e-3)
    assert answer["cds"][0]["value"] > answer["cds"][1]["value"] > 0
    assert answer["swaps"][0]["value"] > 0 > answer["swaps"][1]["value"]
    assert answer["swaps"][0]["start"] is None


def test_the_command_prints_notes_and_keeps_tables(folder, knockon, tmp_path):
    done = knockon("price", folder, "--date", "2019-12-04", "--out", tmp_path / "out")
    assert done.code == 0 and "upfront" in done.out and "1 seasoned swap" in done.out
    assert len(pd.read_csv(tmp_path / "out/curves.csv")) == 10
    assert "seasoned" in (tmp_path / "out/notes.txt").read_text()
    assert knockon("price", folder, "--date", "2019-12-04", "--out", tmp_path / "out").code == 2


def test_bad_input_exits_with_2_and_the_cure(folder, knockon):
    assert knockon("price", folder, "--date", "yesterday").code == 2
    (folder / "rates.csv").unlink()
    done = knockon("price", folder, "--date", "2019-12-04")
    assert done.code == 2 and "par rates on or before 2019-12-04" in done.err


@pytest.mark.parametrize("date", ["2019-12-04", datetime.date(2019, 12, 4), pd.Timestamp("2019-12-04"), DATE])
def test_dates_in_any_usual_type(date):
    assert price(system_of(cds=cds_table()), date).date == datetime.date(2019, 12, 4)


def test_trades_that_mature_today_or_earlier_are_worth_nothing_and_noted():
    maturity = ["2019-12-04", "2001-03-20"]
    cds = cds_table(maturity=maturity * 2, quoted_spread_bp=[None, None, 90, 90], reference=["X", "OLD"] * 2)
    prices = price(system_of(cds=cds, swaps=swaps_table(maturity=maturity, start=[None, "1999-01-04"])), DATE)
    assert not prices.cds[["value", "accrued"]].to_numpy().any() and not prices.swaps["value"].any()
    assert list(prices.cds["upfront"][2:]) == [0, 0]
    assert "6 trades matured" in prices.notes[0]


def test_protection_that_ends_tomorrow_on_a_coupon_date_still_owes_its_last_coupon():
    system = system_of(
        cds=cds_table(maturity="2019-12-20"), spreads=spreads_table({"X": [0] * 5}), rates=rates_table(0.0)
    )
    assert price(system, "2019-12-19").cds["value"].item() == pytest.approx(-0.01 * 92 / 360)


def test_a_quote_takes_the_recovery_of_its_trade_then_its_name_then_the_standard():
    cds = cds_table(reference=["X", "X", "NEW", "NEW"], recovery=[0.4, None, 0.1, None], quoted_spread_bp=900)
    prices = price(system_of(cds=cds, spreads=spreads_table(recovery=0.1)), DATE)
    own, of_name, low, standard = prices.cds["upfront"]
    assert own == pytest.approx(standard) and of_name == pytest.approx(low) and low > standard + 0.01
    assert any("40% to convert 1 quoted spread" in note for note in prices.notes)
    assert any("recovery differs from the reference's in 1 trade" in note for note in prices.notes)


def test_a_quoted_index_counts_only_its_live_notional():
    index = pd.DataFrame({"index": "I", "reference": list("PQRS"), "defaulted": [True, False, False, False]})
    cds = cds_table(reference=["I", "X"], quoted_spread_bp=300)
    whole, single = (
        price(system_of(cds=cds, indices=index), DATE).cds[["value", "accrued", "upfront"]].to_numpy()
    )
    assert whole == pytest.approx(0.75 * single)


def test_quotes_from_zero_to_distress_are_finite_and_rise():
    cds = cds_table(quoted_spread_bp=[0, 100, 10_000, 100_000, 1_000_000])
    upfronts = price(system_of(cds=cds, rates=rates_table(-0.5)), DATE).cds["upfront"].to_numpy()
    assert upfronts[1] == pytest.approx(0, abs=1e-12) and (np.diff(upfronts) > 0).all() and upfronts[-1] < 0.6


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "nothing to price"),
        ({"cds": cds_table(quoted_spread_bp=1e9)}, "quoted_spread_bp: No chance of default"),
        ({"cds": cds_table(reference="XX")}, "'XX' has no spreads.*Did you mean 'X'"),
        (
            {"cds": cds_table(), "spreads": spreads_table().assign(date="2020-01-01")},
            "no spreads on or before",
        ),
        ({"swaps": swaps_table(maturity="2200-01-01")}, "more than 100 years"),
    ],
)
def test_what_cannot_be_valued_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        price(system_of(**tables), DATE)


def test_extrapolated_rates_and_a_short_history_are_noted():
    rates = pd.concat([rates_table()[:5].assign(date=date) for date in ("2019-11-01", "2019-12-04")])
    beyond, fixings = price(system_of(swaps=swaps_table(start="2019-06-04"), rates=rates), DATE).notes
    assert "end at 24 months" in beyond and "Before 2019-11-01" in fixings


def test_only_trades_that_are_valued_get_notes():
    cds = table(
        "buyer seller reference notional coupon_bp maturity recovery collateralised",
        ("A", "B", "C", 10, 100, "2049-12-20", 0.0, False),
    )
    system = {
        "institutions": table("id type", *((id, "bank") for id in "ABC")),
        "cds": cds,
        "spreads": table("reference 5Y recovery", ("C", 100, 0.4)),
        "rates": table("tenor rate_pct", ("10Y", 1.0)),
    }
    assert Market.opening(read_system(system), DATE).notes == ()
    assert [note[:16] for note in price(system, DATE).notes] == ["The rates end at", "The recovery dif"]
