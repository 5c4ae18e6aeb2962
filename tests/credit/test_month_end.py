import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import abm
from abm.batches import batch_size, run_paths
from markets.credit.draws import Draws
from tests.credit.economies import economy, link
from tests.plain.credit import Economy
from tests.systems import model, run, table

CDS = "buyer seller reference notional coupon_bp maturity recovery collateralised purpose"
MONTHLY = {"months": 3, "channels": {"solvency": False}}


def protection(buyer, seller, reference, notional, purpose=None, maturity="2030-06-20"):
    """A fee of 1% a month, and no recovery."""
    return buyer, seller, reference, notional, 1200, maturity, 0.0, False, purpose


def defaults(*when):
    return [{"day": day, "kind": "default", "who": who} for day, who in when]


def losses_by_month(simulation):
    """What each month end books, by channel and institution."""
    months, before = [], {}
    for day in simulation.calendar.month_ends:
        simulation.run_until(day)
        now = {
            (channel, id): loss
            for channel, lost in simulation.ledger.losses.items()
            for id, loss in zip(simulation.system.ids, lost, strict=True)
        }
        months.append({key: x for key in now if abs(x := now[key] - before.get(key, 0)) > 1e-12})
        before = now
    return months


def test_every_loss_type_by_hand():
    """X fails in month 2; Y fails in month 3, and so does the seller T, though after it."""
    system = {
        "institutions": table("id type equity", *((id, "firm", 1000) for id in "BHSTXYZ")),
        "links": table("id partner impact", ("Z", "X", 7), ("Z", "Y", -2), ("X", "Y", 3)),
        "loans": table(
            "lender borrower amount rate_pct recovery", ("B", "X", 150, 24, 0), ("B", "Y", 200, 24, 0)
        ),
        "cds": table(
            CDS,
            protection("B", "S", "X", 100),
            protection("B", "T", "Y", 200),
            protection("H", "S", "Y", 30),
            protection("H", "T", "X", 10),
        ),
    }
    shocks = defaults((30, ["X"]), (50, ["Y"]), (55, ["T"]))
    first, second, third = losses_by_month(model(system, shocks=shocks, **MONTHLY))
    assert first == pytest.approx(
        {
            ("unhedged loans", "B"): -1,
            ("hedged loans", "B"): -2 - 4 + 1 + 2,
            ("hedges sold", "S"): -1,
            ("hedges sold", "T"): -2,
            ("speculative bought", "H"): 0.4,
            ("speculative sold", "S"): -0.3,
            ("speculative sold", "T"): -0.1,
        }
    )
    assert second == pytest.approx(
        {
            ("direct", "Z"): 7,
            ("unhedged loans", "B"): 50,
            ("hedged loans", "B"): 100 - 100 - 4 + 2,
            ("hedges sold", "S"): 100,
            ("hedges sold", "T"): -2,
            ("speculative bought", "H"): -10 + 0.3,
            ("speculative sold", "S"): -0.3,
            ("speculative sold", "T"): 10,
        }
    )
    assert third == pytest.approx(
        {
            ("direct", "Z"): -2,
            ("direct", "X"): 3,
            ("hedged loans", "B"): 200,
            ("speculative bought", "H"): -30,
            ("speculative sold", "S"): 30,
        }
    )


def test_a_loss_is_tested_the_month_after_it_is_booked_and_explained():
    system = {
        "institutions": table("id type equity pd", *((id, "firm", 10, 0) for id in "ABC")),
        "links": table("id partner impact", ("B", "A", 11), ("C", "B", 12)),
    }
    result = run(system, shocks=defaults((1, ["A"])), **MONTHLY)
    assert result.defaults["date"].astype(str).tolist() == ["2019-12-05", "2020-02-04", "2020-03-04"]
    assert result.why("C").steps[["id", "counterparty", "amount"]].to_numpy().tolist() == [
        ["C", "B", 12],
        ["B", "A", 11],
    ]


def test_protection_covers_defaults_and_earns_fees_up_to_its_maturity():
    contracts = [protection("B", "S", name, 100, maturity="2020-01-19") for name in "XYZ"]
    system = {
        "institutions": table("id type equity recovery", *((id, "bank", 1000, 0.25) for id in "BSXYZ")),
        "cds": table(CDS, *contracts).assign(recovery=None),
    }
    months = losses_by_month(model(system, shocks=defaults((25, ["X"]), (40, ["Y"])), **MONTHLY))
    # The second month runs from 3 January to 4 February, and the contracts cover half of it.
    assert [month.get(("speculative bought", "B"), 0) for month in months] == pytest.approx([3, -74.5, 0])


