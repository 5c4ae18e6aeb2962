"""Policies in a run, beside their baseline."""

import pytest
from scipy.stats import norm

import abm
from tests.ccp.systems import house, sale
from tests.model.test_contracts import fails, market, outcome
from tests.systems import START, payment_ring, random_market, run, table

SHORT = {"start": START, "margin.lookback_days": 20}


def posted(setup):
    ids, sets = setup.system.ids, setup.sets
    pairs = [*zip(ids[sets.first], ids[sets.second], strict=True)]
    amounts = zip([*pairs, *(pair[::-1] for pair in pairs)], setup.margin.ravel(), strict=True)
    return {pair: held for pair, held in amounts if held}


@pytest.mark.parametrize("keys", [{"products": "none"}, {"members": 11}])
def test_a_given_margin_table_follows_the_trades(keys):
    """A table that is twice the model's margin stays twice the model's margin."""
    system = random_market(1)
    modelled = posted(abm.Setup(SHORT, system=system))
    given = system | {"margin": table("poster holder amount", *((*p, 2 * m) for p, m in modelled.items()))}
    expected = posted(abm.Setup(SHORT | {"clearing": keys, "margin.scale": 2}, system=system))
    found = posted(
        abm.Setup(
            {"start": START, "clearing": keys, "margin": {"method": "given", "lookback_days": 20}},
            system=given,
        )
    )
    assert found == pytest.approx(expected)
    assert found != pytest.approx({pair: 2 * held for pair, held in modelled.items()})


def test_a_given_fund_and_a_reported_margin_total_follow_the_risk_cleared():
    keys = SHORT | {"margin.ccp_total": {"CCP": 50}}
    wider = abm.Setup(keys | {"clearing.members": 11}, system=random_market(1))
    held = sum(amount for (_, holder), amount in posted(wider).items() if holder == "CCP")
    assert held > 60
    assert wider.contributions.sum() == pytest.approx(12 * held / 50)
    assert abm.Setup(keys | {"clearing.products": "none"}, system=random_market(1)).contributions.sum() == 0


def test_an_idle_ccp_is_used_with_its_fund_before_one_is_created():
    system = house(sale("M", "D", 500, ccp=None), others=[("TWO", "ccp", 5, None, 90, None)])
    system["institutions"] = system["institutions"].query("id != 'CCP'").assign(member_of=None)
    system["institutions"]["guarantee_fund"] = [90, None, None, None, None]
    del system["margin"]
    setup = abm.Setup(SHORT | {"clearing": {"products": "cds", "ccps": "dedicated"}}, system=system)
    assert setup.system.cds["ccp"].tolist() == ["TWO"]
    assert setup.contributions.sum() == pytest.approx(90)


def test_a_policy_that_moves_nothing_changes_nothing():
    system, keys = house(sale("M", "D", 500)), {"days": 7, "shocks": [fails("X")]}
    same = run(system, **keys, clearing={"products": "cds"}, trades={"compression": "multilateral"})
    assert same.totals == run(system, **keys).totals


def test_buffers_are_those_of_the_baseline():
    system = random_market(1)
    system["institutions"]["cash"] = None
    policies = {
        "trades.ban_naked_cds": True,
        "clearing": {"ccps": "dedicated", "members": 9, "ccp_capital": 3},
    }
    base, banned = (
        abm.Setup(SHORT | keys | {"buffers.lookback_days": 20}, system=system) for keys in ({}, policies)
    )
    assert banned.system.cds["notional"].sum() < base.system.cds["notional"].sum()
    expected = dict(zip(base.system.ids, base.buffers, strict=True)) | {"CCP-CDS": 3}
    assert dict(zip(banned.system.ids, banned.buffers, strict=True)) == expected


def test_a_new_ccp_leaves_everyones_luck_alone():
    firms = [(id, "dealer", 1e3, 1e3, 0.6) for id in "ABDEFGHIJK"]
    system = market(firms, sale("A", "B", 1, ccp=None), columns="id type cash equity pd")
    keys = SHORT | {"days": 22, "macro": 4}

    def failures(**policy):
        setup = abm.Setup(keys | policy, system=system)
        return [abm.Model(setup, path=path).run().defaults["id"].tolist() for path in range(2)]

    assert failures(clearing={"products": "cds"}) == failures() != [[], []]


