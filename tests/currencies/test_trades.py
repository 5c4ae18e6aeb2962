"""FX forwards and foreign trades in runs and under policies. All interest rates are zero."""

import pandas as pd
import pytest
from pytest import approx

import abm
from tests.acting.systems import sheet
from tests.currencies.systems import FLAT, FX, dollar, firms, lost, run
from tests.systems import START, table

NO_MARGIN = {"margin.method": "none"}


def market(*forwards, maturity="2020-06-04", **tables):
    """Each buyer buys so many dollars at 0.80, which is the spot rate."""
    trades = table("buyer seller notional", *forwards).assign(pair="USDEUR", rate=0.8, maturity=maturity)
    everyone = [
        ("A", "bank", 500, 500),
        ("B", "fund", 500, 500),
        ("C", "dealer", 500, 500),
        ("D", "dealer", 500, 500),
    ]
    return {"institutions": firms(*everyone), "fx_forwards": trades, "rates": FLAT} | tables


def set_up(system, **keys):
    return abm.Setup({"start": START, "currency": "EUR"} | NO_MARGIN | keys, system=system | {"fx": FX})


def test_a_forward_is_called_on_the_move_and_not_again_at_maturity():
    result = run(
        market(("A", "B", 1000), maturity="2019-12-10"), dollar(0.1), dollar(0.5, day=6), days=7, **NO_MARGIN
    )
    assert result.payments[["day", "payer", "paid"]].to_numpy().tolist() == [[1, "B", approx(80)]]


def test_a_forward_hedges_a_loan_for_equity_but_not_for_cash():
    loan = table("lender borrower amount currency", ("B", "C", 1000, "USD"))
    result = run(market(("A", "B", 1000), loans=loan), dollar(0.1), **NO_MARGIN)
    assert lost(result)["B"] == approx(0, abs=1e-9) and sheet(result, "B")["cash"] == approx(420)


def test_a_defaulters_forward_is_closed_out_and_replaced_at_a_cost_in_the_reporting_currency():
    system = market(("A", "C", 1000), ("A", "D", 0.001))
    shocks = [{"kind": "default", "who": "C", "recovery": 0.25}, dollar(0.1, day=2), dollar(0.1, day=4)]
    keys = NO_MARGIN | {"close_out.days": 2, "close_out.replacement_cost_bp": 100, "days": 5}
    result = run(system, *shocks, **keys)
    # A is owed 80 and recovers 20. It pays D 1% of 880, and then gains 88 from it.
    assert (lost(result)["A"], lost(result)["D"]) == approx((-20 + 8.8 - 88, 88 - 8.8), abs=1e-3)


def test_a_cds_pays_its_auction_price_at_the_days_rate():
    terms = ("A", "B", "W", 100, 0, "2024-12-20", "USD")
    cds = table("buyer seller reference notional coupon_bp maturity currency", terms)
    system = market(("C", "D", 1), cds=cds, spreads=table("reference 1Y 5Y", ("W", 0, 0)))
    result = run(system, dollar(0.1), {"kind": "default", "who": "W", "recovery": 0.1}, **NO_MARGIN)
    assert lost(result)["B"] == approx(0.9 * 88)
    calls = result.tables["calls_by_currency"].query("id == 'B'")
    assert calls[["currency", "owes_in_currency"]].to_numpy().tolist() == [["USD", approx(90)]]


def test_a_ring_of_forwards_is_compressed_whatever_their_identifiers():
    system = market(("A", "B", 100), ("B", "C", 100), ("C", "A", 60))
    system["fx_forwards"]["trade_id"] = ["x", "y", "z"]
    assert set_up(system, **{"trades.compression": "multilateral"}).system.fx_forwards[
        "notional"
    ].tolist() == approx([40, 40])


@pytest.mark.parametrize(
    ("other", "left"),
    [
        ({"currency": "EUR"}, 0),
        ({"index": "SOFR"}, 2),
        ({"spread_bp": 5}, 2),
        ({"fixed_frequency": "quarterly"}, 2),
    ],
)
def test_compression_merges_only_swaps_on_the_same_terms(other, left):
    terms = {"notional": 100, "fixed_rate_pct": 1, "maturity": "2024-12-04", "index": "ESTR"}
    swaps = pd.DataFrame(
        [terms | {"payer": "A", "receiver": "B"}, terms | {"payer": "B", "receiver": "A"} | other]
    )
    assert (
        len(set_up(market(("C", "D", 1), swaps=swaps), **{"trades.compression": "bilateral"}).system.swaps)
        == left
    )


def test_the_mandate_clears_forwards_and_ranks_members_in_one_currency():
    system = market(("A", "B", 110), ("C", "D", 100))
    system["fx_forwards"] = system["fx_forwards"].assign(pair=["USDEUR", "EURUSD"], rate=[0.8, 1.25])
    result = run(system, dollar(0.1), **{"clearing.members": 2, "margin.method": "var"})
    assert set(result.payments["payer"]) == {"B", "C", "CCP"}
    assert any("53% of FX forward notional" in note for note in result.notes)
    assert result.totals["initial_margin"] > 0 and lost(result)["CCP"] == approx(0, abs=1e-9)


def test_the_ban_on_naked_cds_measures_a_hedge_in_one_currency():
    terms = ("A", "B", "C", 200, 100, "2024-12-20", "USD")
    system = market(
        ("C", "D", 1),
        cds=table("buyer seller reference notional coupon_bp maturity currency", terms),
        spreads=table("reference 1Y 5Y", ("C", 100, 100)),
        loans=table("lender borrower amount", ("A", "C", 80)),
    )
    assert set_up(system, **{"trades.ban_naked_cds": True}).system.cds["notional"].item() == approx(100)
