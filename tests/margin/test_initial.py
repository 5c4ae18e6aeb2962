from itertools import combinations

import numpy as np
import pytest

from markets.errors import InputError
from markets.margin import (
    MarginSettings,
    margin_method,
    margin_transfers,
    required_margin,
    with_ccp_scales,
)
from markets.margin.exposure import value_at_risk
from tests.margin.systems import cds, exposure, posted, system, table
from tests.plain import margin as plain


def margin(risk, **keys):
    return posted(risk, required_margin(risk, MarginSettings(**keys)))


def short(risk, **keys):
    return margin(risk, **{"lookback_days": 100, **keys})


def with_changes(changes):
    """Two dealers, and the past changes in value to D1."""
    risk = exposure(system(cds=cds(("D1", "D2", 1))))
    risk.changes = lambda horizon, lookback: np.array([changes], float)[:, -lookback:]
    return risk


@pytest.fixture(scope="module")
def cleared():
    return exposure(system("CCP D1 D2 F1", cds=cds(("D1", "D2", 100, "CCP"), ("D1", "F1", 100))))


@pytest.mark.parametrize(
    ("count", "confidence", "rank"),
    # Paddrik, Rajan and Young, 5.2 and 5.3: five days in 1,000; the third largest and largest of 355 weeks.
    [(1000, 0.995, 5), (355, 0.99, 3), (355, 0.997, 1), (10, 0.9, 1), (20, 0.9, 2), (10, 1.0, 1)],
)
def test_value_at_risk_takes_the_papers_ranks(count, confidence, rank):
    losses = np.random.default_rng(1).permutation(count)[None] + 1.0
    assert value_at_risk(losses, confidence) == count + 1 - rank
    assert value_at_risk(-losses, confidence) == 0


def test_historical_margin_equals_walking_the_market_day_by_day():
    swaps = table("payer receiver notional fixed_rate_pct maturity", ("D2", "D1", 70, 1.8, "2027-03-15"))
    trades = cds(("D1", "D2", 100), ("D3", "D1", 40), ("D2", "D3", 5)).assign(reference=["X", "Y", "X"])
    risk = exposure(system("D1 D2 D3", cds=trades, swaps=swaps))
    changes = plain.revalued(risk.book, risk.market, risk._moves, horizon=3, lookback=40)
    expected = [[plain.value_at_risk([sign * c for c in row], 950) for row in changes] for sign in (-1, 1)]
    settings = MarginSettings(confidence=0.95, horizon_days=3, lookback_days=40)
    np.testing.assert_allclose(required_margin(risk, settings), expected, rtol=1e-7)


def test_the_party_that_would_have_lost_posts():
    assert margin(with_changes([3, -1, 7]), lookback_days=3) == {("D1", "D2"): 1, ("D2", "D1"): 7}


@pytest.mark.parametrize(
    ("keys", "uncleared"),
    [
        ({}, "B1>D1 F1>D1 N1>D1 F1>B1 N1>B1"),
        ({"who_posts": "financial"}, "B1>D1 D1>B1 B1>F1 F1>B1 D1>F1 F1>D1"),
        ({"who_posts": "everyone", "exempt": ["bank", "D1"]}, "F1>B1 F1>D1 F1>N1 N1>B1 N1>D1 N1>F1"),
        ({"who_posts": "cleared"}, ""),
    ],
)
def test_who_posts(keys, uncleared):
    trades = [(a, b, 10) for a, b in combinations(["B1", "D1", "F1", "N1"], 2)] + [("D1", "F1", 5, "CCP")]
    risk = exposure(system("B1 CCP D1 F1 N1", cds=cds(*trades)))
    assert {">".join(pair) for pair in short(risk, **keys)} == {"D1>CCP", "F1>CCP", *uncleared.split()}


def test_threshold_spares_the_ccp_and_scale_comes_last(cleared):
    base = short(cleared)
    expected = {pair: 1.5 * (amount - 0.1 * (pair[1] != "CCP")) for pair, amount in base.items()}
    assert short(cleared, threshold=0.1, scale=1.5) == pytest.approx(expected)
    assert set(short(cleared, threshold=1e9)) == {("D1", "CCP"), ("D2", "CCP")}


def test_a_ccps_margin_is_scaled_to_its_total_and_then_moves_with_risk(cleared):
    base, scaled = short(cleared), short(cleared, ccp_total={"CCP": 50}, scale=2)
    held = base["D1", "CCP"] + base["D2", "CCP"]
    assert scaled == pytest.approx({p: 2 * a * (50 / held if p[1] == "CCP" else 1) for p, a in base.items()})

    fixed = with_ccp_scales(cleared, MarginSettings(lookback_days=100, ccp_total={"CCP": 50}))
    tripled = exposure(system("CCP D1 D2", cds=cds(("D1", "D2", 300, "CCP"))))
    assert required_margin(tripled, fixed).sum() == pytest.approx(150)


