"""CDS and swaps through time: credit events, coupons, close-out and the CCP."""

import numpy as np
import pandas as pd
import pytest

import abm
from tests.systems import ZERO_RATES, model, random_market, run, table

CDS = "buyer seller reference notional coupon_bp maturity ccp"


def market(firms, *trades, spread=0.0, columns="id type cash"):
    """With zero spreads, coupons and rates a CDS is worth nothing until it pays 60% of its notional."""
    spreads = table("reference 5Y recovery rating class", ("X", spread, 0.4, "BBB-", "corporate"))
    spreads.loc[1] = ("Y", spread, 0.4, "A", "municipal")
    return {
        "institutions": table(columns, *firms),
        "cds": table(CDS, *trades),
        "spreads": spreads,
        "rates": ZERO_RATES,
    }


def pair(*trades, **keys):
    return market([("A", "bank", 1000), ("B", "dealer", 1000)], *trades, **keys)


def fails(who, day=1):
    return {"kind": "default", "who": who, "day": day}


def outcome(result, column):
    return result.institutions.set_index("id")[column].to_dict()


NO_MARGIN = {"margin.method": "none"}


def test_a_credit_event_pays_once():
    result = run(
        pair(("A", "B", "X", 100, 0, "2024-12-20", None)), days=4, shocks=[fails("X", 2)], **NO_MARGIN
    )
    assert result.payments[["day", "payer", "paid"]].values.tolist() == [[2, "B", pytest.approx(60)]]
    assert result.credit_events[["day", "reference"]].values.tolist() == [[2, "X"]]


def test_cds_on_an_institution_pay_in_the_cycle_after_it_fails():
    firms = [("A", "bank", 100), ("B", "dealer", 100), ("Y", "fund", 0)]
    system = market(
        firms, ("A", "Y", "X", 10, 0, "2024-12-20", None), ("A", "B", "Y", 100, 0, "2024-12-20", None)
    )
    result = run(system, days=3, shocks=[fails("X")], **NO_MARGIN)
    assert result.defaults[["id", "day"]].values.tolist() == [["Y", 1]]
    from_b = result.payments[result.payments["payer"] == "B"]
    assert from_b[["day", "paid"]].values.tolist() == [[2, pytest.approx(60)]]


def test_calls_over_a_contracts_life_add_up_to_its_coupons_less_its_opening_value():
    # Riskless, at zero rates: the seller starts with the whole last coupon as value, and ends with it paid.
    system = pair(("A", "B", "X", 1e4, 500, "2019-12-20", None))
    assert outcome(run(system, days=20, **NO_MARGIN), "loss") == pytest.approx({"A": 0, "B": 0}, abs=1e-9)
    # At 1,000 bp it has lost a little over 16 days of protection, which was worth 10% a year.
    risky = run(pair(("A", "B", "X", 1e4, 0, "2019-12-20", None), spread=1000), days=20, **NO_MARGIN)
    assert outcome(risky, "loss")["A"] == pytest.approx(1e4 * 0.1 * 16 / 360, rel=0.01)
    assert risky.payments["date"].max() <= pd.Timestamp("2019-12-20")


@pytest.mark.parametrize(
    ("selector", "hit"),
    [({"names": "X"}, "X"), ({"rating": "BBB"}, "X"), ({"class": "municipal"}, "Y"), ({}, "XY")],
)
def test_a_spread_shock_moves_the_names_selected_and_lasts(selector, hit):
    shock = {"kind": "spreads", "factor": 2, "shift_bp": 50, **selector}
    running = model(
        pair(("A", "B", "X", 1, 100, "2024-12-20", None), spread=100), days=3, shocks=[shock], **NO_MARGIN
    )
    running.finish()
    assert running.market.spreads[:, 0] == pytest.approx([0.025 if name in hit else 0.01 for name in "XY"])


def test_every_faulty_shock_is_named_at_once():
    shocks = [fails("Bank"), {"kind": "spreads", "factor": 2, "names": "X", "rating": "A"}]
    with pytest.raises(abm.InputError) as refusal:
        run(pair(("A", "B", "X", 1, 100, "2024-12-20", None)), shocks=shocks, **NO_MARGIN)
    assert [problem.column for problem in refusal.value.problems] == ["shocks.0.who", "shocks.1"]


@pytest.mark.parametrize(("replace", "gain"), [(True, 60), (False, 0)])
def test_a_hedger_replaces_lost_protection_with_its_dealer(replace, gain):
    firms = [("A", "dealer", 100), ("B", "bank", 100), ("C", "fund", 100)]
    system = market(
        firms, ("B", "C", "X", 100, 0, "2024-12-20", None), ("B", "A", "Y", 5, 0, "2024-12-20", None)
    )
    keys = {"close_out.days": 1, "close_out.replace_hedges": replace, **NO_MARGIN}
    result = run(system, days=4, shocks=[fails("C"), fails("X", 4)], **keys)
    assert outcome(result, "loss") == pytest.approx({"A": gain, "B": -gain, "C": 0})


