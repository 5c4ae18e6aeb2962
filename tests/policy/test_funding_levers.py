"""Buffers, sponsors, haircuts and the central bank in comparisons, reverse stress tests and displays."""

import pytest
import tomli_w

import experiments
from experiments import charts
from experiments.app import what_ifs
from experiments.app.tab import Tab
from experiments.policy.display import costs_by_kind
from experiments.report.writing import report_html
from markets.tables import read_system, write_system
from tests.acting.systems import KEYS, facility, falls, leveraged, shares, sold_in_a_thin_market
from tests.app.test_tab import do, shown
from tests.systems import run

LEVERS = {
    "repo.minimum_haircut",
    "funds.opening_buffer_bp",
    "funds.notice_days",
    "central_bank.purchases_per_day",
    "central_bank.lends_to",
}


def saved(folder, system, **keys):
    write_system(read_system(system), folder / "system")
    (folder / "scenario.toml").write_text(tomli_w.dumps({"system": "system", **keys}))
    return str(folder / "scenario.toml")


@pytest.fixture(scope="module")
def compared():
    """A fall of 10% calls for 8 from a fund with cash of 1, whose sponsor needs five days."""
    system = shares(depth=2000) | {"facilities": facility(50, kind="capital", notice=5)}
    policies = {
        "at-once": {"funds.notice_days": 0},
        "buy": {"central_bank": {"purchases_per_day": 100, "buys": "BOND"}},
    }
    return experiments.compare({"shocks": [falls(0.1)]}, system=system, policies=policies)


def test_sponsors_count_as_new_capital_and_purchases_as_public_support(compared):
    # At an unmoved price it sells five for each of the 7 that it lacks.
    table = costs_by_kind(compared.policies).set_index("policy")
    assert table["new capital"].tolist() == pytest.approx([0, 7, 0])
    assert table["public support"].tolist() == pytest.approx([0, 0, 35])
    assert table["extra cost"].tolist() == pytest.approx([0, 7, 35])


def test_with_no_shortfall_policies_are_ranked_on_fire_sale_losses(compared):
    lost = 100 * 0.9 * sold_in_a_thin_market(7, 0.9, 2000) / 2000
    assert compared.policies["loss_by_channel.fire sales"].tolist() == pytest.approx([lost, 0, 0])
    assert f"at-once is the best value: each 100 that it costs prevents {100 * lost / 7:.1f}" in repr(
        compared
    )
    _, on_sales = charts.policies_chart(compared).axes
    bars = on_sales.patches
    assert [bar.get_width() for bar in bars] == pytest.approx([-lost, -lost])
    assert "Losses from fire sales, no policy" in report_html(compared)


def test_a_sponsors_capital_is_no_gain_in_itself():
    system = shares() | {"facilities": facility(50, kind="capital", notice=5)}
    found = experiments.compare({"shocks": [falls(0.1)]}, system=system, grid={"funds.notice_days": [0]})
    assert found.institutions.query("id == 'FUND'")["loss"].tolist() == pytest.approx([10, 10])


def test_a_buffer_that_sponsors_give_in_cash_costs_its_amount_once():
    found = experiments.compare(KEYS, system=leveraged(), grid={"funds.opening_buffer_bp": [100]})
    # A repo of 80 on a duration of 20 is called for 16 in 100 bp, and the fund has 1.
    assert costs_by_kind(found.policies)["extra cost"].tolist() == pytest.approx([0, 15], rel=0.002)


def test_a_total_that_only_the_baseline_has_is_a_saving():
    system = shares(haircut=0.2, held=100) | {"loans": shares()["loans"].iloc[:0]}
    keys = {
        "shocks": [{"kind": "liquidity", "who": "FUND", "amount": 6}],
        "central_bank": {"lends_to": "fund", "haircut": 0.1},
    }
    found = experiments.compare(keys, system=system, policies={"closed": {"central_bank.lends_to": []}})
    assert costs_by_kind(found.policies)["extra cost"].tolist() == pytest.approx([0, -5])
    assert "closed saves 5 of public support" in repr(found)


@pytest.mark.parametrize(
    ("limit", "multiple"), [("repo_calls=12", 1.5), ("borrowed=3", 0.5), ("holdings_sold=25", 2.0)]
)
def test_reverse_stress_limits_calls_borrowing_and_sales(limit, multiple):
    # Each multiple calls for 8. Cash meets 1 and the facility 10, and then it sells five for one.
    system = shares() | {"facilities": facility(10)}
    found = experiments.reverse_stress({"shocks": [falls(0.1)]}, system=system, limit=limit, up_to=3, steps=3)
    assert found.totals["multiple"] == pytest.approx(multiple, rel=0.002)


def test_reverse_stress_multiplies_redemptions():
    # A tenth of its equity is 2.1. Sales of 26.5 free 5.3, which with its cash pays three times that.
    keys = {"shocks": [{"kind": "redemptions", "share": 0.1}]}
    found = experiments.reverse_stress(keys, system=shares(), limit="holdings_sold=26.5", steps=2)
    assert found.totals["multiple"] == pytest.approx(3, rel=0.002)


def test_how_calls_were_met_is_drawn_and_printed_only_where_cash_was_raised(tmp_path, knockon):
    system = shares() | {"facilities": facility(4)}
    result = run(system, shocks=[falls(0.1)])
    bars = {
        bars.get_label(): 8 * bars[0].get_width() for bars in charts.calls_chart(result).axes[0].containers
    }
    assert bars == pytest.approx({"cash and receipts": 1, "credit lines": 4, "sales": 3})
    assert "How calls were met" in report_html(result)
    file = saved(tmp_path, system, shocks=[falls(0.1)])
    assert "from credit lines" in knockon("run", file).out
    assert "from credit lines" not in knockon("run", file, "--set", "buffers.scale=10").out


def test_the_app_offers_each_lever_and_prices_it(tmp_path):
    system = leveraged(held=200) | {"facilities": facility(50, kind="capital", notice=5)}
    system["assets"]["haircut"] = 0.2
    outflow = {"kind": "liquidity", "who": "FUND", "amount": 6}
    tab = Tab(
        saved(tmp_path, system, **KEYS | {"shocks": [outflow]}, ladders={"fund": ["central_bank", "sales"]})
    )
    assert shown(tab).keys() >= LEVERS
    for key in LEVERS - {"central_bank.lends_to"}:
        do(tab, "set", key, 0.3 if "haircut" in key else 2)
        assert shown(tab)[key] in (0.3, 2)
    do(tab, "set", "funds.notice_days", "")
    do(tab, "set", "central_bank.lends_to", "fund")
    assert shown(tab)["central_bank.lends_to"] == "fund" and shown(tab)["funds.notice_days"] is None
    assert "Public support" in do(tab, "view", "what_if")["html"]
    runs = {"baseline": tab.session.baseline.final, "changed": tab.session.case.final}
    assert dict(what_ifs._figures(runs["changed"], runs["changed"].totals))[
        "Public support"
    ] == pytest.approx(5)
    do(tab, "finish")
    assert "How calls were met" in do(tab, "view", "overview")["html"]
    do(tab, "set", "central_bank.lends_to", "")
    assert "central_bank.lends_to" not in tab.session.choices.changes


def test_the_app_offers_no_lever_that_has_nothing_to_act_on(tmp_path):
    assert shown(Tab(saved(tmp_path, shares()))).keys() & LEVERS == {"repo.minimum_haircut"}
