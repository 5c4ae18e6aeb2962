"""Repo: marking, calls, sales of pledged bonds, and defaults. Every answer is worked by hand."""

import pytest

import abm
from tests.acting.systems import FALL, KEYS, facility, falls, leveraged, shares, sheet, sold_in_a_thin_market
from tests.model.test_contracts import fails, outcome
from tests.systems import run, table

ESTATE = {"solvency.recovery_from": "estate"}


def test_a_fund_sells_five_for_each_one_that_it_lacks():
    result = run(leveraged(), **KEYS)
    assert result.totals["repo_calls"] == pytest.approx(80 * FALL, rel=0.005)
    assert result.totals["holdings_sold"] == pytest.approx((80 * FALL - 1) / 0.2, rel=0.005)
    assert result.defaults.empty and not result.warnings


@pytest.mark.parametrize("provider", [None, "BANK"])
def test_with_a_facility_it_borrows_what_it_lacks_and_sells_nothing(provider):
    result = run(shares() | {"facilities": facility(10, provider)}, shocks=[falls(0.1)])
    assert (result.totals["borrowed"], result.totals["holdings_sold"]) == (pytest.approx(7), 0)
    assert sheet(result, "BANK")["cash"] == pytest.approx(101 if provider else 108)


def test_with_too_little_equity_it_fails_and_the_bank_loses_the_rest():
    # The call is 9.5. Selling everything repays 85.5 and frees 4.5, so 4 is left unpaid.
    result = run(shares(repo=95, haircut=0.05), shocks=[falls(0.1)], **ESTATE)
    assert result.defaults[["id", "cause"]].values.tolist() == [["FUND", "illiquid"]]
    assert outcome(result, "loss")["BANK"] == pytest.approx(4)


def test_in_a_thin_market_it_sells_more_and_below_a_critical_depth_nothing_saves_it():
    # Selling q raises 0.9 × q × (0.2 − q / depth), which is at most 0.009 × depth. It lacks 7.
    critical = 7 / 0.009
    result = run(shares(depth=1.05 * critical), shocks=[falls(0.1)])
    assert result.assets["sold"].item() == pytest.approx(sold_in_a_thin_market(7, 0.9, 1.05 * critical))
    assert result.defaults.empty and "run for longer" in repr(result)
    assert run(shares(depth=0.98 * critical), shocks=[falls(0.1)]).defaults["id"].tolist() == ["FUND"]


def test_its_own_sales_bring_the_next_days_call():
    first = sold_in_a_thin_market(7, 0.9, 2000)
    result = run(shares(depth=2000), days=2, shocks=[falls(0.1)])
    assert result.totals["repo_calls"] == pytest.approx(8 + 0.8 * (100 - first) * 0.9 * first / 2000)


def test_a_call_is_met_with_free_collateral_before_cash():
    # 105 at 0.9 backs 75.6, so 4.4 of the call of 8 is due in cash.
    result = run(shares(held=105, cash=10), shocks=[falls(0.1)])
    met = dict(result.calls_met.query("type == 'fund'")[["source", "amount"]].values)
    assert met == pytest.approx({"free collateral": 3.6, "cash and receipts": 4.4})
    assert sheet(result, "FUND")[["cash", "borrowings"]].tolist() == pytest.approx([5.6, 75.6])


def test_collateral_is_released_when_its_price_recovers():
    shocks = [{"kind": "rates", "shift_bp": -50}, {"kind": "liquidity", "who": "FUND", "amount": 6, "day": 2}]
    result = run(leveraged(), **KEYS | {"shocks": shocks}, days=2)
    assert result.totals["holdings_sold"] == pytest.approx(5) and sheet(result, "FUND")["borrowings"] == 80


@pytest.mark.parametrize(("depth", "sells", "lost"), [(1e12, True, 0), (400, True, 3), (400, False, 0)])
def test_at_a_default_the_lender_sells_the_collateral_and_claims_the_rest(depth, sells, lost):
    # Sold at 0.75 it leaves 5 owed, of which the estate pays 40%.
    system = shares(depth=depth)
    system["institutions"]["recovery"] = 0.4
    result = run(system, shocks=[fails("FUND")], **{"channels.fire_sales": sells})
    assert outcome(result, "loss")["BANK"] == pytest.approx(lost, abs=1e-8)
    assert sheet(result, "BANK")["cash"] == pytest.approx(175 if lost else 180)


def test_collateral_protects_a_lender_within_the_days_cascade():
    system = shares()
    system["institutions"].loc[0, "equity"] = 5
    system["institutions"]["total_assets"] = [200, 200]
    result = run(
        system, shocks=[{"kind": "assets", "who": "FUND", "loss": 0.04}], **{"fire_sales.meet_calls": False}
    )
    assert result.defaults["id"].tolist() == ["FUND"]
    assert outcome(result, "loss")["BANK"] == pytest.approx(0, abs=1e-8)