def test_clearing_shortens_a_hedging_chain():
    firms = [("A", "dealer", 0), ("B", "dealer", 0), ("C", "dealer", 100)]
    system = market(firms, sale("A", "B", 60, ccp=None), sale("B", "C", 60, ccp=None))
    keys = {"shocks": [fails("X")], "margin": {"method": "none", "lookback_days": 5}}
    assert outcome(run(system, **keys), "owes") == pytest.approx({"A": 0, "B": 60, "C": 60})
    owes = outcome(run(system, **keys, clearing={"products": "all"}), "owes")
    assert owes == pytest.approx({"A": 0, "B": 0, "C": 60, "CCP": 60})


def test_a_capital_floor_stops_a_cascade_and_reports_its_cost():
    firms = table(
        "id type equity total_assets", ("A", "bank", 4, 100), ("B", "bank", 9, 100), ("F", "firm", 1, 50)
    )
    system = {"institutions": firms, "loans": table("lender borrower amount recovery", ("A", "F", 6, 0))}
    assert run(system, shocks=[fails("F")]).defaults["id"].tolist() == ["F", "A"]
    floored = run(system, shocks=[fails("F")], capital={"floor": 0.08})
    assert floored.defaults["id"].tolist() == ["F"]
    assert floored.totals["capital_added"] == pytest.approx(4)


def test_more_capital_leaves_the_risks_as_they_were():
    def annual(distance):
        return 1 - norm.cdf(distance) ** 12

    firms = [("A", "bank", 4, 100, annual(2)), ("F", "firm", 1, 50, None)]
    system = {
        "institutions": table("id type equity total_assets pd", *firms),
        "links": table("id partner conditional_pd", ("A", "F", annual(1.5))),
    }
    after = abm.Setup({"months": 1, "capital.floor": 0.06}, system=system).system
    # Its wealth has a standard deviation of 2, and F's failure costs it half of one.
    assert after.institutions["pd"].iloc[0] == pytest.approx(annual(3))
    assert after.links["impact"].tolist() == pytest.approx([1])


@pytest.mark.parametrize(("limit", "drawn"), [(None, 10), (4, 4)])
def test_an_emergency_loan_is_what_the_borrower_lacks_in_equilibrium(limit, drawn):
    system = {
        "institutions": table("id type cash", ("A", "fund", 5), ("B", "dealer", 2), ("C", "bank", 0)),
        "obligations": table("payer payee amount margin", ("A", "B", 20, 3), ("B", "C", 20, 0)),
    }
    result = run(system, days=3, support={"who": "B", "limit": limit})
    assert result.totals["support"] == pytest.approx(drawn)
    assert outcome(result, "defaulted")["B"] == (limit is not None)
    assert result.totals["support_lost"] == pytest.approx(0.6 * drawn if limit else 0)


@pytest.mark.parametrize("response", ["soft", "hard"])
def test_support_removes_the_marginal_contribution(response):
    base = run(payment_ring(), response=response)
    id, share = base.contributions.iloc[0][["id", "contribution"]]
    helped = run(payment_ring(), response=response, support={"who": [id]})
    assert helped.shortfall == pytest.approx((1 - share) * base.shortfall, abs=1e-9)


@pytest.mark.parametrize(("kind", "cost", "defaults"), [("loan", 0, 380), ("guarantee", 500, 0)])
def test_only_a_guarantee_outlives_a_default(kind, cost, defaults):
    shocks = [fails("D"), fails("X", 2)]
    result = run(house(sale("M", "D", 500)), days=7, shocks=shocks, support={"who": "D", "kind": kind})
    assert result.totals["support"] == pytest.approx(cost)
    assert outcome(result, "shortfall")["D"] == pytest.approx(defaults)


def test_support_for_a_client_spares_its_member():
    system = house(sale("M", "C", 400), others=[("C", "fund", 50, None, None, "N")])
    totals = run(system, shocks=[fails("X")], support={"who": "C", "limit": 300}).totals
    assert [totals["support"], totals["client_guarantees"]] == pytest.approx([300, 50])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"support": {"who": "a"}}, "Did you mean 'A'"),
        ({"support": {"limit": 5}}, "whom it is for"),
        ({"clearing": {"products": "given", "share": 0.5}}, "Name the products"),
        ({"clearing": {"products": "swaps"}}, "no margined swaps"),
    ],
)
def test_a_policy_that_cannot_act_is_refused(keys, message):
    with pytest.raises(abm.InputError, match=message):
        run(payment_ring(), **keys)
