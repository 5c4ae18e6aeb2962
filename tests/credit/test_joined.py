"""The month-end and the daily margin cycle, acting on each other."""

import numpy as np
import pytest
from scipy.stats import norm

import abm
from experiments.examples import example
from markets.credit.payoffs import LossType
from tests.systems import ZERO_RATES, model, run, table

# A firm fails, and the month end writes off most of its bank's equity. The bank's spread widens, and a
# fund that sold protection on the bank cannot meet the call. Its failure ruins a supplier a month later.
CHAIN = {
    "institutions": table(
        "id type equity pd cash",
        ("firm", "firm", 10, None, 0),
        ("bank", "bank", 100, 1e-9, 0),
        ("fund", "fund", 1000, None, 20),
        ("dealer", "dealer", 1000, None, 1000),
        ("supplier", "firm", 5, 0, 0),
    ),
    "links": table("id partner impact", ("bank", "firm", 30), ("supplier", "fund", 6)),
    "cds": table(
        "buyer seller reference notional coupon_bp maturity",
        ("dealer", "fund", "bank", 1000, 100, "2024-12-20"),
    ),
    "spreads": table("reference 5Y recovery", ("bank", 100, 0.4)),
    "rates": ZERO_RATES,
}
KEYS = {
    "months": 3,
    "macro": 0,
    "margin": {"method": "none"},
    "shocks": [{"day": 1, "kind": "default", "who": ["firm"]}],
}


def test_a_failure_that_needs_both_the_daily_and_the_monthly_channels():
    defaults = run(CHAIN, channels={"solvency": False}, **KEYS).defaults
    assert defaults[["id", "cause"]].to_numpy().tolist() == [
        ["firm", "imposed"],
        ["fund", "illiquid"],
        ["supplier", "insolvent"],
    ]
    assert defaults["date"].astype(str).tolist() == ["2019-12-05", "2020-01-06", "2020-03-04"]


@pytest.mark.parametrize(
    ("channel", "failures"),
    [("margin", 1), ("links", 1), ("spread_feedback", 1), ("wealth_test", 2)],
)
def test_each_switch_breaks_the_chain(channel, failures):
    assert len(run(CHAIN, channels={"solvency": False, channel: False}, **KEYS).defaults) == failures


@pytest.mark.parametrize("cap", [1e6, 3])
def test_feedback_multiplies_the_hazard_by_a_power_of_the_ratio_of_pds(cap):
    simulation = model(CHAIN, credit={"feedback": 0.5, "feedback_cap": cap}, **KEYS)
    simulation.run_until(simulation.calendar.month_ends[0])
    distance = norm.isf(1e-9 / 12)
    ratio = 12 * norm.sf(0.7 * distance) / 1e-9
    assert simulation.market.hazard_factors == pytest.approx([min(ratio**0.5, cap)], rel=1e-4)


@pytest.mark.parametrize("rule", ["threshold", "eisenberg-noe"])
def test_a_loan_is_written_off_once_when_the_cascade_runs_too(rule):
    system = {
        "institutions": table("id type equity pd", ("bank", "bank", 70, 0), ("firm", "firm", 1, 0.99)),
        "loans": table("lender borrower amount recovery", ("bank", "firm", 100, 0.4)),
    }
    shocks = [{"day": 1, "kind": "liquidity", "share": 0.1}]
    result = run(system, months=2, macro=20, shocks=shocks, solvency={"rule": rule})
    assert result.defaults["id"].tolist() == ["firm"]
    assert sum(result.totals["loss_by_channel"].values()) == pytest.approx(60)


def test_the_example_has_every_type_and_channel():
    result = abm.run(example("economy"), overrides={"months": 6, "macro": 3, "audit": True})
    assert set(result.defaulted) == {"firm", "bank", "insurer", "dealer", "fund", "ccp"}
    assert set(result.defaults["cause"]) == {"illiquid", "insolvent"}
    assert set(result.channels["channel"]) >= {*LossType, "variation margin", "close-out", "fire sales"}
    assert result.channels["loss"].sum() == pytest.approx(np.sum(result.institutions["loss"]))


def test_interest_and_the_write_off_follow_what_is_left_of_a_called_loan():
    system = {
        "institutions": table("id type equity cash pd", ("A", "bank", 500, 0, 0), ("B", "bank", 1, 200, 0)),
        "loans": table("lender borrower amount rate_pct recovery haircut", ("A", "B", 100, 12, 0.4, 0)),
    }
    shocks = [{"day": 1, "kind": "haircuts", "haircut": 0.8}, {"day": 30, "kind": "default", "who": ["B"]}]
    result = run(system, months=3, shocks=shocks, channels={"solvency": False})
    assert result.totals["loss_by_channel"]["unhedged loans"] == pytest.approx(0.6 * 20 - 0.01 * 20)