def test_a_recalled_repo_is_repaid_by_selling_its_collateral():
    result = run(shares(), shocks=[{"kind": "haircuts", "haircut": 1}])
    assert result.defaults.empty and result.totals["holdings_sold"] == pytest.approx(79)
    assert sheet(result, "FUND")["borrowings"] == pytest.approx(0, abs=1e-6)


def test_a_higher_haircut_calls_for_more():
    result = run(shares(cash=20), shocks=[{"kind": "haircuts", "rise": 0.1}])
    assert result.totals["repo_calls"] == pytest.approx(10)


def test_haircuts_rise_with_volatility_if_set():
    result = run(shares(cash=20), shocks=[falls(0.1)], **{"repo.volatility_multiple": 10})
    assert result.totals["repo_calls"] == pytest.approx(80 - 90 * (1 - 10 * 0.1 * 0.06**0.5))


def test_a_minimum_haircut_shrinks_the_book_before_the_run():
    # With 20 of its own in the bond, a haircut of 40% allows a holding of 50 and a repo of 30.
    result = run(shares(cash=3), shocks=[falls(0.1)], **{"repo.minimum_haircut": 0.4})
    assert sheet(result, "FUND", 0)[["holdings", "borrowings", "equity"]].tolist() == pytest.approx(
        [50, 30, 23]
    )
    assert result.totals["repo_calls"] == pytest.approx(3) and result.totals[
        "holdings_sold"
    ] == pytest.approx(0, abs=1e-6)


def test_a_pledged_bond_in_default_calls_for_the_difference():
    system = shares(cash=100)
    system["institutions"].loc[2] = ("BOND", "firm", 10, 0)
    system["institutions"]["recovery"] = 0.25
    assert run(system, shocks=[fails("BOND")]).totals["repo_calls"] == pytest.approx(60)


def test_why_follows_a_call_to_the_sales_that_caused_it():
    system = shares(cash=0, depth=300)
    system["institutions"].loc[2] = ("OTHER", "fund", 100, 0)
    system["holdings"].loc[1] = ("OTHER", "BOND", 50)
    steps = run(system, days=2, shocks=[fails("OTHER")]).why("FUND").steps
    assert ["FUND", "fire sales", "OTHER"] in steps[["id", "channel", "counterparty"]].values.tolist()
    assert "repo calls" in set(steps["channel"])


def test_margin_posted_in_a_bond_calls_for_more_when_it_falls():
    system = shares() | {"margin": table("poster holder amount asset", ("BANK", "FUND", 30, "BOND"))}
    del system["loans"]
    result = run(system, days=2, shocks=[falls(0.1)])
    assert sheet(result, "BANK")[["cash", "margin_posted", "equity"]].tolist() == pytest.approx([97, 30, 47])


@pytest.mark.parametrize(
    ("name", "column", "value", "said"),
    [
        ("loans", "amount", 81, "row 2, amount: .* FUND pledge 101 of 'BOND', and it holds 100. Raise"),
        ("loans", "collateral", "BOMD", "row 2, collateral: FUND holds no 'BOMD' .* Did you mean 'BOND'"),
        ("loans", "haircut", None, "row 2, haircut: A repo needs a haircut"),
        ("loans", "haircut", 1, "row 2, haircut: Nothing can be borrowed"),
        ("facilities", "provider", "BAMK", "row 2, provider: .*Did you mean 'BANK'"),
        ("facilities", "provider", "FUND", "row 2, provider: An institution cannot provide its own"),
        ("assets", "coupon_pct", 3, "row 2, maturity: This asset has a coupon but no maturity"),
        ("institutions", "cash", None, "cash: A borrower of short-term funding needs its cash"),
    ],
)
def test_bad_input_names_the_row_and_the_cure(name, column, value, said):
    system = shares() | {"facilities": facility(10)}
    system[name][column] = value
    with pytest.raises(abm.InputError, match=said):
        run(system)


def test_cascade_counts_the_collateral_and_check_finds_a_pledge_beyond_the_holding():
    cascaded = abm.cascade(shares(), default="FUND")
    assert cascaded.defaults == ["FUND"] and "collateral of 1 repo" in cascaded.warnings[0]
    assert "pledge 101" in abm.check(shares(repo=81)).errors[0].message


def test_a_coupon_is_not_volatility():
    system = leveraged(repo=97, haircut=0.02, coupon_pct=8, maturity="2042-09-26", cash=0)
    result = run(system, start="2022-09-22", days=4, **{"repo.volatility_multiple": 10})
    assert result.totals["holdings_sold"] == 0 and result.defaults.empty


@pytest.mark.parametrize(("value", "held"), [("yes", True), (120.0, True), ("mortgage", False)])
def test_a_collateral_column_that_names_no_asset_is_passed_over_with_a_warning(value, held):
    system = {name: rows for name, rows in shares().items() if held or name in ("institutions", "loans")}
    system["loans"]["collateral"] = value
    result = run(system, shocks=[fails("FUND")])
    assert outcome(result, "loss")["BANK"] == 80 and "names no asset in holdings" in result.warnings[0]
    assert abm.read_system(system).warnings == result.warnings[:1]