@pytest.mark.parametrize("equity", [None, 250.0])
def test_default_rates_equal_the_probabilities_given(equity):
    count = 4000
    ids = [f"f{n}" for n in range(count)]
    system = {
        "institutions": pd.DataFrame({"id": ["P", *ids], "type": "firm", "pd": 0.2, "equity": equity}),
        "links": pd.DataFrame({"id": ids[::2], "partner": "P", "conditional_pd": 0.7}),
    }
    keys = {"months": 12, "credit": {"rho": 0}, "channels": {"solvency": False}}
    failed = run(system, shocks=defaults((1, ["P"])), **keys).institutions.set_index("id")["defaulted"]
    # The partner's failure is booked at the first month end, and so counts in eleven tests.
    expected = [1 - 0.8 ** (1 / 12) * 0.3 ** (11 / 12), 0.2]
    assert [failed[ids[::2]].mean(), failed[ids[1::2]].mean()] == pytest.approx(expected, abs=0.03)


def test_sector_factors_move_their_own_sectors():
    sectors = np.repeat(["oil", "air", "food"], 3000)
    firms = pd.DataFrame({"id": np.arange(9000), "type": "firm", "sector": sectors, "equity": 5, "pd": 0.3})
    factor = {"loadings": {"oil": 0.6, "air": -0.3, "firm": 0.1}, "value": 1.5}
    result = run({"institutions": firms}, months=12, macro=1, credit={"rho": 0.09, "factors": {"f": factor}})
    failed = result.institutions.groupby(result.institutions["id"].astype(int) // 3000)["defaulted"].mean()
    loadings, distance = np.array([0.6, -0.3, 0.1]), norm.ppf(0.7 ** (1 / 12))
    expected = 1 - norm.cdf((distance - 0.3 - 1.5 * loadings) / np.sqrt(0.91 - loadings**2)) ** 12
    assert failed.to_numpy() == pytest.approx(expected, abs=0.03)


def small(*links, **keys):
    links = link("direct", "firm", "firm", [1, 1], degree=8), *links
    return {"months": 12, "economy": economy({"firm": 150, "bank": 30}, *links), **keys}


LOANS = link("loan", "bank", "firm", [2, 1], degree=30, reverse=[0.5, 0.2])
HEDGES = link("hedged", "bank", "firm", [2, 1], "bank", degree=20)
BETS = link("speculative", "bank", "firm", [3, 1], "bank", degree=20)


def test_the_model_equals_one_with_an_object_for_each_agent():
    setup = abm.Setup(small(LOANS, audit=True))
    plain = Economy(setup.system, lambda pd: 0.12 * (1 + np.exp(-50 * pd)), 0.005)
    for path, macro in enumerate([0.0, 2.0, 3.0]):
        ours = abm.Model(setup, path=path, macro=macro)
        ours.finish()
        months, losses = plain.year(macro, lambda month, k=path: Draws(1, k).uniform("wealth", month, 180))
        assert ours.defaults.day.tolist() == np.r_[-1, setup.calendar.month_ends][months].tolist()
        assert ours.outcomes()["loss"] == pytest.approx(losses)


def test_a_batch_gives_each_path_what_it_gets_alone(monkeypatch):
    monkeypatch.setattr("abm.batches._INSTITUTIONS", 3 * 180)
    credit = {"factors": {"property": {"loadings": {"bank": 0.4}}}}
    setup, macro = abm.Setup(small(LOANS, HEDGES, BETS, credit=credit)), np.linspace(0, 3, 7)
    assert batch_size(setup) == 3
    years = run_paths(setup, macro, first_path=5)
    for n, factor in enumerate(macro):
        alone = abm.Model(setup, path=5 + n, macro=factor)
        alone.finish()
        assert years.default_day[n].tolist() == alone.defaults.day.tolist()
        for channel, lost in alone.ledger.losses.items():
            assert years.loss_by_channel[channel][n] == pytest.approx(lost)


def test_cds_inside_a_sector_leave_its_loss_unchanged_on_every_path():
    lending = {**LOANS, "reverse": None}
    with_cds = abm.Setup(small(lending, HEDGES, BETS))
    without = abm.Setup(small(lending, HEDGES, BETS, channels={"cds_at_cost": False}))
    banks, macro = with_cds.is_type("bank"), np.linspace(-1, 4, 12)
    hedged, bare = (run_paths(setup, macro) for setup in (with_cds, without))
    assert hedged.loss[:, banks].sum(axis=1) == pytest.approx(bare.loss[:, banks].sum(axis=1), abs=1e-9)
    assert (hedged.default_day[:, banks] != bare.default_day[:, banks]).any()


def test_row_order_and_currency_scale_change_nothing():
    system = abm.Setup(small(LOANS, HEDGES, BETS)).system
    rng, money = np.random.default_rng(1), ("equity", "impact", "amount", "notional")
    tables = {name: system.table(name) for name in ("institutions", "links", "loans", "cds")}
    changed = {
        name: frame.sample(frac=1, random_state=rng).assign(
            **{c: 1e6 * frame[c] for c in money if c in frame}
        )
        for name, frame in tables.items()
    }
    keys = {"months": 12, "macro": 2.5, "credit": {"fee_variance": 0.0002}}
    first, second = (run(abm.System.assemble(**each), **keys) for each in (tables, changed))
    pd.testing.assert_frame_equal(first.defaults[["id", "day"]], second.defaults[["id", "day"]])
    assert 1e6 * first.institutions["loss"].to_numpy() == pytest.approx(second.institutions["loss"])
    booked = first.losses[~first.losses["channel"].str.contains("not booked")]
    assert booked.groupby("channel")["amount"].sum().to_dict() == pytest.approx(
        first.totals["loss_by_channel"]
    )


@pytest.mark.parametrize(
    ("institutions", "links", "cure"),
    [
        ([("A", "firm", None, 0.1), ("B", "firm", 5, 0.1)], [], "row 2, equity: .*positive equity"),
        ([("A", "firm", 5, 1.0), ("B", "firm", 5, 0.1)], [], "row 2, pd: .*Use a shock"),
        ([("A", "firm", 5, None), ("B", "firm", 5, 0.1)], [("A", "B", 0.5)], "row 2, conditional_pd"),
    ],
)
def test_probabilities_that_fix_no_wealth_are_refused(institutions, links, cure):
    system = {"institutions": table("id type equity pd", *institutions)}
    with pytest.raises(abm.InputError, match=cure):
        run(system | ({"links": table("id partner conditional_pd", *links)} if links else {}), months=1)


def test_a_batch_does_not_apply_a_policy_twice(monkeypatch):
    monkeypatch.setattr("abm.batches._INSTITUTIONS", 4)
    system = {
        "institutions": table("id type equity pd", ("B", "bank", 10, 0.9), ("X", "firm", 5, 0.01)),
        "loans": table("lender borrower amount", ("X", "B", 100)),
    }
    setup = abm.Setup({"months": 12, "capital": {"floor": 0.3}}, system=system)
    macro = np.linspace(2, 5, 20)
    alone = [run_paths(setup, macro[k : k + 1], k).default_day[0] for k in range(20)]
    assert batch_size(setup) == 2
    assert run_paths(setup, macro).default_day.tolist() == np.array(alone).tolist()


def test_a_run_that_stops_within_a_month_books_its_failures():
    system = {
        "institutions": table("id type equity", *((id, "bank", 1000) for id in "BSXY")),
        "links": table("id partner impact", ("Y", "X", 7)),
        "loans": table("lender borrower amount rate_pct", ("B", "X", 100, 24), ("B", "Y", 100, 36)),
        "cds": table(CDS, protection("B", "S", "X", 40)),
    }
    result = run(system, days=30, shocks=defaults((25, ["X"])))
    # One month of interest and fees, and none for the part month.
    assert result.institutions["loss"].tolist() == pytest.approx([100 - 40 - 5 + 0.4, 40 - 0.4, 0, 7])


def test_equity_implied_by_a_balance_sheet_is_tested_and_blank_equity_is_noted():
    columns = "id type equity pd external_assets external_liabilities"
    rows = ("A", "firm", 1, 0.99, None, None), ("B", "bank", None, None, 100, 95), ("C", "bank", *[None] * 4)
    system = {
        "institutions": table(columns, *rows),
        "links": table("id partner impact", ("B", "A", 6), ("C", "A", 6)),
    }
    result = run(system, months=2, macro=20)
    assert result.defaults["id"].tolist() == ["A", "B"]
    assert any("No loss can make C insolvent" in note for note in result.notes)


def test_a_macro_factor_with_no_month_end_is_noted():
    assert any("before its first month end" in note for note in abm.run(small(months=None, days=2)).notes)