def test_a_longer_look_back_floors_margin():
    risk = with_changes([9, -1, 2, -4])
    assert margin(risk, lookback_days=2) == {("D1", "D2"): 4, ("D2", "D1"): 2}
    assert margin(risk, lookback_days=2, floor_lookback_days=4) == {("D1", "D2"): 4, ("D2", "D1"): 9}


def test_stressed_weight_blends_in_the_most_volatile_year():
    risk = with_changes([50] + [1] * 299 + [20, -12] * 125 + [4, -16] + [0] * 248)
    keys = {"lookback_days": 250, "stressed_lookback_days": 800}
    # D2: 0.75 × 4 + 0.25 × 20, passing over the lone 50. D1 keeps today's 16, which the weight never lowers.
    assert margin(risk, stressed_weight=0.25, **keys) == {("D2", "D1"): 8, ("D1", "D2"): 16}


def test_the_buffer_is_used_up_in_a_rise_and_rebuilt_in_a_fall():
    held, path = np.zeros((2, 1)), []
    settings = MarginSettings(buffer_share=0.25, lookback_days=1)
    for loss in (100, 120, 140, 120, 80):
        held = held + margin_transfers(required_margin(with_changes([-loss]), settings), held, settings)
        path.append(held[0, 0])
    assert path == pytest.approx([125, 125, 140, 140, 100])


def test_transfers_under_the_minimum_wait():
    required, held = np.array([[10.4, 10.5], [9.6, 3]]), np.full((2, 2), 10.0)
    transfers = margin_transfers(required, held, MarginSettings(minimum_transfer=0.5))
    assert transfers.tolist() == [[0, 0.5], [0, -7]]


def test_schedule_rates_by_product_and_maturity():
    maturities = ["2020-12-20", "2022-12-20", "2026-12-20"]
    trades = cds(*[("D1", "D2", n) for n in (1, 100, 10_000)]).assign(maturity=maturities, reference="Y")
    swaps = table("payer receiver notional", *[("D1", "D3", n) for n in (1, 100, 10_000)])
    risk = exposure(
        system("D1 D2 D3", cds=trades, swaps=swaps.assign(maturity=maturities, fixed_rate_pct=0.5))
    )
    credit, rates = 0.02 + 5 + 1000, 0.01 + 2 + 400
    expected = {("D1", "D2"): credit, ("D2", "D1"): credit, ("D1", "D3"): rates, ("D3", "D1"): rates}
    assert margin(risk, method="schedule") == pytest.approx(expected)
    assert not any("history" in note for note in risk.notes)


def test_schedule_nets_as_the_holder_sees_it():
    # Protection on Y is worth v > 0 a unit. Gross and net: D1 has 100v and 60v, D2 has 40v and 0.
    trades = cds(("D1", "D2", 100), ("D2", "D1", 40)).assign(reference="Y", maturity="2026-12-20")
    expected = {("D2", "D1"): (0.4 + 0.6 * 0.6) * 14, ("D1", "D2"): 0.4 * 14}
    assert margin(exposure(system(cds=trades)), method="schedule") == pytest.approx(expected)


def test_schedule_leaves_cleared_trades_to_value_at_risk(cleared):
    assert short(cleared, method="schedule") == pytest.approx({**short(cleared), ("F1", "D1"): 10})


def test_given_margin_adds_both_tables_and_reads_no_history():
    given = table("poster holder amount", ("D2", "D1", 3), ("D2", "D1", 4), ("D1", "D2", 1))
    owed = table("payer payee amount margin", ("D2", "D1", 50, 5), ("D1", "D2", 9, None))
    risk = exposure(system(cds=cds(("D1", "D2", 100)), margin=given, obligations=owed))
    assert margin_method(risk.system, MarginSettings()) == "given"
    assert margin(risk, scale=2) == {("D2", "D1"): 24, ("D1", "D2"): 2}
    assert margin(risk, method="none") == {}
    assert risk.notes == ()
    with pytest.raises(InputError, match=r'margin\.confidence: .*margin\.method = "var"'):
        margin(risk, confidence=0.99)
    margin(risk, method="given", confidence=0.99)
    assert "no effect: margin.confidence" in risk.notes[0]


def test_value_at_risk_says_that_its_history_is_simulated(cleared):
    short(cleared)
    assert "simulated history of spreads and rates (seed 1)" in cleared.notes[0]


def test_a_longer_history_leaves_the_margin_alone(cleared):
    assert short(exposure(cleared.system, days=2000)) == pytest.approx(short(cleared))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"exempt": ["funds"]}, "Did you mean 'fund'"),
        ({"ccp_total": {"D1": 1}}, "'D1' is not a CCP"),
        ({"ccp_scale": {"ccp": 1}}, "Did you mean 'CCP'"),
        ({"method": "given"}, "no margin to read"),
    ],
)
def test_bad_keys_are_named(cleared, keys, message):
    with pytest.raises(InputError, match=message):
        short(cleared, **keys)
