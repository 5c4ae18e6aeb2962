import pandas as pd
import pytest

import abm
from tests.credit.economies import economy, link

BASELINE = """
months = 12
[economy]
sectors.firm = { count = 20000, wealth = [2.75, 0.35] }
sectors.bank = { count = 2000, wealth = [3.25, 0.35] }
links = [
  { kind = "direct", holder = "firm", on = "firm", size = [1, 1] },
  { kind = "direct", holder = "bank", on = "bank", size = [0, 0.5] },
  { kind = "loan", holder = "bank", on = "firm", size = [1, 0.5] },
]
"""


@pytest.fixture
def baseline(tmp_path):
    (path := tmp_path / "baseline.toml").write_text(BASELINE)
    return path


def test_the_baseline_scenario_from_the_command_line(knockon, baseline, tmp_path):
    found = knockon("limit", baseline, "--method", "annealed", "--json", "--out", tmp_path / "out").json
    banks = [found[key]["bank"] for key in ("defaulted", "far_99", "loss", "var_99")]
    assert banks == pytest.approx([0.01704, 0.1831, 0.01014, 0.4527], abs=5e-5)
    assert pd.read_csv(tmp_path / "out" / "by_month.csv")["defaulted"].iloc[-1] == pytest.approx(banks[0])
    fixed = knockon("limit", baseline, "--set", "macro=3", "--json").json
    assert fixed["defaulted"]["firm"] == pytest.approx(0.6599, abs=0.003)
    assert "var_99" not in fixed


def test_what_the_limit_leaves_out_is_said(knockon):
    printed = knockon("limit", "economy", "--set", "capital.floor=0.5").out
    assert "no account of [capital]" in printed
    assert "trades and shocks are left out" in printed
    assert "every sector as infinite" in printed


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ("channels.wealth_test=false", "Turn it on"),
        ("months=600", "at most"),
        ("economy.rho=1", "economy.rho"),
    ],
)
def test_unusable_scenarios_exit_with_2(knockon, baseline, change, cure):
    outcome = knockon("limit", baseline, "--set", change)
    assert (outcome.code, cure in outcome.err) == (2, True)


def banks(*links, **channels):
    settings = economy({"firm": 9, "bank": 9}, *links)
    found = abm.limit({"months": 12, "macro": 3, "economy": settings, "channels": channels}).to_dict()
    return pytest.approx([found["defaulted"]["bank"], found["loss"]["bank"]])


@pytest.mark.parametrize(
    ("off", "left"),
    [
        ("cds_at_cost", link("loan", "bank", "firm", [1, 0.5], reverse=[1, 0])),
        ("loans", link("speculative", "bank", "firm", [1, 0.5], "bank", reverse=[1, 0])),
        ("links", link("hedged", "bank", "firm", [1, 0.5], "bank")),
    ],
)
def test_a_switch_takes_its_part_out_of_a_hedged_loan(off, left):
    whole = link("hedged", "bank", "firm", [1, 0.5], "bank", reverse=[1, 0])
    assert banks(whole, **{off: False}).expected == banks(left)
    assert banks(whole).expected != banks(left)