def test_close_out_is_at_the_prices_of_its_own_day():
    firms = [("A", "fund", 100), ("B", "fund", 100)]
    system = market(firms, ("A", "B", "X", 100, 0, "2024-12-20", None))
    system["margin"] = table("poster holder amount", ("B", "A", 10))
    result = run(system, days=7, shocks=[fails("B"), fails("X", 3)])
    # A is owed 60, seizes 10, and recovers 40% of the rest.
    assert result.shortfall == pytest.approx(50)
    assert outcome(result, "loss")["A"] == pytest.approx(-10 - 0.4 * 50)


def cleared(notional):
    firms = [("CCP", "ccp", 20, None, None), ("D", "dealer", 0, "CCP", 30)]
    firms += [(id, "dealer", 1000, "CCP", paid_in) for id, paid_in in (("M", 100), ("N", 60), ("O", 40))]
    trades = [("M", "D", "X", notional, 0, "2024-12-20", "CCP"), ("M", "D", "Y", 100, 0, "2024-12-20", "CCP")]
    system = market(firms, *trades, columns="id type cash member_of guarantee_fund")
    return system | {"margin": table("poster holder amount", ("D", "CCP", 120))}


def test_the_auction_leaves_the_ccp_matched():
    result = run(cleared(450), days=8, shocks=[fails("X"), fails("Y", 8)])
    last = result.payments[result.payments["day"] == 8]
    # The survivors took over D's sale of protection on Y as 100 : 60 : 40.
    assert dict(zip(last["payer"], last["paid"], strict=True)) == pytest.approx({"CCP": 30, "N": 18, "O": 12})


def test_recalculated_margin_is_called_in_cash_and_can_topple_its_poster():
    system = market([("A", "dealer", 100), ("B", "fund", 1)], ("B", "A", "X", 100, 0, "2021-12-20", None))
    keys = {"margin.method": "schedule", "margin.recalculate_days": 1}
    running = model(system, days=20, **keys)
    assert running["B"].balance_sheet["margin_posted"] == pytest.approx(5)
    running.finish()
    # Under two years are left by now, so 3% of notional comes back.
    assert (running["B"].balance_sheet["margin_posted"], running["B"].cash) == pytest.approx((2, 4))

    system = market(
        [("A", "dealer", 100), ("B", "fund", 100.0)], ("A", "B", "X", 100, 0, "2024-12-20", None), spread=100
    )
    keys = {"shocks": [{"kind": "spreads", "factor": 3}], "margin.lookback_days": 50}
    calm = run(system, **keys, **{"margin.recalculate_days": 0})
    system["institutions"]["cash"] = [100, calm.margin_due + 0.01]
    assert run(system, **keys, **{"margin.recalculate_days": 0}).defaults.empty
    keys["margin.recalculate_days"] = 1
    assert run(system, **keys).defaults["id"].tolist() == ["B"]
    # It is saved by holdings that it can sell, or by a loan of what it lacks.
    saleable = {
        "holdings": table("id asset amount", ("B", "bond", 50)),
        "assets": table("asset depth", ("bond", 1e6)),
    }
    assert run(system | saleable, **keys).defaults.empty
    assert run(system, **keys, support={"who": "B"}).defaults.empty


STORM = {
    "days": 16,
    "market.moves": "simulated",
    "margin": {"lookback_days": 20, "recalculate_days": 8},
    "shocks": [
        {"kind": "spreads", "factor": 2.5},
        {"kind": "rates", "shift_bp": -200, "day": 2},
        fails("Z", 4),
    ],
}


@pytest.mark.parametrize("seed", range(2))
def test_row_order_and_currency_scale_change_nothing(seed):
    result = run(random_market(seed), seed=seed, **STORM)
    assert len(result.defaults)
    assert result.balance_sheets["cash"].min() > -1e-9
    other = {name: rows.sample(frac=1, random_state=1) for name, rows in random_market(seed, 1e9).items()}
    scaled = run(other, seed=seed, **STORM)
    assert scaled.defaults[["id", "day", "cause"]].equals(result.defaults[["id", "day", "cause"]])
    for column in ("owes", "shortfall", "loss"):
        np.testing.assert_allclose(scaled.institutions[column] / 1e9, result.institutions[column], atol=1e-7)


def test_the_same_seed_gives_the_same_result_and_another_does_not():
    first, again, other = (run(random_market(0), seed=seed, **STORM) for seed in (1, 1, 2))
    for name, rows in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], rows, check_exact=True)
    assert other.margin_due != first.margin_due


def test_paths_leave_their_shared_set_up_alone():
    setup = abm.Setup({"start": "2019-12-04", **STORM}, system=random_market(0))
    first, _, again = (abm.Model(setup, path=path, detail=path == 0) for path in (0, 1, 0))
    for each in (first, _, again):
        each.finish()
    assert again.totals() == first.totals() != _.totals()
