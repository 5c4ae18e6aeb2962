"""A CCP's fund sized on stress scenarios, with a floor."""

import shlex
from math import exp

import pytest
import tomli_w

import abm
from experiments.policy import compare, reverse_stress
from markets.tables import read_system, write_system
from tests.systems import START, ZERO_RATES, table

WIDER = {"kind": "spreads", "shift_bp": 500}
STRESSED = {"start": START, "shocks": [WIDER], "ccp": {"cover_shocks": True}}


def cleared(spread=20):
    """A, B and C sell protection on 1,000, 500 and 200 to D through one CCP."""
    sold = {"A": 1000, "B": 500, "C": 200}
    trades = (("D", seller, "X", notional, 0, "2024-12-20", "CCP") for seller, notional in sold.items())
    return {
        "institutions": table(
            "id type cash member_of", ("CCP", "ccp", 0, None), *((id, "dealer", 0, "CCP") for id in "ABCD")
        ),
        "cds": table("buyer seller reference notional coupon_bp maturity ccp", *trades),
        "spreads": table("reference 5Y recovery", ("X", spread, 0.4)),
        "rates": ZERO_RATES,
        "margin": table(
            "poster holder amount", ("A", "CCP", 10), ("B", "CCP", 5), ("C", "CCP", 1), ("D", "CCP", 24)
        ),
    }


def loss(shift_bp):
    """What a seller of 1 loses, from the prices of tables with the spread moved by hand."""
    before, after = (abm.price(cleared(20 + shift), START).cds["value"].iloc[0] for shift in (0, shift_bp))
    return (after - before) / 1000


def fund(shocks=(), system=None, **ccp):
    keys = {"start": START, "days": 3, "shocks": list(shocks), "ccp": ccp}
    return abm.Setup(keys, system=system or cleared()).contributions.sum()


def test_the_look_back_alone_gives_nothing_and_a_warning_with_the_cure():
    result = abm.run({"start": START, "shocks": [WIDER]}, system=cleared())
    assert result.totals["guarantee_fund"] == 0
    assert any("sized at 0" in warning and "ccp.floor_share" in warning for warning in result.warnings)
    assert not abm.run(STRESSED, system=cleared()).warnings


def test_a_ccp_that_clears_nothing_needs_no_fund():
    system = cleared()
    del system["cds"]["ccp"]
    assert not abm.run({"start": START}, system=system).warnings


def test_the_fund_covers_the_largest_members_under_the_scenarios_shocks():
    # The credit triangle: 60% of the notional, times the rise in the chance of default within 5.1 years.
    assert loss(500) == pytest.approx(0.6 * (exp(-5.1 * 0.002 / 0.6) - exp(-5.1 * 0.052 / 0.6)), rel=0.01)
    assert fund([WIDER], cover_shocks=True) == pytest.approx(1500 * loss(500) - 15)
    assert fund([WIDER], cover_shocks=True, cover=1, fund_scale=2) == pytest.approx(
        2 * (1000 * loss(500) - 10)
    )
    assert fund([WIDER], by_id={"CCP": {"cover_shocks": True}}) == pytest.approx(1500 * loss(500) - 15)


def test_shocks_add_up_and_the_worst_day_counts():
    shocks = [WIDER | {"day": 3, "shift_bp": -600}, WIDER, WIDER | {"day": 2, "shift_bp": 200}]
    assert fund(shocks, cover_shocks=True) == pytest.approx(1500 * loss(700) - 15)


def test_the_worst_stress_scenario_sizes_the_fund_whatever_the_run_meets():
    stresses = {"mild": [WIDER | {"shift_bp": 100}], "harsh": [WIDER, WIDER]}
    assert fund(stress_scenarios=stresses) == pytest.approx(1500 * loss(1000) - 15)


def test_the_floor_is_a_share_of_margin_and_binds_only_from_below():
    assert fund(floor_share=0.25) == pytest.approx(10)
    assert fund([WIDER], cover_shocks=True, floor_share=0.25) == pytest.approx(1500 * loss(500) - 15)


def test_a_given_fund_is_left_as_it_is():
    system = cleared()
    system["institutions"]["guarantee_fund"] = [3, None, None, None, None]
    assert fund([WIDER], system, cover_shocks=True, floor_share=0.5) == pytest.approx(3)


@pytest.mark.parametrize(
    ("shocks", "cure"),
    [
        ([{"kind": "default", "who": "A"}], "moves of the market"),
        ([], "moves of the market"),
        ([{"kind": "spreads", "factr": 2}], "Did you mean"),
        ([WIDER | {"names": "Y"}], "'Y' is not a name"),
    ],
)
def test_a_bad_stress_scenario_is_refused(shocks, cure):
    with pytest.raises(abm.InputError, match=rf"ccp\.stress_scenarios\.crash.*{cure}"):
        fund(stress_scenarios={"crash": shocks})


def test_a_comparison_warns_when_margin_takes_the_fund_away():
    """The two largest lose about 306. Their margin of 15 becomes 225, and then more than anyone loses."""
    grid = {"margin.scale": [2, 15, 50]}
    warnings = compare(STRESSED, system=cleared(), grid=grid).warnings
    assert warnings[0].startswith("Under margin.scale=15, margin.scale=50 the sized guarantee funds fall")
    assert warnings[1].startswith("Under margin.scale=50: The guarantee fund of CCP is sized at 0")
    assert not compare(STRESSED, system=cleared(), grid=grid, overrides={"ccp.floor_share": 0.1}).warnings


@pytest.mark.parametrize("ccp", [{"cover_shocks": True}, {"by_id": {"CCP": {"cover_shocks": True}}}])
def test_reverse_stress_keeps_the_fund_and_so_does_the_shock_that_it_prints(ccp, knockon, tmp_path):
    """With no cash the three sellers fail, and use up a fund for two when they lose 1,500 / 1,700 as much."""
    write_system(read_system(cleared()), tmp_path / "system")
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(tomli_w.dumps(STRESSED | {"system": "system", "ccp": ccp}))
    multiple = reverse_stress(scenario, limit="ccp-prefunded", up_to=2, steps=2).totals["multiple"]
    assert 1700 * loss(500 * multiple) - 16 == pytest.approx(1500 * loss(500) - 15, rel=2e-3)

    printed = knockon("reverse", scenario, "--limit", "ccp-prefunded", "--up-to", 2, "--steps", 2).out
    options = shlex.split(printed.partition("The breaking shock:")[2].splitlines()[0])
    again = knockon("run", scenario, *options, "--json").json
    assert again["guarantee_fund"] == pytest.approx(1500 * loss(500) - 15)
    assert again["ccp_beyond_prefunded"] > 0
