import datetime

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from markets.errors import InputError
from markets.generators.economy import EconomySettings, generate_economy
from tests.credit.economies import economy, link

START = datetime.date(2020, 1, 1)


def test_links_are_a_simple_symmetric_graph_with_correlated_sizes():
    settings = economy({"firm": 2000}, link("direct", "firm", "firm", [2, 0.5], degree=40, correlation=0.6))
    system = generate_economy(settings, START, 1)
    links = system.links
    assert not links.duplicated(["id", "partner"]).any()
    assert (links["id"] != links["partner"]).all()
    both = links.merge(links, left_on=["id", "partner"], right_on=["partner", "id"])
    assert len(both) == len(links)
    assert both["impact_x"].corr(both["impact_y"]) == pytest.approx(0.6, abs=0.02)
    by_holder = links.groupby("id")["impact"]
    assert (by_holder.size().mean(), by_holder.size().var()) == pytest.approx((40, 40), rel=0.1)
    assert by_holder.sum().mean() == pytest.approx(2, abs=0.06)
    assert by_holder.sum().var() == pytest.approx(0.5**2 + 2**2 / 40, rel=0.1)
    firms = system.institutions
    assert firms["pd"].to_numpy() == pytest.approx(1 - norm.cdf(firms["equity"]) ** 12)


def test_a_hedged_link_is_a_loan_and_a_cds_among_three_parties():
    system = generate_economy(economy({"bank": 5}, link("hedged", "bank", "bank", [1, 1], "bank")), START, 1)
    parties = system.cds[["buyer", "seller", "reference"]].astype(str)
    assert (parties.nunique(axis=1) == 3).all()
    assert system.loans["borrower"].tolist() == system.cds["reference"].tolist()
    assert system.loans["amount"].tolist() == system.cds["notional"].tolist()


def test_a_small_sector_is_fully_linked_and_keeps_its_total_exposure():
    links = generate_economy(economy({"bank": 6}, link("direct", "bank", "bank", [1, 0])), START, 1).links
    assert len(links) == 30
    assert links.groupby("id")["impact"].sum().to_numpy() == pytest.approx(1)


def test_banks_failures_hurt_their_own_borrowers():
    lending = link("loan", "bank", "firm", [1, 0.5], degree=200, reverse=[0.4, 0])
    system = generate_economy(economy({"firm": 1000, "bank": 20}, lending), START, 1)
    assert system.links["id"].tolist() == system.loans["borrower"].tolist()
    assert system.links["partner"].tolist() == system.loans["lender"].tolist()
    assert system.links["impact"].sum() / 1000 == pytest.approx(0.4, rel=0.05)


def test_heavy_tailed_degrees_follow_their_power_law():
    sectors = {"firm": {"count": 10_000, "wealth": [3, 0], "degree_tail": 2}}
    settings = EconomySettings(sectors=sectors, links=[link("direct", "firm", "firm", [1, 1], degree=30)])
    degrees = np.sort(np.bincount(generate_economy(settings, START, 1).rows("links", "id")))
    assert degrees.mean() == pytest.approx(30, rel=0.02)
    assert 1 / np.log(degrees[-300:] / degrees[-301]).mean() == pytest.approx(2, rel=0.1)


def test_adding_contracts_leaves_the_other_draws_alone():
    loans, bets = link("loan", "bank", "firm", [1, 1]), link("speculative", "bank", "firm", [1, 1], "bank")
    counts = {"firm": 200, "bank": 20}
    before, after = (generate_economy(economy(counts, *ls), START, 1) for ls in ([loans], [bets, loans]))
    pd.testing.assert_frame_equal(before.loans, after.loans)
    pd.testing.assert_frame_equal(before.institutions, after.institutions)


def test_trades_come_with_quotes_and_memberships():
    sectors = {name: {"count": n, "wealth": [3, 0.1]} for name, n in [("firm", 30), ("fund", 9), ("ccp", 1)]}
    trades = [
        {"kind": "cds", "buyer": "fund", "seller": "fund", "on": "firm", "names": 4, "notional": 1},
        {"kind": "swap", "buyer": "fund", "seller": "fund", "notional": 5, "cleared": 1},
    ]
    system = generate_economy(EconomySettings(sectors=sectors, trades=trades), START, 1)
    assert set(system.spreads["reference"]) == set(system.cds["reference"])
    assert len(system.spreads) == 4
    assert system.cds["ccp"].isna().all()
    assert (system.swaps["ccp"] == "ccp-1").all()
    members = system.institutions.dropna(subset="member_of")
    assert members["type"].tolist() == ["fund"] * 9


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        (link("loan", "bank", "frim", [1, 1]), "Did you mean 'firm'"),
        (link("hedged", "bank", "firm", [1, 1]), "needs a seller"),
        (link("loan", "bank", "firm", [1, 1], "bank"), "has no seller"),
        (link("hedged", "bank", "firm", [1, 1], "bank"), "raise its count"),
        (link("loan", "bank", "firm", [1, 1], correlation=0.5), "both ways"),
    ],
)
def test_impossible_links_are_refused(fault, cure):
    with pytest.raises(ValidationError, match=cure):
        economy({"firm": 10, "bank": 1}, fault)


@pytest.mark.parametrize(("count", "degree"), [(10**12, 1), (1000, 1e12)])
def test_an_economy_too_large_to_build_is_refused_at_once(count, degree):
    settings = economy({"firm": count}, link("hedged", "firm", "firm", [1, 1], "firm", degree=degree))
    with pytest.raises(InputError, match="past the limit"):
        generate_economy(settings, START, 1)
